"""Inference from allele counts on simulated pools: `python -m benchmarks.counts`."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from tabulate import tabulate

import qlecore as qle
from benchmarks.count_designs import EFFECTS, outcomes
from benchmarks.timing import run_infer
from qlecore.arrays import Floats


class Design(NamedTuple):
    """Wright-Fisher populations of N genomes with unlinked sites, whose pools are sequenced.

    depth: the mean over samples, which differ up to fourfold; a site's depth is Poisson.
    pool: the genomes drawn for sequencing, which the inference is not told.
    rare: the sites start with the neutral spectrum, 1/p, and not evenly from 0.05 to 0.95.
    """

    replicates: int
    times: int
    step: int
    depth: float
    N: int
    pool: int | None = None
    missing: float = 0.0
    rare: bool = False
    mu: float = 0.0

    def __str__(self) -> str:
        more = [f"pools of {self.pool}"] * bool(self.pool) + ["rare alleles"] * self.rare
        more += [f"{self.missing:.0%} missing"] * bool(self.missing)
        more += [f"μ = {self.mu:g}"] * bool(self.mu)
        size = f"{self.replicates} × {self.times} × {self.step}, {self.depth:,}, {self.N:,}"
        return "; ".join([size, *more])

    def simulate(self, fields: Floats, rng: np.random.Generator) -> qle.AlleleCounts:
        L, N = len(fields), self.N
        start = N ** -rng.random(L) if self.rare else rng.uniform(0.05, 0.95, L)
        p, gain = np.tile(start, (self.replicates, 1)), np.exp(2 * fields)
        frequencies = [p]
        for _ in range(self.times - 1):
            for _ in range(self.step):
                p = p * gain / (1 - p + p * gain)
                p = rng.binomial(N, np.clip(p + self.mu * (1 - 2 * p), 0, 1)) / N
            frequencies.append(p)
        pools = np.concatenate(frequencies)
        if self.pool:
            pools = rng.binomial(self.pool, pools) / self.pool
        depths = rng.poisson(self.depth * rng.uniform(0.4, 1.6, (len(pools), 1)), pools.shape)
        depths *= rng.random(pools.shape) >= self.missing
        return qle.AlleleCounts.from_arrays(
            np.repeat(self.step * np.arange(self.times), self.replicates),
            rng.binomial(depths, pools),
            depths,
            replicates=list(range(self.replicates)) * self.times,
        )


DESIGNS = (
    Design(1, 2, 20, 50, 1000),
    Design(1, 6, 10, 30, 300),
    Design(1, 12, 5, 60, 1000),
    Design(1, 30, 3, 2, 5000),
    Design(3, 4, 10, 20, 1000, missing=0.3),
    Design(10, 2, 30, 5, 500, rare=True),
    Design(10, 3, 15, 80, 300, rare=True),
    Design(5, 6, 10, 200, 600, pool=60),
    Design(3, 5, 20, 100, 100),
    Design(2, 8, 5, 10_000, 100_000, rare=True, missing=0.1),
    Design(4, 3, 10, 5000, 200, rare=True),
    Design(3, 6, 10, 100, 1000, rare=True, mu=0.001),
)


def _results(
    design: Design, L: int, runs: int, given: bool, selected: float = 0.0
) -> Iterator[tuple[Floats, qle.CountInference]]:
    """Yield true fields and results. Selection moves the log odds by up to 4 over the series."""
    for seed in range(runs):
        rng = np.random.default_rng([seed, L, given])
        fields = rng.uniform(-2, 2, L) / (design.step * (design.times - 1))
        fields[math.ceil(selected * L) :] = 0
        data = design.simulate(fields, rng)
        yield fields, qle.infer_from_counts(data, mu=design.mu, N=design.N if given else None)


def _calibration(designs: Sequence[Design], sizes: Sequence[tuple[int, int]]) -> None:
    rows, starred = [], np.zeros((len(designs), len(sizes), 2), int)
    for design, stars in zip(designs, starred, strict=True):
        for k, (L, runs) in enumerate(sizes):
            for given in (0, 1):
                results = _results(design, L, runs, bool(given))
                stars[k, given] = sum(result.significant_fields.any() for _, result in results)
        rows.append([str(design), *(f"{fitted}, {given}" for fitted, given in stars)])
    shares = starred.sum(axis=0) / np.array([[runs * len(designs)] for _, runs in sizes])
    rows.append(["All", *(f"{fitted:.1%}, {given:.1%}" for fitted, given in shares)])
    click.echo("Neutral runs with any star: N fitted, N given")
    click.echo(tabulate(rows, ["Design", *(f"{runs} of L = {L:,}" for L, runs in sizes)]) + "\n")


def _coverage(designs: Sequence[Design], L: int) -> None:
    rows = []
    for design in designs:
        tails, held, found = [], [], []
        for given in (False, True):
            ((fields, result),) = _results(design, L, 1, given, selected=0.1)
            counts, depths = result.data.counts.sum(axis=0), result.data.depths.sum(axis=0)
            varies = (counts > 0) & (counts < depths)
            chosen = varies & (fields != 0)
            tails.append(np.mean(np.abs(result.field_z[varies & (fields == 0)]) > 2.5758))
            held.append(np.mean(((result.low <= fields) & (fields <= result.high))[chosen]))
            found.append(np.mean(result.significant_fields[chosen]))
        rows.append([str(design), *(f"{a:.1%}, {b:.1%}" for a, b in (tails, held, found))])
    click.echo(f"{L:,} sites, a tenth of them selected: N fitted, N given")
    headers = ["Design", "Neutral, p < 1%", "Intervals that hold f ≠ 0", "Selected, starred"]
    click.echo(tabulate(rows, headers) + "\n")


def _random_designs(count: int) -> None:
    rows = []
    for given in (False, True):
        found = list(outcomes(range(count), is_N_given=given))
        effects, held, starred, plain = (np.concatenate([o[k] for o in found]) for k in range(4))
        shares = [f"{held[effects == k].mean():.1%}" for k in range(len(EFFECTS))]
        unstarred = f"{np.sum(plain & ~starred)} of {plain.sum():,}"
        rows.append(
            ["given" if given else "fitted", *shares, unstarred, sum(o.failures for o in found)]
        )
    click.echo(f"95% intervals that hold the truth, by effect, over {count} random designs")
    click.echo(tabulate(rows, ["N", *EFFECTS, "Plain changes with no star", "Failures"]) + "\n")


def lines(data: qle.AlleleCounts, form: str) -> Iterator[str]:
    times, replicates, _ = data.timing
    if form == "wide table":
        yield "generation,replicate," + ",".join(f"2L:{site + 1}" for site in range(data.L))
        for t, r, counts, depths in zip(times, replicates, data.counts, data.depths, strict=True):
            yield f"{t:.0f},{r}," + ",".join(map("{:.0f}/{:.0f}".format, counts, depths))
        return
    samples = [f"gen{t:.0f}_rep{r}" for t, r in zip(times, replicates, strict=True)]
    yield {
        "sync": "#chr\tpos\tref\t" + "\t".join(samples),
        "VCF": "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(samples),
        "long table": "chrom,pos,generation,replicate,count,depth",
    }[form]
    for site in range(data.L):
        pairs = np.array([data.counts[:, site], data.depths[:, site]], int).T.tolist()
        if form == "sync":
            yield f"2L\t{site + 1}\tA\t" + "\t".join(f"{n - k}:0:0:{k}:0:0" for k, n in pairs)
        elif form == "VCF":
            cells = "\t".join(f"{n - k},{k}" for k, n in pairs)
            yield f"2L\t{site + 1}\t.\tA\tG\t.\tPASS\t.\tAD\t{cells}"
        else:
            for t, r, (k, n) in zip(times.tolist(), replicates.tolist(), pairs, strict=True):
                yield f"2L,{site + 1},{t:.0f},{r},{k},{n}"


def _cost(sizes: Sequence[int]) -> None:
    rows = []
    for L in sizes:
        data = Design(5, 6, 10, 80, 1000).simulate(np.zeros(L), np.random.default_rng(0))
        for form in ("sync", "VCF", "wide table", "long table"):
            with tempfile.TemporaryDirectory() as folder:
                with Path(folder, "pools").open("w") as file:
                    file.writelines(line + "\n" for line in lines(data, form))
                rows.append(
                    [
                        f"{L:,}",
                        form,
                        *run_infer(Path(folder, "pools"), "--sites", f"{folder}/sites.csv"),
                    ]
                )
    click.echo("`qle infer FILE --sites sites.csv` on 30 samples")
    click.echo(tabulate(rows, ["Sites", "Format", "Seconds", "Of CPU", "Peak MB"], floatfmt=".0f"))


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(["stars", "intervals", "designs", "cost"]))
def main(parts: tuple[str, ...]) -> None:
    """Measure false stars, the intervals, and time and memory; by default all."""
    if not parts or "stars" in parts:
        _calibration(DESIGNS, [(5, 30), (200, 10), (5000, 5)])
    if not parts or "intervals" in parts:
        _coverage(DESIGNS, 10_000)
    if not parts or "designs" in parts:
        _random_designs(500)
    if not parts or "cost" in parts:
        _cost([25_000, 100_000])


if __name__ == "__main__":
    main()
