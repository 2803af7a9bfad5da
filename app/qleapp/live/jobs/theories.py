"""The theories a visitor can switch on, each as the steps of a background task."""

import numpy as np

from qleapp.live.frame import Picture
from qleapp.live.jobs.job import Steps
from qleapp.live.pictures import phase, theory
from qleapp.live.settings import Settings
from qlecore import approximations, ring
from qlecore.arrays import Floats
from qlecore.exact.approach import approach
from qlecore.model import Model
from qlecore.moments import Moments

# Each locus more takes three times as long.
MOST_EXACT_LOCI = 12
_EXACT_GENERATIONS = 5000


def critical_lines(rho: float) -> Steps:
    yield phase.closure_lines(rho)


def ring_state(settings: Settings, method: str) -> Steps:
    """The stationary state of the infinite ring by the "paper" or "window" method."""
    if settings.f == 0:
        yield Picture({}, {f"{method}_note": "The ring's theories need f above 0."})
        return
    try:
        state = theory.uniform_state(settings, method)
    except (ValueError, ArithmeticError) as error:
        yield Picture({}, {f"{method}_note": f"No {method} solution here: {error}."})
        return
    layers = {f"correlation_{method}": theory.curve(state.correlations, settings.L)}
    if state.overlap > 0:
        layers[f"profile_{method}"] = theory.levels(state.overlap, settings.L)
    facts: dict[str, object] = {f"{method}_order": state.overlap}
    if method == "paper" and settings.rho:
        facts["paper_note"] = f"The generating function assumes ρ = 0, not {settings.rho:g}."
    yield Picture(layers, facts)


def paper_line() -> Steps:
    yield Picture({"phase_paper": phase.line(ring.contour_x(phase.LINE_YS, 0.0, method="paper"))})


def window_line(rho: float, k: int) -> Steps:
    xs = []
    for y in phase.LINE_YS:
        xs.append(ring.critical_x(y, rho=rho, method="window", k=k))
        yield None
    yield Picture({"phase_window": phase.line(np.array(xs))})


def ac_line() -> Steps:
    xs = np.linspace(0, (ring.critical_a() - phase.Y_RANGE[0] / 2) / 2, 60)
    yield Picture({"phase_ac": {"x": xs, "y": 2 * (ring.critical_a() - 2 * xs)}})


def additive_means(model: Model) -> Steps:
    yield Picture({"profile_additive": theory.along_genome(approximations.additive(model).mean)})


class ExactState:
    """Integrates the master equation until it settles. `moments` is there from then on."""

    def __init__(self) -> None:
        self.moments: Moments | None = None

    def steps(self, model: Model, on_ring: bool, start: Floats) -> Steps:
        self.moments = None
        if model.L > MOST_EXACT_LOCI:
            yield Picture({}, {"exact_note": f"The exact answer needs L ≤ {MOST_EXACT_LOCI}."})
            return
        yield Picture({}, {"exact_note": "Solving the master equation…"})
        # On the ring a polarised start finds the uniform state; elsewhere follow the population.
        begin = 0.5 if on_ring else 0.9 * start
        for moments, at_rest in approach(model, start=begin, limit=_EXACT_GENERATIONS):  # noqa: B007
            yield None
        note = "stationary" if at_rest else f"at generation {_EXACT_GENERATIONS:,}, still moving"
        self.moments = moments
        layers = {"profile_exact": theory.along_genome(moments.mean)}
        if on_ring:
            layers = {
                "profile_exact": theory.levels(moments.overlap, model.L),
                "correlation_exact": theory.curve(moments.by_distance(), model.L),
            }
        facts = {"exact_order": moments.overlap, "exact_note": f"Exact: infinite N, {note}."}
        yield Picture(layers, facts)
