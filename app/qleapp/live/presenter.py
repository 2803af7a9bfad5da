"""Turns a run into frames, and keeps the tasks going that its settings call for."""

import time
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, partial

import numpy as np

from qleapp import phase_map
from qleapp.live import correlations, overlays, phase, theory
from qleapp.live.admission import Admission, Reservation, run_bytes
from qleapp.live.frame import BLANK, Frame, Layer, Picture, merged, same
from qleapp.live.inference import Convergence
from qleapp.live.lanes import Lane, Lanes
from qleapp.live.run import Averages, Run
from qleapp.live.settings import Settings
from qleapp.live.tasks import BackgroundTask, Steps
from qleapp.phase_map import PhaseMap

# Averages change slowly, and cost more to make and to draw than the rest.
_AVERAGES_SECONDS = 0.4
_INFERENCE_SECONDS = 0.5
_SAMPLED_GENOMES = 40
_OVERLAYS = ("lines", "paper", "paper_line", "window", "window_line", "ac", "exact", "additive")


class Presenter:
    """Only the run's own turns call `tend` and `frame`."""

    def __init__(self, new_task: Callable[[Lane], BackgroundTask], lanes: Lanes) -> None:
        names = (*_OVERLAYS, "inference", "recompute")
        self.tasks = {name: new_task(lanes.background) for name in names}
        self.tasks |= {
            name: new_task(lanes.files) for name in ("sequences", "upload", "download", "gallery")
        }
        # Sections of which a view is shown by itself, whichever one the dashboard shows.
        self.sections_apart: set[str] = set()
        self._quick = lanes.quick
        self._exact = overlays.ExactState()
        self._grid: PhaseMap = phase_map.shipped()
        self._convergence = Convergence()
        self._inferred_from: Averages | None = None
        self._inferred_at = self._averaged_at = 0.0
        self._cached: dict[str, tuple[tuple[object, ...], Picture]] = {}
        self._seen: tuple[object, ...] = ()

    def recompute(self, settings: Settings, admission: Admission) -> None:
        self.cancel_recompute()

        def steps(held: Reservation) -> Steps:
            for grid in phase.recomputed(settings):
                if grid and self.tasks["recompute"].busy:
                    self._grid = grid
                yield None

        memory = admission.reserve(run_bytes(settings.N, settings.L), "A new map")
        self.tasks["recompute"].start(steps(memory))

    def cancel_recompute(self) -> None:
        self.tasks["recompute"].clear()
        self._grid = phase_map.shipped()

    def clear(self) -> None:
        for task in self.tasks.values():
            task.clear()
        self._cached.clear()
        self._inferred_from = None

    def tend(self, run: Run) -> bool:
        """Start, resume and stop tasks. Return whether any has something new to show."""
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
        for name, (is_on, key, begin) in wanted.items():
            if is_on:
                self.tasks[name].want(key, begin)
            else:
                self.tasks[name].clear()
        self._tend_inference(run)
        for task in self.tasks.values():
            task.resume()
        seen = (self._grid, *(task.picture for task in self.tasks.values()), *self._busy())
        changed, self._seen = not same(seen, self._seen), seen
        return changed

    def frame(self, run: Run, status: Mapping[str, object], applied: int, *, afresh: bool) -> Frame:
        settings, now = run.settings, time.monotonic()
        # Large matrices, and a crowded server, get a slower beat.
        period = _AVERAGES_SECONDS * max(1, settings.L / 128, min(self._quick.queue_length, 4))
        if afresh or settings.paused or now - self._averaged_at > period:
            self._averaged_at = now
        exact = self._exact.moments if settings.show_exact else None
        recomputing, inferring = self._busy()
        pictures = [
            self._cache("profile", _profile, run.observed, run.predicted, settings, args=(run,)),
            self._cache("theory", _stationary, settings),
            self._cache("heat", _heat, self._grid, settings.heat, recomputing),
            self._cache("averages", correlations.picture, self._averaged_at, args=(run, exact)),
            *(task.picture for task in self.tasks.values()),
            Picture({}, {"recomputing": recomputing, "inferring": inferring}),
        ]
        return Frame(
            applied,
            settings,
            run.model,
            run.observed,
            status,
            merged(pictures),
            run.rows,
            run.script.marks,
        )

    def _shows(self, section: str, settings: Settings) -> bool:
        return settings.view == section or section in self.sections_apart

    def _busy(self) -> tuple[bool, bool]:
        return self.tasks["recompute"].busy, self.tasks["sequences"].busy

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

    def _tend_inference(self, run: Run) -> None:
        task, averages = self.tasks["inference"], run.averages
        if averages is not self._inferred_from:
            self._inferred_from, self._convergence = averages, Convergence()
            task.clear()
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
    layers: dict[str, Layer] = {"profile_simulation": overlays.along_genome(run.observed.mean)}
    facts = {"trouble": run.trouble, "closure_caption": "The closure runs free"}
    if settings.closure == "forecast":
        facts["closure_caption"] = f"Closure restarted every {settings.interval:,} generations"
    if run.predicted:
        layers["profile_closure"] = overlays.along_genome(run.predicted.mean)
    if settings.show_walls and run.walls:
        layers["profile_walls"] = theory.wall_shapes(run.walls, settings.x, settings.L)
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
