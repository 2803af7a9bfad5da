"""Turns a run into frames, and keeps the tasks going that its settings call for."""

import time
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from qleapp import phase_map
from qleapp.live import correlations, overlays, phase, refinements, theory
from qleapp.live.admission import Admission, Reservation, run_bytes
from qleapp.live.frame import BLANK, Frame, Layer, Picture, merged, same
from qleapp.live.inference import Convergence
from qleapp.live.lanes import Lanes
from qleapp.live.replicates import Repeats
from qleapp.live.run import Averages, Run
from qleapp.live.settings import Settings
from qleapp.live.tasks import Steps, Tasks
from qleapp.phase_map import PhaseMap
from qlecore.closure import start_from_domains

# Averages change slowly, and cost more to make and to draw than the rest.
_AVERAGES_SECONDS = 0.4
_INFERENCE_SECONDS = 0.5
# A busy server checks the theory only at settings that have lasted this long.
_STILL_SECONDS = 5
_SAMPLED_GENOMES = 40
_OVERLAYS = ("lines", "paper", "paper_line", "window", "window_line", "ac", "exact", "additive")
_OF_THE_RUN = ("assessment", "replicates", "inference", "recompute")
_OF_FILES = ("sequences", "upload", "download", "gallery")
# The fact that says that a task is at work.
_AT_WORK = {"recompute": "recomputing", "sequences": "inferring", "assessment": "assessing"}


