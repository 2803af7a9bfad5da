"""The values of all controls at one moment, and what follows from them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qleapp.live.declarations import SLIDERS, Declarations
from qlecore import walls
from qlecore.landscapes import LANDSCAPES, PARAMETERS, RATES

KEYS = tuple(key for key in Declarations.param if key != "name")
# Acting on the running population, and so recorded as changes in its script.
LIVE_KEYS = tuple(key for key, each in SLIDERS.items() if each.live)
# A new value of any of these needs a new population.
RESTART_KEYS = (*(key for key in SLIDERS if key not in LIVE_KEYS), "seed", "start", "landscape")
# All that decide a trajectory.
RUN_KEYS = LIVE_KEYS + RESTART_KEYS
# These suit the screen and its viewers, so a preset keeps them.
DISPLAY_KEYS = ("theme", "projector", "terms")
# A link or a lesson that sets one of these wants to see the forecast, unless it says otherwise.
FORECAST_KEYS = ("closure", "interval")
# The defaults of sliders that take a run outside the library's named landscapes and starts.
UNMODIFIED = {key: SLIDERS[key].default for key in SLIDERS.keys() - {*PARAMETERS, "p0"}}


_DEFAULT_VALUES = {key: Declarations.param[key].default for key in KEYS}


class _Parameters:
    """`Settings.param` has the declarations, and an instance's has its values too."""

    def __get__(self, settings: "Settings | None", kind: type) -> Any:
        return Declarations.param if settings is None else Declarations(**settings.values()).param


class Settings:
    """Used as a value: `changed` returns a new one, so threads can share it.

    param checks each value once. They are then plain attributes, since a frame reads a hundred.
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
        """μ/f; infinite without selection."""
        return self.mu / self.f if self.f else math.inf

    @property
    def y(self) -> float:
        """r/(2f); infinite without selection."""
        return self.r / (2 * self.f) if self.f else math.inf

    @property
    def on_ring(self) -> bool:
        is_ring = self.landscape in LANDSCAPES and LANDSCAPES[self.landscape].is_paper_ring
        return is_ring and not self.is_modified

    @property
    def has_more_alleles(self) -> bool:
        """Whether the run has a `potts.Model`, and frequencies of shape (L, A) for its means."""
        return self.alleles > 2

    @property
    def is_modified(self) -> bool:
        return any(getattr(self, key) != value for key, value in UNMODIFIED.items())

    @property
    def domain_height(self) -> float:
        """0 where there are no domains of + and −.

        It is √(1 − x) and not χ_FM, since the closure also sees order where a population has none.
        """
        return walls.domain_height(self.x) if self.on_ring and not self.has_more_alleles else 0.0

    @property
    def focal_locus(self) -> int:
        """Where a new mutant arises, and where replicates are watched."""
        return self.L // 2

    @property
    def start_lead(self) -> float:
        """χ where + has the frequency p₀; with more alleles, the lead of the first."""
        return (self.alleles * self.p0 - 1) / (self.alleles - 1)

    @property
    def has_one_distance(self) -> bool:
        return self.L < 4

    @property
    def model_values(self) -> dict[str, Any]:
        """The numbers that decide the model. A file's landscape brings all but the rates."""
        keys = [*RATES]
        if self.landscape in LANDSCAPES:
            keys = [*LANDSCAPES[self.landscape].names, *["alleles"] * self.has_more_alleles]
        return {key: getattr(self, key) for key in keys}

    @property
    def numbers(self) -> dict[str, Any]:
        """The numbers that describe the run in a caption."""
        return {**self.model_values, "N": self.N, "L": self.L}


def _checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values if param takes them. One that equals its default takes its type too."""
    unusual = {key: value for key, value in values.items() if value != _DEFAULT_VALUES[key]}
    if unusual:
        Declarations(**unusual)
    return {key: _DEFAULT_VALUES[key] for key in values} | unusual


if _shadowed := set(KEYS) & set(dir(Settings)):
    raise ValueError(f"the names {sorted(_shadowed)} are taken by attributes of Settings")
DEFAULTS = Settings()
