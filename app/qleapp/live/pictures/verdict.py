"""Which theory can be trusted, for this N and this moment, in one plain sentence."""

import bisect
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from qleapp.live import history
from qleapp.live.frame import Picture
from qleapp.live.history import GENERATION, BandRow, WindowRow
from qleapp.live.needs import meets
from qleapp.live.pictures import band_checks, correlations, noise, rarity, windows
from qleapp.live.run.follower import TheoryRow
from qleapp.live.run.paths import BAND_NEEDS
from qleapp.live.run.run import Run
from qlecore.model import Model
from qlecore.moments import Moments

Kind = Literal["closure", "windows", "band", "partly", "neither", "broken", "open"]

# A theory for N = ∞ holds only if it is this near to the population: in q, in each χ_i, in the ε of
# the correlations, and in each clone's share.
_SAME_OVERLAP, _SAME_MEANS, _SAME_CORRELATIONS, _SAME_SHARES = 0.02, 0.1, 0.15, 0.07
_MOST_EXCUSED = 3
_NEAR, _SMALL_CORRELATION = slice(1, 4), 0.01
_ROWS_OF_A_COURSE = 100
_PARTED = 0.15  # in the χ_i, as a root mean square
_RARE_GENOMES = "the outcome hangs on a few rare genomes"


class Verdict(NamedTuple):
    kind: Kind
    words: str
    vouches: bool = False  # This says whether the verdict vouches for the band, if there is one.


def latest(rows: Sequence[TheoryRow], run: Run) -> TheoryRow | None:
    """Return a theory's latest row, unless it is from earlier settings or lags too far behind."""
    count = bisect.bisect_right(rows, run.generation, key=GENERATION)
    if not count or (row := rows[count - 1]).generation <= run.averaged_since:
        return None
    lag = run.generation - row.generation
    return row if lag <= 100 + (row.generation - run.averaged_since) / 2 else None


def picture(
    run: Run,
    band: Sequence[BandRow],
    facts: Mapping[str, Any],
    of_windows: Sequence[WindowRow] = (),
) -> Picture:
    """Return the verdict as facts.

    `facts` come from the correlations, the estimate and the band.
    """
    kind, words, _ = verdict(run, band, facts, of_windows)
    now = latest(band, run)
    figures = (
        {"band_doubt": now.doubt, "draft": now.draft, "broken_paths": now.broken} if now else {}
    )
    return Picture({}, {"verdict_kind": kind, "verdict_words": words, **figures})


def verdict(
    run: Run,
    band: Sequence[BandRow],
    facts: Mapping[str, Any],
    of_windows: Sequence[WindowRow] = (),
) -> Verdict:
    absence = facts.get("band_absence")
    now = None if absence else latest(band, run)
    if not run.has_theory:
        return Verdict("open", "The closure is being compiled")
    if run.generation == run.averaged_since or run.seeking is not None:
        return Verdict("open", "No verdict until the run moves on")
    doubt = band_checks.doubt(run, band, now) if now else ""
    missing = f"band {absence or 'is catching up'}"
    window = latest(of_windows, run)
    is_luck = _hangs_on_few(run, of_windows, window)
    is_believed = not is_luck and (not doubt or _estimate(facts) == "trust")
    closure_holds = is_believed and run.predicted and _closure_holds(run, now, facts)
    # From founders the windows come first, since they also predict the clones.
    if window and not is_luck and (run.script.has_founders or not closure_holds):
        errs = "; the paper's closure errs here" * windows.closure_errs(run, window)
        if _windows_hold(run, of_windows, window, facts):
            return Verdict("windows", f"The windows for N = ∞ hold{errs}", bool(now and not doubt))
    if closure_holds:
        return Verdict("closure", "The closure for N = ∞ holds", vouches=True)
    if now and now.doubt > 1 and (right := band_checks.recovered(run, band, now)):
        holds = f"The band holds for {' and '.join(right)}"
        return Verdict("partly", f"{holds}; trust no theory for the rest")
    if run.script.has_founders and (doubt or not now) and (window or is_luck):
        why = _RARE_GENOMES if is_luck else "the windows have missed this run's course"
        return Verdict("neither", f"Trust no theory: {why}")
    if run.predicted is None:
        of_band = f"; the {missing}"
        if now:
            of_band = f", and the band fails too: {doubt}" if doubt else "; the band holds"
        return Verdict(
            "broken", f"The closure for N = ∞ has broken down{of_band}", bool(now and not doubt)
        )
    if doubt:
        theories = "no theory" if window else "neither theory"
        return Verdict("neither", f"Trust {theories}: {_RARE_GENOMES if is_luck else doubt}")
    if now:
        return Verdict("band", _why_only_the_band(run, facts), vouches=True)
    # Only a band could tell drift from an error of the closure.
    if not meets(run.settings, *BAND_NEEDS):
        return Verdict("neither", f"The closure for N = ∞ differs from this run; the {missing}")
    if absence and is_luck:
        return Verdict("neither", f"Do not trust N = ∞: {_RARE_GENOMES}, and the {missing}")
    if absence:
        return Verdict("neither", f"The closure for N = ∞ does not hold, and the {missing}")
    return Verdict("open", "The band is catching up")


