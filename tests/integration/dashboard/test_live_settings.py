from functools import cached_property

from qleapp.dashboard.session.binding import LiveSettings
from qleapp.live.settings import Settings


def test_what_the_settings_imply_follows_each_change():
    implied = [name for name, each in vars(Settings).items() if isinstance(each, cached_property)]
    live = LiveSettings(mu=0.001)
    before = [getattr(live, name) for name in implied]
    live.param.update(landscape="random", alleles=3)
    after = [getattr(live, name) for name in implied]
    assert after == [getattr(Settings(**live.values()), name) for name in implied]
    assert implied and all(old != new for old, new in zip(before, after, strict=True))
