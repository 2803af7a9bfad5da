"""How often a series gets a false star, or a true one: `python -m benchmarks.stars`."""

from collections.abc import Iterable, Iterator
from typing import Any

import click
import numpy as np
from tabulate import tabulate
from tqdm import tqdm

import qlecore as qle
from benchmarks.designs import Design
from qlecore.arrays import Floats

# Most corners of the range, and designs with about as many genomes as unknowns.
GRID = (
    *(Design(3, R, times, n) for R in (1, 8) for times in (3, 12) for n in (5, 200)),
    Design(5, 4, 6, 10),
    Design(6, 8, 3, 10),
    Design(10, 1, 12, 5),
    Design(10, 8, 3, 5),
    Design(10, 3, 4, 20),
    Design(10, 6, 4, 20),
    Design(10, 3, 4, 100),
    Design(10, 8, 12, 50),
    Design(15, 3, 4, 40),
    Design(15, 2, 8, 200),
    Design(20, 3, 4, 70),
    Design(20, 8, 3, 10),
    *(Design(30, R, times, n) for R, times in ((1, 3), (1, 12), (8, 3)) for n in (5, 200)),
)
CONTROL = Design(10, 1, 11, 100, mu=1e-3)
UNIFORM = CONTROL._replace(start="uniform")
WRONG: dict[str, tuple[Design, dict[str, float]]] = {
    "nothing wrong": (CONTROL, {}),
    "r three times too high": (CONTROL, {"r": 0.3}),
    "no variation at first, nothing wrong": (UNIFORM, {}),
    "no variation at first, μ three times too high": (UNIFORM, {"mu": 3e-3}),
    "two parts, from the same frequencies": (CONTROL._replace(start="split"), {}),
    "two parts, from unrelated frequencies": (CONTROL._replace(start="apart"), {}),
}
ONE_COUPLING = Design(10, 3, 4, 20, coupling=0.05)
SIGNS = ("the data contradict", "the data cast doubt", "two parts")


def has_doubt(result: qle.Inference) -> bool:
    """Return whether a warning questions a rate, or that the population is one."""
    return any(sign in warning for warning in result.warnings for sign in SIGNS)


def shares(design: Design, seeds: Iterable[int], **given: float) -> Floats:
    """Return the shares of runs with a false star, a true one, a doubt, and no test.

    Each row has the share for N fitted, and then given.
    """
    found = []
    options: dict[str, Any] = design.rates | given
    for model, series in map(design.series, seeds):
        coupled = model.couplings != 0
        results = [qle.infer_from_series(series, N=N, **options) for N in (None, design.N)]
        found.append(
            [
                [
                    each.significant[~coupled].any() | each.significant_fields.any()
                    for each in results
                ],
                [each.significant[coupled].any() for each in results],
                list(map(has_doubt, results)),
                [bool(each.withheld) for each in results],
            ]
        )
    return np.mean(found, axis=0)


def _rows(part: str, seeds: range) -> Iterator[list[Any]]:
    if part == "grid":
        found = [shares(design, seeds).ravel() for design in tqdm(GRID, disable=None)]
        yield from ([str(design), *row] for design, row in zip(GRID, found, strict=True))
        yield ["all", *np.mean(found, axis=0)]
    elif part == "wrong":
        for name, (design, given) in WRONG.items():
            yield [name, *shares(design, seeds, **given).ravel()]
    else:
        yield [f"{ONE_COUPLING}, one coupling of 0.05", *shares(ONE_COUPLING, seeds).ravel()]


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(["grid", "wrong", "power"]))
@click.option("--runs", default=100, help="Of each design.")
def main(parts: tuple[str, ...], runs: int) -> None:
    kinds = ("false star", "true star", "doubt", "not tested")
    headers = ["", *(f"{kind},\nN {N}" for kind in kinds for N in ("fitted", "given"))]
    for part in parts or ("grid", "wrong", "power"):
        print(tabulate(_rows(part, range(runs)), headers, floatfmt=".1%"), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
