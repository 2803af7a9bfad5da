"""Repeats of a run with other seeds, watched at the middle locus."""

import time
from functools import partial
from typing import cast

import numpy as np

from qleapp.live.frame import Layer, Picture
from qleapp.live.jobs.job import Job, Steps
from qleapp.live.pictures import bands
from qleapp.live.run.paths import Goal, Paths
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission, population_bytes
from qleapp.live.script import Script
from qleapp.live.settings import RESTART_KEYS
from qleapp.live.steps import in_short_steps, strides
from qleapp.live.traces import TRACES
from qlecore import fixation
from qlecore.arrays import Floats
from qlecore.population import Population, work_per_generation

_MOST_POINTS = 6000
_STEP_SECONDS = 0.01
_PICTURE_SECONDS, _CATCH_UP_SECONDS = 0.3, 0.4
_BYTES_BESIDE_GENOMES = 20_000


class Replicates(Job):
    each_turn = True
    needs = TRACES["replicates"].needs
    _repeats: "tuple[object, Repeats] | None" = None
    _caught_up_at = 0.0
    _goal = 0  # The replicates were last asked to reach this generation.

    def update(self, run: Run) -> None:
        settings = run.settings
        is_shown = settings.trace == "replicates" and self.jobs.shows("live", settings)
        if not is_shown:
            self.cancel()
            return
        key = (
            run.model,
            settings.N,
            settings.replicates,
            [getattr(settings, k) for k in RESTART_KEYS],
            settings.show_band,
        )
        if self._repeats is None or self._repeats[0] != key:
            self.cancel()
            self._repeats = key, Repeats(run.reset_script(), self.jobs.admission)
        is_due = settings.paused or time.monotonic() - self._caught_up_at > _CATCH_UP_SECONDS
        if is_due and not self.busy:
            self._caught_up_at, self._goal = time.monotonic(), run.generation
            has_band = settings.show_band and self.jobs.readiness.has("drift")
            steps = partial(self._repeats[1].steps, run.generation, has_band=has_band)
            self.want((run.generation, has_band), steps)

    def picture(self, run: Run) -> Picture:
        is_behind = self._repeats is not None and (self.busy or self._goal != run.generation)
        return Picture(self.result.layers, {**self.result.facts, "replicates_behind": is_behind})

    def cancel(self) -> None:
        super().cancel()
        self._repeats = None


class Repeats:
    """The replicates of one run. They start at generation 0, and their settings never change."""

    def __init__(self, script: Script, admission: Admission) -> None:
        self._script = script
        self._admission = admission
        self._settings = settings = script.opening
        self._count = min(
            settings.replicates, admission.limits.max_bits // (settings.N * settings.L)
        )
        self._replicates: fixation.Replicates | None = None
        self._times = [0]
        self._record: list[Floats] = []
        self._stride = 1
        self._paths = Paths(admission)

    def steps(self, generation: int, *, has_band: bool = False) -> Steps:
        """Catch up with a generation. After a rewind, the picture ends there."""
        if self._replicates is None:
            try:
                yield from self._begin()
            except ValueError as error:
                yield Picture({}, {"replicates_caption": str(error)})
                return
        assert self._replicates is not None
        shown = time.monotonic()
        while self._times[-1] < generation and (undecided := self._replicates.undecided):
            span = min(self._stride, generation - self._times[-1])
            pieces = self._evolve(self._replicates, undecided, span)
            yield from in_short_steps(pieces, _STEP_SECONDS)
            self._times.append(self._times[-1] + span)
            self._record.append(self._replicates.frequencies.copy())
            self._thin()
            if time.monotonic() - shown > _PICTURE_SECONDS:
                shown = time.monotonic()
                yield self._picture(generation)
        if has_band:
            yield from self._paths.steps(Goal(self._script, 0, min(generation, self._times[-1])))
        yield self._picture(generation)

    def _begin(self) -> Steps:
        settings = self._settings
        size = population_bytes(settings.N, settings.L) + 24 * settings.L**2 + _BYTES_BESIDE_GENOMES
        self._held = self._admission.reserve(
            self._count * size, f"Running {self._count} replicates"
        )
        populations = []
        for seed in np.random.SeedSequence(settings.seed).generate_state(self._count):
            population = self._script.first_population(seed=int(seed))
            populations.append(cast(Population, population))  # The job's needs ensure two alleles.
            yield None
        self._cost = work_per_generation(populations[0].model, settings.N)
        self._replicates = fixation.Replicates(populations, settings.focal_locus)
        self._record = [self._replicates.frequencies.copy()]

    def _evolve(self, replicates: fixation.Replicates, undecided: list[int], span: int) -> Steps:
        for number in undecided:
            for stride in strides(span, self._cost, _STEP_SECONDS):
                replicates.evolve(stride, [number])
                yield None

    def _thin(self) -> None:
        if len(self._times) > 200 or self._drawn(np.array(self._record)).sum() > _MOST_POINTS:
            kept = [*range(0, len(self._times) - 1, 2), -1]
            self._times = [self._times[index] for index in kept]
            self._record = [self._record[index] for index in kept]
            self._stride = max(self._stride, self._times[-1] // len(kept))

    def _drawn(self, record: Floats) -> np.ndarray:
        """Return which points are drawn. A line ends where it has lost an allele for good."""
        goes_on = ((record > 0) & (record < 1)) | (self._settings.mu > 0)
        return np.vstack([np.ones_like(goes_on[:1]), goes_on[:-1]])

    def _picture(self, generation: int) -> Picture:
        times = np.array(self._times)
        record = np.array(self._record)[times <= generation]
        facts = {
            "replicates_caption": self._caption(record[-1]),
            "replicates_end": int(times[len(record) - 1]),
        }
        layers = {"replicates_simulation": self._lines(times[: len(record)], record)}
        rows = [row for row in self._paths.shown if row.generation <= generation]
        if band := bands.against_time(rows, "mean"):
            layers["replicates_band"] = band
        return Picture(layers, facts)

    def _lines(self, times: Floats, record: Floats) -> Layer:
        drawn = np.vstack([self._drawn(record), np.ones(self._count, bool)]).T

        def joined(values: Floats) -> Floats:
            # NaN breaks the line after each replicate.
            whole = np.vstack([np.broadcast_to(values, record.shape), np.full(self._count, np.nan)])
            return whole.T[drawn].astype(np.float32)

        numbers = np.arange(1, self._count + 1)
        columns = {"replicate": numbers, "generation": times[:, None], "mean": 2 * record - 1}
        return {name: joined(values) for name, values in columns.items()}

    def _caption(self, frequencies: Floats) -> str:
        settings, count = self._settings, self._count
        fixed, lost = int((frequencies == 1).sum()), int((frequencies == 0).sum())
        parts = [f"Of {count}: {fixed} fixed ({fixed / count:.1%}), {lost} lost."]
        if (chance := self._script.fixation_chance()) is None:
            parts.append("Kimura's formula needs μ = 0, and no selection at other loci.")
        else:
            error = (chance * (1 - chance) / count) ** 0.5
            parts.append(f"Kimura expects {chance:.1%} ± {error:.1%} to fix in the end.")
        if count < settings.replicates:
            parts.append("The cap on N·L covers all replicates together.")
        return " ".join(parts)