class Presenter:
    """Only the run's own turns call `tend` and `frame`."""

    def __init__(
        self,
        lanes: Lanes,
        admission: Admission,
        *,
        watched: Callable[[], bool],
        tell: Callable[[str], None],
    ) -> None:
        names = (*_OVERLAYS, *refinements.REFINEMENTS, *_OF_THE_RUN)
        lane_of = dict.fromkeys(names, lanes.background) | dict.fromkeys(_OF_FILES, lanes.files)
        self.tasks = Tasks(lane_of, watched, tell)
        # Sections of which a view is shown by itself, whichever one the dashboard shows.
        self.sections_apart: set[str] = set()
        self._quick = lanes.quick
        self._admission = admission
        self._exact = overlays.ExactState()
        self._refined = {
            name: refinements.Refined(name, admission) for name in refinements.REFINEMENTS
        }
        self._repeats: tuple[Hashable, Repeats] | None = None
        self._repeated_at = 0.0
        self._to_assess: Hashable = None
        self._check: Callable[[], Steps] = lambda: iter(())
        self._unassessed_since: float | None = None
        self._tended: tuple[object, ...] = ()
        self._grid: PhaseMap = phase_map.shipped()
        self._convergence = Convergence()
        self._inferred_from: Averages | None = None
        self._inferred_at = self._averaged_at = 0.0
        self._cached: dict[str, tuple[tuple[object, ...], Picture]] = {}
        self._shown_grid = self._grid
        self._slow = BLANK
        self._slow_inputs: tuple[object, ...] = ()

    def recompute(self, settings: Settings) -> None:
        self.cancel_recompute()

        def steps(held: Reservation) -> Steps:
            for grid in phase.recomputed(settings):
                if grid and self.tasks["recompute"].busy:
                    self._grid = grid
                yield None

        memory = self._admission.reserve(run_bytes(settings.N, settings.L), "A new map")
        self.tasks["recompute"].start(steps(memory))

    def cancel_recompute(self) -> None:
        self.tasks["recompute"].clear()
        self._grid = phase_map.shipped()

    def clear(self) -> None:
        self.tasks.clear()
        self._slow = BLANK
        self._cached.clear()
        self._inferred_from = self._repeats = None
        self._tended = self._slow_inputs = ()

    def tend(self, run: Run, *, is_frugal: bool) -> bool:
        """Start, resume and stop tasks. Return whether any has something new to show."""
        inputs = (run.settings, run.model, run.prediction.patterns, len(self.sections_apart))
        if not same(inputs, self._tended):
            self._tended = inputs
            self._tend_theories(run)
        self._tend_assessment(is_frugal)
        self._tend_replicates(run)
        self._tend_inference(run)
        is_new_grid, self._shown_grid = self._grid is not self._shown_grid, self._grid
        return self.tasks.gather() or is_new_grid

    def frame(self, run: Run, status: Mapping[str, object], applied: int, *, afresh: bool) -> Frame:
        settings, now = run.settings, time.monotonic()
        # Large matrices, and a crowded server, get a slower beat.
        period = _AVERAGES_SECONDS * max(1, settings.L / 128, min(self._quick.queue_length, 4))
        if afresh or settings.paused or now - self._averaged_at > period:
            self._averaged_at = now
        inputs = (settings, self._averaged_at, self._shown_grid, self.tasks.picture)
        if not same(inputs, self._slow_inputs):
            self._slow_inputs, self._slow = inputs, self._slow_picture(run)
        profile = self._cache(
            "profile", _profile, run.observed, run.predicted, settings, args=(run,)
        )
        return Frame(
            applied,
            settings,
            run.model,
            run.observed,
            status,
            merged((profile, self._slow)),
            run.rows,
            run.script,
            self._slow,
        )

    def _shows(self, section: str, settings: Settings) -> bool:
        return settings.view == section or section in self.sections_apart

    def _slow_picture(self, run: Run) -> Picture:
        settings = run.settings
        solvers: dict[str, Any] = {"exact": self._exact, **self._refined}
        solved = {
            name: each.moments
            for name, each in solvers.items()
            if getattr(settings, f"show_{name}")
        }
        at_work = {fact: self.tasks[name].busy for name, fact in _AT_WORK.items()}
        at_work["assessing"] |= self._unassessed_since is not None
        pictures = (
            self._cache("theory", _stationary, settings),
            self._cache("heat", _heat, self._shown_grid, settings.heat, at_work["recomputing"]),
            self._cache("averages", correlations.picture, self._averaged_at, args=(run, solved)),
            self.tasks.picture,
            Picture({}, at_work),
        )
        return merged(pictures)

    def _cache(
        self,
        name: str,
        make: Callable[..., Picture],
        *inputs: object,
        args: tuple[object, ...] | None = None,
    ) -> Picture:
        """Return `make(*args)`, made anew only when one of the `inputs` is another object."""
        earlier, picture = self._cached.get(name, ((), BLANK))
        if not same(inputs, earlier):
            picture = make(*(args or inputs))
            self._cached[name] = (inputs, picture)
        return picture

    def _tend_theories(self, run: Run) -> None:
        settings, model = run.settings, run.model
        ring, live = settings.on_ring, self._shows("live", settings)
        point = (settings.x, settings.y, settings.rho, settings.L)
        wanted: dict[str, tuple[bool, Hashable, Callable[[], Steps]]] = {
            "lines": (ring, settings.rho, partial(overlays.critical_lines, settings.rho)),
            "paper": (
                ring and settings.show_paper,
                point,
                partial(overlays.ring_state, settings, "paper"),
            ),
            "paper_line": (ring and settings.show_paper, True, overlays.paper_line),
            "window": (
                ring and settings.show_window,
                (point, settings.k),
                partial(overlays.ring_state, settings, "window"),
            ),
            "window_line": (
                ring and settings.show_window,
                (settings.rho, settings.k),
                partial(overlays.window_line, settings.rho, settings.k),
            ),
            "ac": (ring and settings.show_ac, True, overlays.ac_line),
            "exact": (
                live and settings.show_exact,
                model,
                partial(self._exact.steps, model, ring, run.observed.mean),
            ),
            "additive": (
                bool(model.fields.any()) and not model.couplings.any(),
                model,
                partial(overlays.additive_means, model),
            ),
        }
        # The finer closures start from the closure's own state, and so copy no more than it does.
        start = (
            run.predicted.mean if run.predicted else start_from_domains(model, run.observed.mean)
        )
        state = (model, run.prediction.patterns)
        for name, refined in self._refined.items():
            is_on = live and getattr(settings, f"show_{name}")
            wanted[name] = (is_on, state, partial(refined.steps, model, ring, start))
        self._check = partial(refinements.assessment, model, ring, start, self._admission)
        if (subject := model if ring else state) != self._to_assess:
            self._to_assess, self._unassessed_since = subject, time.monotonic()
            self.tasks["assessment"].clear()
        for name, (is_on, key, begin) in wanted.items():
            if is_on:
                self.tasks[name].want(key, begin)
            else:
                self.tasks[name].clear()

    def _tend_assessment(self, is_frugal: bool) -> None:
        if self._unassessed_since is None:
            return
        if not is_frugal or time.monotonic() - self._unassessed_since > _STILL_SECONDS:
            self._unassessed_since = None
            self.tasks["assessment"].start(self._check())

    def _tend_replicates(self, run: Run) -> None:
        settings, task = run.settings, self.tasks["replicates"]
        if settings.trace != "replicates" or not self._shows("live", settings):
            if self._repeats:
                self._repeats = None
                task.clear()
            return
        key = (
            run.model,
            settings.N,
            settings.start,
            settings.p0,
            settings.seed,
            settings.replicates,
        )
        if self._repeats is None or self._repeats[0] != key:
            task.clear()
            self._repeats = key, Repeats(run.reset_script(), self._admission)
        due = settings.paused or time.monotonic() - self._repeated_at > _AVERAGES_SECONDS
        if due and not task.busy:
            self._repeated_at = time.monotonic()
            task.want(run.generation, partial(self._repeats[1].steps, run.generation))

    def _tend_inference(self, run: Run) -> None:
        task, averages = self.tasks["inference"], run.averages
        if averages is not self._inferred_from:
            self._inferred_from, self._convergence = averages, Convergence()
            task.clear()
        self._convergence.follow(run, shown=self._shows("inference", run.settings))
        due = time.monotonic() - self._inferred_at > _INFERENCE_SECONDS
        if self._shows("inference", run.settings) and averages.cov and due and not task.busy:
            self._inferred_at = time.monotonic()
            steps = self._convergence.steps
            pooled, generations = correlations.pooled(run), averages.cov.generations
            task.want(
                run.generation, partial(steps, run.model, pooled, generations, run.generation)
            )


