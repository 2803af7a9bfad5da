"""A generation with more than two alleles, against two and against NumPy."""

import qlecore as qle
from benchmarks.rivals.baseline import NumpyPottsPopulation
from benchmarks.timing import against, cpu_seconds, generations, milliseconds, repeated, show
from benchmarks.workloads import W1

_RATES = {"L": 50, "r": 0.85, "rho": 0.6}
_OVER_NUMPY, _OVER_TWO = 15, 4
# The landscape, the alleles and μ. The first is W1 with four alleles, which has the targets.
_CASES = (
    ("ring", 4, 0.03),
    ("ring", 4, 0.0084),
    ("ring", 4, 0.1),
    ("ring", 8, 0.03),
    ("ring", 21, 0.03),
    ("contacts", 21, 0.03),
    ("random", 4, 0.03),
)


def _row(landscape: str, alleles: int, mu: float) -> list[object]:
    two, more = (
        qle.Population(qle.landscapes.model(landscape, alleles=A, mu=mu, **_RATES), N=W1.N, seed=1)
        for A in (2, alleles)
    )
    rival = repeated(NumpyPottsPopulation(more.model, W1.N, seed=1).step)
    ours, of_two, numpy, moments = cpu_seconds(
        generations(more), generations(two), rival, repeated(more.moments)
    )
    has_targets = (landscape, alleles, mu) == _CASES[0]
    return [
        *(landscape, alleles, mu, milliseconds(ours)),
        against(ours / of_two, most=_OVER_TWO if has_targets else None),
        against(numpy / ours, least=_OVER_NUMPY if has_targets else None),
        milliseconds(moments),
    ]


def main() -> None:
    headers = ["Landscape", "Alleles", "μ", "A generation", "/ two alleles", "NumPy /", "moments()"]
    show(headers, [_row(*case) for case in _CASES])
