"""Keeps the background tasks going that a run's settings call for."""

import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from qleapp import phase_map
from qleapp.live.frame import same
from qleapp.live.jobs import assessment as refinements
from qleapp.live.jobs import theories as overlays
from qleapp.live.jobs.inference import Convergence
from qleapp.live.jobs.job import Steps, Tasks
from qleapp.live.jobs.replicates import Repeats
from qleapp.live.pictures import correlations, phase
from qleapp.live.run.run import Averages, Run
from qleapp.live.scheduling.admission import Admission, Reservation, run_bytes
from qleapp.live.scheduling.lanes import Lanes
from qleapp.live.settings import Settings
from qleapp.phase_map import PhaseMap
from qlecore.closure import start_from_domains
from qlecore.moments import Moments

_REPLICATES_SECONDS = 0.4
_INFERENCE_SECONDS = 0.5
# A busy server checks the theory only at settings that have lasted this long.
_STILL_SECONDS = 5
_OVERLAYS = ("lines", "paper", "paper_line", "window", "window_line", "ac", "exact", "additive")
_OF_THE_RUN = ("assessment", "replicates", "inference", "recompute")
_OF_FILES = ("sequences", "upload", "download", "gallery")
# The fact that says that a task is at work.
_AT_WORK = {"recompute": "recomputing", "sequences": "inferring", "assessment": "assessing"}


class SideWork:
    """Only the run's own turns call `tend`."""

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
        self.grid: PhaseMap = phase_map.shipped()  # the phase map, as of the last `tend`
        self._grid = self.grid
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
        self._convergence = Convergence()
        self._inferred_from: Averages | None = None
        self._inferred_at = 0.0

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
        self._inferred_from = self._repeats = None
        self._tended = ()

    def tend(self, run: Run, *, is_frugal: bool, can_refine: bool) -> bool:
        """Start, resume and stop tasks. Return whether any has something new to show.

        can_refine: whether the finer closures are compiled.
        """
        patterns = run.prediction.patterns if run.prediction else None
        inputs = (run.settings, run.model, patterns, len(self.sections_apart), can_refine)
        if not same(inputs, self._tended):
            self._tended = inputs
            self._tend_theories(run, patterns, can_refine)
        if can_refine:
            self._tend_assessment(is_frugal)
        self._tend_replicates(run)
        self._tend_inference(run)
        is_new_grid, self.grid = self._grid is not self.grid, self._grid
        return self.tasks.gather() or is_new_grid

    def solved(self, settings: Settings) -> dict[str, Moments | None]:
        """Return the long-run states of the overlays that are on, by name."""
        solvers: dict[str, Any] = {"exact": self._exact, **self._refined}
        shown = (name for name in solvers if getattr(settings, f"show_{name}"))
        return {name: solvers[name].moments for name in shown}

    def at_work(self) -> dict[str, bool]:
        facts = {fact: self.tasks[name].busy for name, fact in _AT_WORK.items()}
        facts["assessing"] |= self._unassessed_since is not None
        return facts

    def _shows(self, section: str, settings: Settings) -> bool:
        return settings.view == section or section in self.sections_apart

    def _tend_theories(self, run: Run, patterns: int | None, can_refine: bool) -> None:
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
        state = (model, patterns)
        for name, refined in self._refined.items():
            is_on = live and can_refine and getattr(settings, f"show_{name}")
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
        due = settings.paused or time.monotonic() - self._repeated_at > _REPLICATES_SECONDS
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
