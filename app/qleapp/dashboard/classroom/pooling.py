"""The samples of one round, and the theory for them, as layers and words."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter

import numpy as np

from qleapp.classroom.records import Sample
from qleapp.dashboard.classroom.experiment import Experiment
from qleapp.dashboard.plotting.ranges import round_up
from qleapp.dashboard.plotting.terms import Quantity
from qleapp.live.frame import Layer
from qleapp.live.history import BandRow
from qleapp.live.memo import Memo
from qleapp.live.needs import why_off
from qleapp.live.pictures import bands, theory
from qleapp.live.run.paths import BAND_NEEDS
from qlecore.arrays import Floats
from qlecore.closure import Band

_BINS = 21
_WHOLE_RANGES = {"overlap": (0.0, 1.0), "mean": (-1.0, 1.0)}


class Pool:
    """The samples of one round, with the theory for them. Values are in the paper's units.

    A pool never changes, so all pages of a process can share it. Only populations that have reached
    the last generation count towards the histogram and the mean. `band` is the closure with drift
    over the whole experiment, or None while that is being computed.
    """

    def __init__(
        self, experiment: Experiment, samples: Sequence[Sample], band: Sequence[BandRow] | None
    ) -> None:
        self.experiment, self.samples = experiment, samples
        self._quantity, times = experiment.quantity, experiment.times
        self._rows = band
        self._memo = Memo()
        whole = [sample.values for sample in samples if sample.generations == times]
        self.finished: Floats = np.reshape(whole, (len(whole), len(times)))
        self.outcomes = self.finished[:, -1]

    def values_of(self, student: str | None) -> tuple[float, ...]:
        return next((each.values for each in self.samples if each.student == student), ())

    def line(self, values: Sequence[float]) -> Layer:
        times = self.experiment.times[: len(values)]
        return {"generation": np.array(times, np.float32), self._quantity: np.array(values)}

    def lines(self, most: int) -> Layer:
        def joined() -> Layer:
            rows: list[tuple[float, ...]] = []
            for number, sample in enumerate(self.samples[:most], 1):
                rows += ((number, *point) for point in zip(*sample[3:], strict=True))
                rows.append((math.nan,) * 3)  # NaN breaks the line between two students.
            columns = np.array(rows, np.float32).reshape(-1, 3).T
            return dict(zip(("population", "generation", self._quantity), columns, strict=True))

        return self._memo.get(f"lines {most}", joined)

    @cached_property
    def mean(self) -> Layer | None:
        if len(self.finished) < 2:
            return None
        summary = Band.of(self.finished)
        return bands.layer("generation", self.experiment.times, self._quantity, summary)

    @cached_property
    def band(self) -> Layer | None:
        return bands.against_time(self._rows or (), self._quantity)

    @cached_property
    def final_band(self) -> Band | None:
        """The band at the last generation, or None where Kimura's formula is shown in its place."""
        if not self._rows or self.kimura is not None:
            return None
        return self._rows[-1].bands.get(self._quantity)

    @cached_property
    def kimura(self) -> float | None:
        """The chance that the middle locus fixes in the end, where that formula holds."""
        return self.experiment.script(0).fixation_chance() if self._quantity == "mean" else None

    @cached_property
    def limits(self) -> tuple[float, float]:
        if self._quantity in _WHOLE_RANGES:
            return _WHOLE_RANGES[self._quantity]
        values = [value for sample in self.samples for value in sample.values]
        values += (end for row in self._rows or () for end in row.bands.get(self._quantity, ()))
        low, high = min(values, default=0), max(values, default=0)
        least = 4 if self._quantity == "walls" else max(-low / 10, 0.01)
        return -round_up(-low) if low < 0 else 0, round_up(max(high, least))

    @cached_property
    def centres(self) -> Floats:
        """The centres of the histogram's bars."""
        low, high = self.limits
        if self._quantity == "walls":
            return np.arange(high + 1.0)
        return np.linspace(low, high, _BINS)

    def bins_of(self, outcomes: Floats) -> np.ndarray:
        """Return the bar that each value falls in.

        For an allele, the two outer bars hold only the populations that have lost it or fixed it.
        """
        nearest = np.abs(outcomes[:, None] - self.centres).argmin(axis=1)
        if self._quantity != "mean":
            return nearest
        return np.where(np.abs(outcomes) == 1, nearest, np.clip(nearest, 1, _BINS - 2))

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.bins_of(self.outcomes), minlength=len(self.centres))

    def bars(self, bins: np.ndarray) -> Layer:
        centres, half = self.centres[bins], 0.45 * (self.centres[1] - self.centres[0])
        sides = {"_left": centres - half, "_right": centres + half}
        return {self._quantity: centres, "populations": self.counts[bins], **sides}

    def summary(self, unit: Quantity) -> str:
        return self._memo.get(unit.label, lambda: self._summary(unit))

    def _summary(self, unit: Quantity) -> str:
        count, end = len(self.outcomes), self.experiment.generations
        sentences = [f"{count} of {len(self.samples)} have reached generation {end:,}."]
        if count and self.kimura is not None:
            fixed, lost = (int((self.outcomes == side).sum()) for side in (1, -1))
            spread = math.sqrt(count * self.kimura * (1 - self.kimura))
            sentences.append(
                f"{fixed} fixed, {lost} lost. Kimura expects {count * self.kimura:.1f} ± "
                f"{spread:.1f} to fix in the end ({self.kimura:.0%})."
            )
        elif count > 1 and self._is_drift_alone:
            left = _with_error(100 * (1 - self.outcomes) / (1 - self.finished[:, 0]), "%")
            expected = math.exp(-end / self.experiment.settings.N)
            sentences.append(f"Variety left: {left}. Drift predicts e^(−t/N) = {expected:.1%}.")
        elif count > 1:
            sentences.append(
                f"Their mean: {_with_error(unit.scale * self.outcomes + unit.offset)}."
            )
            if self.final_band:
                sentences.append(f"The band's: {unit.of(self.final_band.mean):.3g}.")
        return " ".join(sentences)

    @cached_property
    def caveat(self) -> str:
        """A sentence that says why the band is missing or may not hold, or else ""."""
        if reason := why_off("The band", self.experiment.settings, BAND_NEEDS):
            return reason
        if self._rows is None:
            return ""
        if not self._rows:
            return "There is no band for these settings."
        if reason := max(self._rows, key=attrgetter("doubt")).doubt_reason:
            return f"Do not trust the band: {reason}."
        broken = self._rows[-1].broken
        return f"Of the band's paths, {broken:.1%} broke down." if broken else ""

    @cached_property
    def _is_drift_alone(self) -> bool:
        if self._quantity != "overlap" or (self.finished[:, 0] == 1).any():
            return False
        return theory.is_drift_alone(self.experiment.script(0).model(self.experiment.settings))


def _with_error(values: Floats, unit: str = "") -> str:
    """Return the mean and its standard error, to two digits of the error."""
    error = values.std(ddof=1) / math.sqrt(len(values))
    digits = min(max(0, 1 - math.floor(math.log10(error))), 6) if error else 1
    return f"{values.mean():.{digits}f}{unit} ± {error:.{digits}f}{unit}"
