"""The values of all controls at one moment, and what follows from them."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from qleapp.live.declarations import FOUNDER_KEYS, SLIDERS, Declarations
from qleapp.live.needs import RING, TWO_ALLELES, meets
from qlecore import landscapes, walls
from qlecore.alphabet import Alphabet
from qlecore.landscapes import LANDSCAPES, PARAMETERS, RATES
from qlecore.potts.numbered import usual_alphabet

KEYS = tuple(key for key in Declarations.param if key != "name")
# These act on the running population, so its script records them as changes.
LIVE_KEYS = tuple(key for key, each in SLIDERS.items() if each.live)
# A new value of any of these needs a new population.
RESTART_KEYS = (*(key for key in SLIDERS if key not in LIVE_KEYS), "seed", "start", "landscape")
# Together, these decide a trajectory.
RUN_KEYS = LIVE_KEYS + RESTART_KEYS
# These depend on the screen and on who looks at it, so loading a preset leaves them alone.
DISPLAY_KEYS = ("theme", "projector", "terms")
# A link or a lesson that sets one of these wants to see the forecast, unless it says otherwise.
FORECAST_KEYS = ("closure", "interval")
# These are the defaults of the dashboard's own sliders. Any other value gives a run that the
# library has no name for.
UNMODIFIED = {
    key: SLIDERS[key].default for key in SLIDERS.keys() - {*PARAMETERS, "p0", *FOUNDER_KEYS}
}
FOUNDER_STARTS = ("opposite", "founders", "file")


_DEFAULT_VALUES = {key: Declarations.param[key].default for key in KEYS}


class _Parameters:
    """A descriptor for `param`.

    On the class it has the declarations, and on an instance the values.
    """

    def __get__(self, settings: "Settings | None", kind: type) -> Any:
        return Declarations.param if settings is None else Declarations(**settings.values()).param


class Settings:
    """The value of every control. Settings are never modified, so threads can share them.

    `changed` returns new settings. param checks each value once, and the values are then stored as
    plain attributes, because making one frame reads about a hundred of them.
    """

    param: Any = _Parameters()

    def __init__(self, **values: Any) -> None:
        vars(self).update(_DEFAULT_VALUES | _checked(values))

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...

    def values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in KEYS}

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        present = self.values()
        if present.items() >= values.items():
            return self
        settings = Settings()
        vars(settings).update(present | _checked(values))
        return settings

    def differences(self, other: "Settings", keys: tuple[str, ...]) -> dict[str, Any]:
        """Return the values of those `keys` in which these settings differ from `other`."""
        return {
            key: getattr(self, key) for key in keys if getattr(self, key) != getattr(other, key)
        }

    def for_a_link(self, always: tuple[str, ...] = ()) -> dict[str, Any]:
        """Return the values that a link must spell out, and those of the keys `always`."""
        if self.differences(DEFAULTS, FORECAST_KEYS):
            always += ("show_forecast",)
        return {
            key: int(value) if isinstance(value, bool) else value
            for key, value in self.values().items()
            if (key in always or value != _DEFAULT_VALUES[key]) and value != "file"
        }

    @property
    def x(self) -> float:
        """The ratio μ/f, which is infinite without selection."""
        return self.mu / self.f if self.f else math.inf

    @property
    def y(self) -> float:
        """The ratio r/(2f), which is infinite without selection."""
        return self.r / (2 * self.f) if self.f else math.inf

    @cached_property
    def on_ring(self) -> bool:
        is_ring = self.landscape in LANDSCAPES and LANDSCAPES[self.landscape].is_paper_ring
        return is_ring and not self.is_modified

    @property
    def may_couple_only_neighbours(self) -> bool:
        """Whether the landscape does so. Of one from a file, only its model can tell."""
        return self.landscape not in LANDSCAPES or _couples_only_neighbours(self.landscape)

    @property
    def deciding_keys(self) -> tuple[str, ...]:
        """`RUN_KEYS`, less the founders' if the run has none. Stored classes lack those."""
        unused = () if self.start == "founders" else FOUNDER_KEYS
        return tuple(key for key in RUN_KEYS if key not in unused)

    @cached_property
    def alphabet(self) -> Alphabet:
        """How the run's model writes its alleles."""
        return usual_alphabet(self.alleles)

    @property
    def has_more_alleles(self) -> bool:
        """Whether a plot must draw each allele apart. Other code asks `alphabet` or has needs."""
        return self.alleles > 2

    @property
    def is_modified(self) -> bool:
        return any(getattr(self, key) != value for key, value in UNMODIFIED.items())

    @cached_property
    def domain_height(self) -> float:
        """The |χ_i| inside a domain, or 0 if the run has no domains of + and −.

        It is √(1 − x) and not χ_FM, because the closure predicts order in places where a population
        has none.
        """
        return walls.domain_height(self.x) if meets(self, RING, TWO_ALLELES) else 0.0

    @property
    def focal_locus(self) -> int:
        """The locus at which a new mutant arises, and at which replicates are watched."""
        return self.L // 2

    @property
    def start_lead(self) -> float:
        """The χ at which + has the frequency p₀.

        With more alleles it is the lead of the first one.
        """
        return (self.alleles * self.p0 - 1) / (self.alleles - 1)

    @property
    def has_one_distance(self) -> bool:
        return self.L < 4

    @property
    def model_values(self) -> dict[str, Any]:
        """The numbers that decide the model.

        For a landscape from a file they are only the rates.
        """
        keys = [*RATES]
        if self.landscape in LANDSCAPES:
            keys = [*LANDSCAPES[self.landscape].names, *self.alphabet.keywords]
        return {key: getattr(self, key) for key in keys}

    @property
    def numbers(self) -> dict[str, Any]:
        """The numbers that describe the run in a caption."""
        return {**self.model_values, "N": self.N, "L": self.L}


@cache
def _couples_only_neighbours(landscape: str) -> bool:
    return bool(landscapes.model(landscape).couples_only_neighbours)


def _checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values if param accepts them, and raise ValueError if not.

    A value that equals its default is replaced by the default, so that 0 becomes 0.0.
    """
    unusual = {key: value for key, value in values.items() if value != _DEFAULT_VALUES[key]}
    if unusual:
        Declarations(**unusual)
    return {key: _DEFAULT_VALUES[key] for key in values} | unusual


if _shadowed := set(KEYS) & set(dir(Settings)):
    raise ValueError(f"the names {sorted(_shadowed)} are taken by attributes of Settings")
DEFAULTS = Settings()