def _profile(run: Run) -> Picture:
    settings = run.settings
    layers: dict[str, Layer] = {"profile_simulation": theory.along_genome(run.observed.mean)}
    facts = {"trouble": run.trouble}
    if run.forecast:
        layers["profile_forecast"] = theory.along_genome(run.forecast.mean)
    if run.predicted:
        layers["profile_closure"] = theory.along_genome(run.predicted.mean)
    if settings.show_walls and (found := run.walls):
        layers["profile_walls"] = theory.wall_shapes(found, settings.x, settings.L)
    elif settings.show_walls and settings.on_ring:
        facts["walls_note"] = "No walls at present." if settings.x < 1 else "Walls need x below 1."
    if settings.lower == "genomes":
        sample = run.population.genomes(min(_SAMPLED_GENOMES, settings.N))
        layers["genomes_image"] = {"image": sample}
    if settings.landscape == "file" and run.script.own:
        facts["landscape_source"] = run.script.own.source
    return Picture(layers, facts)


def _stationary(settings: Settings) -> Picture:
    return merged((theory.closure_picture(settings), phase.marker(settings)))


@lru_cache(maxsize=4)
def _heat(grid: PhaseMap, shows: str, recomputing: bool) -> Picture:
    done = 1 - np.isnan(grid.overlap).mean()
    return phase.heat(grid, shows, f" ({done:.0%} done)" if recomputing else "")
