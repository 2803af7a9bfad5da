"""The table of theories that a visitor can switch on, and their solvers.

An entry becomes a switch, the link key `show_<key>`, a background job, and a curve on each plot
that its solution has numbers for.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

import qlecore as qle
from qleapp import palette
from qleapp.live.steps import in_short_steps
from qlecore.arrays import Floats

# The plane of the phase diagram, and the heights at which its lines are solved.
X_RANGE, Y_RANGE = (0.0, 2.0), (0.1, 100.0)
LINE_YS = np.geomspace(*Y_RANGE, 25)
MOST_EXACT_LOCI = 12  # each locus more takes three times as long
MOST_ORDER_3_LOCI = 64
_MOST_EXACT_TERMS = 2**17  # with more alleles, of which there are (2A)^L

_LONGEST_SOLUTION = 5000
_GENERATIONS_A_SOLUTION = 100
_AT_REST = 1e-6
_HUGE = 1e6  # past this the ring is as disordered, or as free of linkage, as at infinity


class Problem(NamedTuple):
    model: "qle.Model"
    settings: Any
    observed: Floats  # the population's χ_i
    start: Floats  # the closure's own χ_i, so that a finer one copies no more than it does
    reserve: Callable[[int, str], object]  # sets bytes aside for as long as its result is held


class Solution(NamedTuple):
    moments: "qle.Moments | None" = None
    uniform: "qle.ring.State | None" = None  # in place of moments, if every locus is alike
    note: str = ""


class Theory(NamedTuple):
    """The solvers run on a shared thread. Each yields often: a newer result, or else None."""

    label: str
    doc: str
    colour: str = ""
    dash: tuple[int, ...] = ()  # one of its own, so that colour is never the only cue
    marker: str = "square"  # among the pairs of loci, off the ring
    ring_only: bool = False
    solve: Callable[[Problem], Iterable[Solution | None]] | None = None
    # In place of `solve`: a quick formula, which is given the simulated χ_i.
    given_means: Callable[["qle.Model", Floats], Solution] | None = None
    phase_line: Callable[[Any], Iterable[tuple[Floats, Floats] | None]] | None = None  # x and y
    options: tuple[str, ...] = ()  # the settings that it reads besides the model's
    refines_closure: bool = False  # it starts again when the closure takes new domains
    any_alleles: bool = False  # it takes a `potts.Model` too

    def applies(self, settings: Any) -> bool:
        has_landscape = settings.on_ring or not self.ring_only
        return has_landscape and (self.any_alleles or not settings.has_more_alleles)

    @property
    def plots(self) -> set[str]:
        """Where it has a curve. The layer is named `<plot>_<key>`."""
        plots = {"profile", "order"} if self.solve else set()
        if self.solve or self.given_means:
            plots |= {"correlation"} if self.ring_only else {"correlation", "scatter"}
        return plots | {"phase"} if self.phase_line else plots


def refinement_bytes(L: int) -> int:
    """Order 3 holds some dozens of (L, L, L) arrays, and the mixture as many of (16, L, L)."""
    return 40 * 8 * L * L * max(16, L if L <= MOST_ORDER_3_LOCI else 0)


def uniform_state(settings: Any, method: str) -> "qle.ring.State":
    rho, k = 0.0 if method == "paper" else settings.rho, settings.k if method == "window" else None
    return _ring_state(min(settings.x, _HUGE), min(settings.y, _HUGE), rho, method, k)


@lru_cache(maxsize=256)
def _ring_state(x: float, y: float, rho: float, method: str, k: int | None) -> "qle.ring.State":
    return qle.ring.stationary(x, y, rho=rho, method=method, k=k)


def _infinite_ring(method: str, problem: Problem) -> Iterator[Solution]:
    settings, note = problem.settings, ""
    if method == "paper" and settings.rho:
        note = f"The generating function assumes ρ = 0, not {settings.rho:g}."
    if settings.f == 0:
        yield Solution(note="The ring's theories need f above 0.")
        return
    try:
        yield Solution(uniform=uniform_state(settings, method), note=note)
    except (ValueError, ArithmeticError) as error:
        yield Solution(note=f"No {method} solution here: {error}.")


def _refined(label: str, most_loci: int, problem: Problem, **how: int) -> Iterator[Solution | None]:
    """Follow a finer closure until it is at rest."""
    if most_loci < problem.model.L:
        yield Solution(note=f"{label} needs L ≤ {most_loci} here.")
        return
    yield Solution(note=f"{label}: solving…")
    held = problem.reserve(refinement_bytes(problem.model.L), label)
    integrator = qle.closure.Integrator(problem.model, problem.start, **how)
    try:
        for _ in range(_LONGEST_SOLUTION // _GENERATIONS_A_SOLUTION):
            old = integrator.moments()
            yield from in_short_steps(map(integrator.advance, [2] * (_GENERATIONS_A_SOLUTION // 2)))
            new = integrator.moments()
            change = max(np.abs(new.mean - old.mean).max(), np.abs(new.cov - old.cov).max())
            if change < _AT_REST * _GENERATIONS_A_SOLUTION:
                yield Solution(new, note=f"{label}: its long-run state.")
                break
            yield Solution(new, note=f"{label}: still on its way to rest.")
    except qle.ClosureBreakdown as breakdown:
        yield Solution(note=f"{label} breaks down: {breakdown.cause}.")
    del held


def _exact(problem: Problem) -> Iterator[Solution | None]:
    from qlecore.exact.approach import approach

    alleles, is_uniform = problem.model.alleles, problem.settings.on_ring
    most_loci = MOST_EXACT_LOCI
    if alleles > 2:  # where the state that the ring rests in depends on the start
        most_loci, is_uniform = int(math.log(_MOST_EXACT_TERMS, 2 * alleles)), False
    if most_loci < problem.model.L:
        yield Solution(note=f"The exact answer needs L ≤ {most_loci}.")
        return
    yield Solution(note="Solving the master equation…")
    # On the ring a polarised start finds the uniform state.
    start = 0.5 if is_uniform else problem.start
    for moments, at_rest in approach(problem.model, start=start, limit=_LONGEST_SOLUTION):  # noqa: B007
        yield None
    state = "stationary" if at_rest else f"at generation {_LONGEST_SOLUTION:,}, still moving"
    note = f"Exact: infinite N, {state}."
    if is_uniform:
        yield Solution(uniform=qle.ring.State(moments.overlap, moments.by_distance()), note=note)
    else:
        yield Solution(moments, note=note)


def _large_r(model: "qle.Model", means: Floats) -> Solution:
    try:
        moments = qle.approximations.large_r(model, mean=means)
    except ValueError:
        return Solution(note="Large-r QLE needs r above 0 and ρ below 1.")
    return Solution(moments, note="Large-r QLE is given the simulated allele frequencies.")


def _paper_line(settings: Any) -> Iterator[tuple[Floats, Floats]]:
    yield qle.ring.critical_x(LINE_YS, method="paper"), LINE_YS


def _window_line(settings: Any) -> Iterator[tuple[Floats, Floats] | None]:
    xs = []
    for y in LINE_YS:
        xs.append(qle.ring.critical_x(y, rho=settings.rho, method="window", k=settings.k))
        yield None
    yield np.array(xs), LINE_YS


def _critical_a_line(settings: Any) -> Iterator[tuple[Floats, Floats]]:
    xs = np.linspace(0, (qle.ring.critical_a() - Y_RANGE[0] / 2) / 2, 60)
    yield xs, 2 * (qle.ring.critical_a() - 2 * xs)


THEORIES = {
    "order3": Theory(
        "Order 3",
        "Also follows triples of loci.",
        palette.ORDER_3,
        (12, 3),
        solve=partial(_refined, "Order 3", MOST_ORDER_3_LOCI, order=3),
        refines_closure=True,
    ),
    "mixture": Theory(
        "Mixture",
        "Sixteen Gaussians in place of one.",
        palette.MIXTURE,
        (5, 2, 1, 2),
        "diamond",
        solve=partial(_refined, "The mixture", 128, classes=16),
        refines_closure=True,
    ),
    "qle": Theory(
        "Large-r QLE",
        "The classical theory, to order 1/r.",
        palette.LARGE_R,
        (2, 3),
        "triangle",
        given_means=_large_r,
    ),
    "exact": Theory(
        "Exact answer",
        "The master equation at infinite N, for short genomes.",
        palette.EXACT,
        (4, 2),
        "cross",
        solve=_exact,
        refines_closure=True,
        any_alleles=True,
    ),
    "paper": Theory(
        "Generating function",
        "The paper's solution, which assumes ρ = 0.",
        palette.PAPER,
        (8, 3, 2, 3),
        ring_only=True,
        solve=partial(_infinite_ring, "paper"),
        phase_line=_paper_line,
    ),
    "ac": Theory(
        "Line of critical a",
        "Where the generating function stops having a solution.",
        palette.PAPER,
        (2, 3),
        ring_only=True,
        phase_line=_critical_a_line,
    ),
    # Its contours have labels, so `FiniteContours` draws it.
    "finite": Theory(
        "Phase diagram at this N", "The ring's long-run state with drift.", ring_only=True
    ),
    # It follows the population's walls from frame to frame, so the profile's picture draws it.
    "walls": Theory(
        "Analytic walls", "The wall of infinite r, over each wall found.", ring_only=True
    ),
    "window": Theory(
        "Window closure",
        "Tracks k consecutive loci in full.",
        palette.WINDOW,
        (9, 4),
        ring_only=True,
        solve=partial(_infinite_ring, "window"),
        phase_line=_window_line,
        options=("k",),
    ),
}
