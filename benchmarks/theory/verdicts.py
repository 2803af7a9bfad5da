"""How often the dashboard's verdict raises an alarm: `python -m benchmarks.theory.verdicts`.

Replicate runs decide whether theory and run agree. The verdict never sees them.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import urlencode

import click
import numpy as np

import qlecore as qle
from qleapp.cli.output import print_table
from qleapp.limits import Limits
from qleapp.live.links import read_query
from qleapp.live.pictures import correlations, verdict
from qleapp.live.run.paths import Goal, Paths
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission

MOMENTS = (20, 60, 150, 300)  # the generations at which a verdict is asked for
_REPLICATES = 8
_LARGE_GAP = 0.1


class Case(NamedTuple):
    link: str
    agrees: bool  # at all moments, the closure is nearer to the runs' mean than a run is
    has_large_gap: bool  # at the last, its q is over 0.1 and three standard deviations from theirs


def _random_link(rng: np.random.Generator) -> str:
    def spread(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")

    values: dict[str, Any] = {
        "landscape": rng.choice(["ring", "ring", "chain", "random", "additive"]),
        "start": rng.choice(["plus", "plus", "random"]),
        "alleles": rng.choice([2, 2, 2, 3, 4]),
        "mu": spread(0.0005, 0.15),
        "r": spread(0.05, 4),
        "rho": round(rng.uniform(0, 0.8), 1),
        "N": int(spread(200, 20_000)),
        "L": int(spread(5, 50)),
        "seed": rng.integers(1000, 100_000),
        "show_band": rng.choice([1, 1, 0]),
    }
    if values["landscape"] == "random":
        values |= {"L": min(values["L"], 15), "coupling_sd": 0.01}
    return urlencode(values)


def _case(link: str) -> Case:
    script = read_query(link)[0]
    populations = [script.first_population(seed) for seed in range(_REPLICATES)]
    closure: Any = qle.closure.Integrator(populations[0].model, script.start_means())
    loci = np.arange(script.opening.L - 1)

    def summary(moments: Any) -> list[float]:
        """Return q, and the mean correlation of like alleles at neighbouring loci."""
        return [moments.overlap, getattr(moments, "agreement", moments.cov)[loci, loci + 1].mean()]

    agrees = True
    for span in np.diff(MOMENTS, prepend=0).tolist():
        try:
            closure.advance(span)
        except qle.ClosureBreakdown:
            return Case(link, False, False)
        for population in populations:
            population.evolve(span)
        runs = np.array([summary(population.moments()) for population in populations])
        gaps, scatter = np.abs(runs.mean(axis=0) - summary(closure.moments())), runs.std(axis=0)
        agrees &= bool((gaps <= np.maximum(scatter, [0.005, 0])).all())
    return Case(link, agrees, bool(gaps[0] > max(_LARGE_GAP, 3 * scatter[0])))


def cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    while True:
        yield _case(_random_link(rng))


def verdicts(link: str) -> list[verdict.Verdict]:
    """Return the verdict at each of `MOMENTS`, on a run that is read as the page reads it."""
    run, paths, said = Run(read_query(link)[0]), Paths(Admission(Limits())), []
    has_band = run.settings.show_band and not run.settings.has_more_alleles
    for moment in MOMENTS:
        while run.generation < moment:
            run.advance(5)
        if has_band:
            list(paths.steps(Goal(run.script, run.averaged_since, moment)))
        facts = {**correlations.picture(run).facts, "band_absence": "" if has_band else "is off"}
        said.append(verdict.verdict(run, paths.shown, facts))
    return said


def is_alarm(said: verdict.Verdict) -> bool:
    return said.kind in ("neither", "broken")


@click.command(context_settings={"show_default": True})
@click.option("--count", type=click.IntRange(1), default=100, help="Settings that agree.")
@click.option("--seed", type=click.IntRange(0), default=1)
def main(count: int, seed: int) -> None:
    """Draw random settings until that many agree with the closure, and count the verdicts."""
    tally = Counter[str]()
    for case in itertools.takewhile(lambda _: tally["settings that agree"] < count, cases(seed)):
        if case.agrees:
            alarms = list(map(is_alarm, verdicts(case.link)))
            tally.update({"settings that agree": 1, "their verdicts": len(alarms)})
            tally.update({"alarms": sum(alarms), "settings with any alarm": any(alarms)})
        elif case.has_large_gap:
            is_doubted = verdicts(case.link)[-1].kind != "closure"
            tally.update({"settings with a large gap": 1, "closure doubted there": is_doubted})
    print_table([(name, int(number)) for name, number in tally.items()], ("", "count"))


if __name__ == "__main__":
    main()
