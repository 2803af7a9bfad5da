"""Turns a run, and the work beside it, into frames."""

import time
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from qleapp.live.frame import BLANK, Frame, Layer, Picture, merged, same
from qleapp.live.pictures import correlations, phase, theory
from qleapp.live.run.run import Run
from qleapp.live.scheduling.lanes import Lane
from qleapp.live.settings import Settings
from qleapp.live.side_work import SideWork
from qleapp.phase_map import PhaseMap

# Averages change slowly, and cost more to make and to draw than the rest.
_AVERAGES_SECONDS = 0.4
_SAMPLED_GENOMES = 40


class Presenter:
    """Only the run's own turns call `frame`."""

    def __init__(self, side_work: SideWork, quick: Lane) -> None:
        self._side_work = side_work
        self._quick = quick
        self._averaged_at = 0.0
        self._cached: dict[str, tuple[tuple[object, ...], Picture]] = {}

    def clear(self) -> None:
        self._cached.clear()

    def frame(self, run: Run, status: Mapping[str, object], applied: int, *, afresh: bool) -> Frame:
        settings, now = run.settings, time.monotonic()
        # Large matrices, and a crowded server, get a slower beat.
        period = _AVERAGES_SECONDS * max(1, settings.L / 128, min(self._quick.queue_length, 4))
        if afresh or settings.paused or now - self._averaged_at > period:
            self._averaged_at = now
        news = (settings, self._averaged_at, self._side_work.grid, self._side_work.tasks.picture)
        slow = self._cache("slow", self._slow_picture, *news, args=(run,))
        profile = self._cache(
            "profile", _profile, run.observed, run.predicted, settings, args=(run,)
        )
        picture = merged((profile, slow))
        return Frame(
            applied, settings, run.model, run.observed, status, picture, run.rows, run.script, slow
        )

    def _slow_picture(self, run: Run) -> Picture:
        settings, side_work = run.settings, self._side_work
        solved, at_work = side_work.solved(settings), side_work.at_work()
        pictures = (
            self._cache("theory", _stationary, settings),
            self._cache("heat", _heat, side_work.grid, settings.heat, at_work["recomputing"]),
            self._cache("averages", correlations.picture, self._averaged_at, args=(run, solved)),
            side_work.tasks.picture,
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