def _why_only_the_band(run: Run, facts: Mapping[str, Any]) -> str:
    if run.unaided is None:
        return "The band holds; the closure for N = ∞ broke down earlier"
    if _estimate(facts) == "distrust":
        return "The band holds; the closure for N = ∞ errs even without drift"
    return "Drift matters here, and the band holds"


def _estimate(facts: Mapping[str, Any]) -> str:
    """Return the closure's own verdict on its stationary state, or "unknown" until it has one."""
    return "unknown" if facts.get("assessing") else facts.get("verdict", "unknown")


def _closure_holds(run: Run, now: BandRow | None, facts: Mapping[str, Any]) -> bool:
    own, observed = run.unaided, run.observed
    if own is None or _estimate(facts) == "distrust":
        return False
    # The band has no sampling noise, so it can show that drift matters even where the run's own gap
    # is within noise.
    if now and max(abs(end - own.overlap) for end in now.bands["overlap"]) > _SAME_OVERLAP:
        return False
    # The allowance for noise is capped. Beyond the cap, the closure would tell nothing about this
    # run even if it were right on average.
    of_overlap = min(noise.LEEWAY * facts["overlap_noise"], _MOST_EXCUSED * _SAME_OVERLAP)
    of_means = min(noise.LEEWAY * facts["means_noise"], _SAME_MEANS)
    return (
        abs(observed.overlap - own.overlap) <= _SAME_OVERLAP + of_overlap
        and run.model.alphabet.distance(own.mean, observed.mean) <= _SAME_MEANS + of_means
        and correlations.is_noise(facts, "error", _SAME_CORRELATIONS)
    )


def _windows_hold(
    run: Run, rows: Sequence[WindowRow], now: WindowRow, facts: Mapping[str, Any]
) -> bool:
    """Nothing tells how wide drift spreads the runs here, so little noise is excused."""
    if noise.LEEWAY * facts["overlap_noise"] > _MOST_EXCUSED * _SAME_OVERLAP:
        return False

    # A run that has once gone another way is back only by luck.
    if any(_gap_in_means(run, row) > _PARTED for row in _since_the_change(run, rows, now)):
        return False

    def of_run(name: str) -> Any:
        return history.value_at(run.rows, now.generation, name)

    if now.clones is not None and np.abs(of_run("clones") - now.clones).max() > _SAME_SHARES:
        return False
    if now.correlations is not None and (average := run.averages.by_distance):
        # Between distant loci the population's correlations are mostly those of its families.
        simulated, predicted = average.mean()[_NEAR], now.correlations[_NEAR]
        allowed = _SAME_CORRELATIONS * np.linalg.norm(simulated) + _SMALL_CORRELATION
        if np.linalg.norm(predicted - simulated) > allowed:
            return False
    excused = min(noise.LEEWAY * facts["overlap_noise"], _SAME_OVERLAP)
    is_level = abs(of_run("overlap") - now.overlap) <= _SAME_OVERLAP + excused
    return is_level and _gap_in_means(run, now) <= _SAME_MEANS


def _gap_in_means(run: Run, row: WindowRow) -> float:
    means = history.value_at(run.rows, row.generation, "means")
    return run.model.alphabet.distance(means, row.means)


def _since_the_change(run: Run, rows: Sequence[WindowRow], now: WindowRow) -> list[WindowRow]:
    return [row for row in rows if run.averaged_since < row.generation <= now.generation]


def _hangs_on_few(run: Run, of_windows: Sequence[WindowRow], now: WindowRow | None) -> bool:
    """Judge by the windows where there are any, and else by the paper's closure."""
    model, N, since = run.model, run.settings.N, run.averaged_since
    if not isinstance(model, Model):
        return False
    course: list[tuple[float, float]]
    if now:
        past = _since_the_change(run, of_windows, now)
        course, means = [(row.generation, row.fitness) for row in past], now.means
        before = past[max(len(past) - 2, 0)]
        speeds = (means - before.means) / max(now.generation - before.generation, 1)
    elif isinstance(own := run.unaided, Moments):
        first, end = (
            bisect.bisect_right(run.rows, at, key=GENERATION) for at in (since, run.generation)
        )
        rows = run.rows[first:end][:: -1 - (end - first) // _ROWS_OF_A_COURSE][::-1]
        course, means = [(row.generation, row.closure_fitness) for row in rows], own.mean
        # These are the leading terms of equation 4.
        speeds = own.cov @ (model.fields + model.couplings @ means) - 2 * model.mu * means
    else:
        return False
    generations, fitness = np.reshape(course, (-1, 2)).T
    return bool(course) and rarity.hangs_on_few(model, N, generations, fitness, means, speeds)
