"""The table of theories that a visitor can switch on, and their solvers.

An entry becomes a switch, the link key `show_<key>`, a background job, and a curve on each plot
that its solution has numbers for.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

import qlecore as qle
from qleapp import palette
from qleapp.live.needs import RING, TWO_ALLELES, Need, RunKind, at_most_loci, meets
from qleapp.live.steps import in_short_steps
from qlecore.arrays import Floats
from qlecore.model import checked_model
from qlecore.potts.kinds import AnyModel, AnyMoments

# These are the ranges of the phase diagram, and the values of y at which its lines are solved.
X_RANGE, Y_RANGE = (0.0, 2.0), (0.1, 100.0)
LINE_YS = np.geomspace(*Y_RANGE, 25)
MOST_ORDER_3_LOCI = 64
# This gives, by the number of alleles, the longest genome that the exact solver takes in a few
# seconds.
_MOST_EXACT_LOCI = {2: 12, 3: 6, 4: 5, 5: 5, 6: 4, 7: 4, 8: 4}
_PAPER_RING = (RING, TWO_ALLELES)

_LONGEST_SOLUTION = 5000
_GENERATIONS_A_SOLUTION = 100
_AT_REST = 1e-6
_HUGE = 1e6  # Past this value of x or y, the ring behaves as it does at infinity.


class Problem(NamedTuple):
    model: AnyModel
    settings: Any
    observed: Floats  # These are the population's χ_i.
    # These are the closure's χ_i. A finer closure starts from them, so that it takes no more from
    # the simulation than the closure does.
    start: Floats
    # This reserves memory for as long as the object that it returns is kept.
    reserve: Callable[[int, str], object]


class Solution(NamedTuple):
    moments: AnyMoments | None = None
    # This takes the place of `moments` if all loci are alike.
    uniform: "qle.ring.State | None" = None
    note: str = ""


class Theory(NamedTuple):
    """A theory that can be switched on.

    Solvers run on a thread that all visitors share, so they must yield often. They yield a newer
    result if they have one, and None otherwise.
    """

    label: str
    doc: str
    colour: str = ""
    # Each theory has its own dashes, so that colour is never the only cue.
    dash: tuple[int, ...] = ()
    marker: str = "square"  # The marker is for the plot of pairs, which is shown off the ring.
    needs: tuple[Need, ...] = (TWO_ALLELES,)
    solve: Callable[[Problem], Iterable[Solution | None]] | None = None
    # A theory that is a quick formula of the simulated χ_i has this in place of `solve`.
    given_means: Callable[["qle.Model", Floats], Solution] | None = None
    # This yields the x and y of a line in the phase diagram.
    phase_line: Callable[[Any], Iterable[tuple[Floats, Floats] | None]] | None = None
    # These are the settings that the theory reads besides those of the model.
    options: tuple[str, ...] = ()
    # If this is true, the theory restarts whenever the closure takes new domains.
    refines_closure: bool = False

    def has_switch(self, settings: RunKind) -> bool:
        """Whether it suits this kind of run, at least if the genome is made short enough."""
        return meets(settings, *(need for need in self.needs if not need.is_about_size))

    @property
    def plots(self) -> set[str]:
        """The plots on which it has a curve. Each of those layers is named `<plot>_<key>`."""
        plots = {"profile", "order"} if self.solve else set()
        if self.solve or self.given_means:
            plots |= {"correlation"} if RING in self.needs else {"correlation", "scatter"}
        return plots | {"phase"} if self.phase_line else plots


def refinement_bytes(L: int) -> int:
    """Return the memory that a finer closure needs.

    Order 3 holds some dozens of (L, L, L) arrays, and the mixture as many of shape (16, L, L).
    """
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


def _refined(label: str, problem: Problem, **how: int) -> Iterator[Solution | None]:
    """Follow a finer closure until it is at rest."""
    yield Solution(note=f"{label}: solving…")
    held = problem.reserve(refinement_bytes(problem.model.L), label)
    integrator = qle.closure.Integrator(checked_model(problem.model), problem.start, **how)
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

    # With more alleles, the state in which the ring comes to rest depends on its start.
    is_uniform = meets(problem.settings, *_PAPER_RING)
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
        needs=(TWO_ALLELES, at_most_loci(MOST_ORDER_3_LOCI)),
        solve=partial(_refined, "Order 3", order=3),
        refines_closure=True,
    ),
    "mixture": Theory(
        "Mixture",
        "Sixteen Gaussians in place of one.",
        palette.MIXTURE,
        (5, 2, 1, 2),
        "diamond",
        needs=(TWO_ALLELES, at_most_loci(128)),
        solve=partial(_refined, "The mixture", classes=16),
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
        needs=(at_most_loci(_MOST_EXACT_LOCI.__getitem__),),
    ),
    "paper": Theory(
        "Generating function",
        "The paper's solution, which assumes ρ = 0.",
        palette.PAPER,
        (8, 3, 2, 3),
        needs=_PAPER_RING,
        solve=partial(_infinite_ring, "paper"),
        phase_line=_paper_line,
    ),
    "ac": Theory(
        "Line of critical a",
        "Where the generating function stops having a solution.",
        palette.PAPER,
        (2, 3),
        needs=_PAPER_RING,
        phase_line=_critical_a_line,
    ),
    # This one has no solver here. Its contours need labels, so the job `FiniteContours` draws it.
    "finite": Theory(
        "Phase diagram at this N", "The ring's long-run state with drift.", needs=_PAPER_RING
    ),
    # This one has no solver here. It follows the population's walls from frame to frame, so the
    # presenter draws it with the profile.
    "walls": Theory(
        "Analytic walls", "The wall of infinite r, over each wall found.", needs=_PAPER_RING
    ),
    "window": Theory(
        "Window closure",
        "Tracks k consecutive loci in full.",
        palette.WINDOW,
        (9, 4),
        needs=_PAPER_RING,
        solve=partial(_infinite_ring, "window"),
        phase_line=_window_line,
        options=("k",),
    ),
}
