"""Turns a run, and the work beside it, into frames."""

import time
from collections.abc import Callable, Mapping

from qleapp.live.frame import Frame, Layer, Picture, merged
from qleapp.live.history import BandRow, WindowRow
from qleapp.live.memo import Memo
from qleapp.live.needs import TWO_ALLELES, why_off
from qleapp.live.pictures import correlations, phase, theory, verdict, windows
from qleapp.live.pictures.layers import checked
from qleapp.live.run.run import Run
from qleapp.live.scheduling.lanes import Lane
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES
from qlecore import walls

# Averages change slowly, and cost more to make and to draw than the rest.
_AVERAGES_SECONDS = 0.4
_SAMPLED_GENOMES = 40
_OTHER_THEORY = "The rest of the theory, with the band and the expected error,"


class Presenter:
    """Makes frames. `beside` returns what the jobs show. Only the run's own turns call `frame`."""

    def __init__(self, quick: Lane, beside: Callable[[Run], Picture]) -> None:
        self.memo = Memo()
        self._quick = quick
        self._beside = beside
        self._averaged_at = 0.0
        self._shown_with_windows: Run | None = None  # Once drawn, they stay and do not flicker.

    def frame(
        self,
        run: Run,
        band: tuple[BandRow, ...],
        of_windows: tuple[WindowRow, ...],
        status: Mapping[str, object],
        applied: int,
        *,
        news: int,
        afresh: bool,
    ) -> Frame:
        """Return the run's present frame. `news` changes whenever the jobs have something new."""
        settings, now = run.settings, time.monotonic()
        # The averages are refreshed less often for large matrices, and on a crowded server.
        period = _AVERAGES_SECONDS * max(
            1, run.model.fields.size / 128, min(self._quick.queue_length, 4)
        )
        if afresh or settings.paused or now - self._averaged_at > period:
            self._averaged_at = now
        slow = self.memo.get(
            "slow", lambda: self._slow(run, band, of_windows), settings, self._averaged_at, news
        )
        profile = self.memo.get(
            "profile", lambda: _profile(run), run.observed, run.predicted, settings
        )
        picture = merged((profile, slow))
        return Frame(
            applied,
            settings,
            run.model,
            run.observed,
            status,
            picture,
            run.rows,
            run.script,
            slow,
            band,
            of_windows if slow.facts["shows_windows"] else (),
        )

    def _slow(
        self, run: Run, band: tuple[BandRow, ...], of_windows: tuple[WindowRow, ...]
    ) -> Picture:
        stationary = self.memo.get("stationary", lambda: _stationary(run.settings), run.settings)
        averages = self.memo.get("averages", lambda: correlations.picture(run), self._averaged_at)
        others = merged((stationary, averages, self._beside(run)))
        of_band = correlations.band(run, verdict.latest(band, run))
        shown = windows.worth_showing(run, of_windows, were_shown=run is self._shown_with_windows)
        self._shown_with_windows = run if shown else None
        curves = windows.picture(run, verdict.latest(shown, run))
        said = verdict.picture(run, band, others.facts, shown)
        note = Picture({}, {"shows_windows": bool(shown)})
        return checked(merged((others, of_band, curves, said, note)))


def _profile(run: Run) -> Picture:
    settings = run.settings
    layers: dict[str, Layer] = {"profile_simulation": theory.along_genome(run.observed.mean)}
    facts = {"trouble": run.trouble, "given_domains": ", given domains" if run.patterns else ""}
    if run.forecast:
        layers["profile_forecast"] = theory.along_genome(run.forecast.mean)
    if run.predicted:
        layers["profile_closure"] = theory.along_genome(run.predicted.mean)
    height = settings.show_walls and settings.domain_height
    if height and (found := walls.find(run.observed.mean, amplitude=height)):
        layers["profile_walls"] = theory.wall_shapes(found, settings.x, settings.L)
    elif settings.show_walls and THEORIES["walls"].has_switch(settings):
        facts["walls_note"] = "No walls at present." if settings.x < 1 else "Walls need x below 1."
    if reason := why_off(_OTHER_THEORY, settings, [TWO_ALLELES]):
        facts["alleles_note"] = reason
    if settings.lower == "genomes":
        sample = run.population.genomes(min(_SAMPLED_GENOMES, settings.N))
        layers["genomes_image"] = {"image": sample}
    if settings.landscape == "file" and run.script.own:
        facts["landscape_source"] = run.script.own.source
    return checked(Picture(layers, facts))


def _stationary(settings: Settings) -> Picture:
    return merged((theory.closure_picture(settings), phase.marker(settings)))
