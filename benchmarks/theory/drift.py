"""The closure with drift: how near it comes, whether the verdict knows, and what it costs."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.theory.random_settings import random_settings, simulated_overlaps
from benchmarks.timing import against, cpu_seconds, milliseconds, show
from qleapp.limits import Limits
from qleapp.live.frame import BLANK, merged
from qleapp.live.history import BandRow
from qleapp.live.jobs.assessment import assessment
from qleapp.live.pictures import correlations, verdict
from qleapp.live.run.paths import Goal, Paths
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission
from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS, Settings
from qlecore import landscapes
from qlecore.closure import Band, Ensemble
from qlecore.model import checked_model

TIMES = (24, 48, 96, 192, 384)
_F = DEFAULTS.f
_RANDOM = {"landscape": "random", "field_sd": 0.01}
# What differs from the dashboard's defaults.
CASES = (
    {"f": 0, "mu": 0, "N": 100},
    {"N": 20},
    {"N": 100},
    {"N": 10_000},
    {"mu": _F, "N": 1000},
    {"mu": 1.5 * _F, "N": 100},
    {**_RANDOM, "L": 20, "coupling_sd": 0.01, "N": 100},
    {**_RANDOM, "L": 9, "coupling_sd": 0.03, "mu": 0.08, "N": 500},
    {"mu": 0.014, "start": "plus", "N": 200},
    {"mu": 0.017, "start": "domains", "N": 2000},
    {"rho": 0, "N": 300},
    {"rho": 0, "L": 100, "N": 300},
    {"f": 0.06, "mu": 0.03, "r": 4, "L": 20, "N": 50},
    {"f": 0.01, "mu": 0.001, "r": 0.5, "L": 12, "N": 500},
    {"landscape": "chain", "L": 30, "N": 1000},
    {"landscape": "ring-field", "mu": 0.02, "N": 3000},
    {"landscape": "additive", "field_sd": 0.02, "L": 30, "mu": 0.005, "N": 200},
    {"landscape": "one-locus", "s": 0.05, "L": 11, "mu": 0.001, "N": 100},
    {**_RANDOM, "L": 40, "coupling_sd": 0.004, "mu": 0.01, "r": 2, "N": 1000},
)


def accuracy(settings: Settings, *, runs: int = 100, paths: int = 2000) -> tuple[float, float]:
    """Return the largest gap in the mean q, and the share of all readings inside the band."""
    times = range(16, 401, 16)
    simulated = simulated_overlaps(settings, times, runs)
    ensemble, predicted = Script(settings).first_paths(paths, seed=1), []
    for time in times:
        ensemble.evolve(time - ensemble.time)
        predicted.append(ensemble.overlaps)
    band = Band.of(np.transpose(predicted))
    inside = (band.lower <= simulated) & (simulated <= band.upper)
    return np.abs(band.mean - simulated.mean(axis=0)).max(), inside.mean()


def verdicts(settings: Settings, times: Sequence[int]) -> Iterator[tuple[BandRow, verdict.Verdict]]:
    """Yield what a visitor sees at each time."""
    admission = Admission(Limits())
    run, paths = Run(Script(settings)), Paths(admission)
    patterns, estimate = None, None
    for time in times:
        while run.generation < time:
            run.advance(4)
        for _ in paths.steps(Goal(run.script, 0, time)):
            pass
        if paths.refused:
            return
        if patterns != run.patterns:
            patterns = run.patterns
            model = checked_model(run.model)
            *_, estimate = assessment(model, settings.on_ring, run.closure_start(), admission)
        facts = merged((correlations.picture(run), estimate or BLANK)).facts
        yield paths.shown[-1], verdict.verdict(run, paths.shown, facts)


def _show_accuracy() -> None:
    print("2,000 paths against 100 runs, every 16 generations up to 400")
    rows = []
    for case in CASES:
        gap, inside = accuracy(DEFAULTS.changed(case))
        words = " ".join(f"{key}={value}" for key, value in case.items())
        in_range = "met" if 0.75 <= inside <= 0.97 else "MISSED"
        rows.append((words, against(gap, most=0.03), f"{inside:.0%} (75 to 97%: {in_range})"))
    show(("setting", "largest gap in q", "inside the band"), rows)


def _show_verdicts(seed: int) -> None:
    print(f"\n200 random settings, each at generations {', '.join(map(str, TIMES))}")
    moments, settings_as_wholes = [], []
    for settings in itertools.islice(random_settings(seed), 200):
        truth = simulated_overlaps(settings, TIMES).mean(axis=0)
        found = [
            (abs(row.bands["overlap"].mean - q), not said.vouches)
            for q, (row, said) in zip(truth, verdicts(settings, TIMES), strict=False)
        ]
        moments += found
        settings_as_wholes += [max(found)] if found else []
    rows = []
    for name, pairs in (("each moment", moments), ("each at its worst", settings_as_wholes)):
        gaps, doubted = np.transpose(pairs)
        large, small = doubted[gaps > 0.05], doubted[gaps < 0.02]
        shares = against(large.mean(), least=0.9), against(small.mean(), most=0.15)
        rows.append((name, len(gaps), len(large), shares[0], len(small), shares[1]))
    show(("", "count", "gap over 0.05", "doubted", "gap under 0.02", "doubted"), rows)


def _show_speed() -> None:
    print("\nA generation of 64 paths")
    sizes = [("ring", 50, N) for N in (20, 100, 10**4, 10**8)]
    sizes += [("ring", 512, 10**4), ("random", 50, 10**4), ("random", 100, 10**4)]
    ensembles = [Ensemble(landscapes.model(name, L=L), N=N, seed=1) for name, L, N in sizes]
    seconds = cpu_seconds(*(each.evolve for each in ensembles))
    rows = [(*size, milliseconds(time)) for size, time in zip(sizes, seconds, strict=True)]
    show(("landscape", "L", "N", "time"), rows)


def main() -> None:
    _show_speed()
    print()
    _show_accuracy()
    _show_verdicts(seed=2026)


if __name__ == "__main__":
    main()
