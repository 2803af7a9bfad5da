"""Figure 8, not in the paper: a Gaussian for each clone, beside one Gaussian, windows and runs."""

from contextlib import suppress
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp import palette
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner
from qlecore.arrays import Floats

_TIMES = range(0, 61, 2)
# Each race's landscape, with what differs from the figure's attributes.
_RACES: dict[str, dict[str, Any]] = {
    "ring": {"f": 0.028, "mu": 0.0084, "r": 0.02},
    "additive": {"field_sd": 0.015, "mu": 0.0005, "r": 0.05},
}
_THEORIES = {
    "one_gaussian": ("One Gaussian", palette.THEORY, "solid"),
    "gaussians": ("A Gaussian for each clone", palette.ORDER_3, "dashed"),
    "windows": ("Windows for each clone", palette.WINDOW, "solid"),
}


def compute(runner: TrialRunner) -> xr.Dataset:
    sizes: dict[str, Any] = {"L": 24, "rho": 0.6}
    N, runs, count, window = 20_000, 4 if runner.quick else 32, 6, 4
    simulated, predicted = [], []
    for landscape, values in _RACES.items():
        model = qle.landscapes.model(landscape, **sizes, **values)
        founders = qle.Founders.random(model, count, seed=1)
        simulated.append(runner.run(trials.race, [(model, founders, N, _TIMES)] * runs))
        whole = qle.closure.evolve(model, 0, founders=founders)
        theories = (
            qle.closure.Integrator(model, whole),
            qle.closure.Integrator(model, founders=founders),
            qle.closure.Integrator(model, founders=founders, window=window),
        )
        predicted.append(list(map(_course, theories)))
    own = {
        f"{race}_{key}": value for race, values in _RACES.items() for key, value in values.items()
    }
    return xr.Dataset(
        {
            "simulated": (("race", "run", "generation", "quantity"), simulated),
            "predicted": (("race", "theory", "generation", "quantity"), predicted),
        },
        {
            "race": list(_RACES),
            "theory": list(_THEORIES),
            "generation": list(_TIMES),
            "quantity": ["fitness", "recombinants"],
        },
        {**sizes, **own, "N": N, "runs": runs, "founders": count, "window": window},
    )


def _course(theory: qle.closure.Integrator) -> Floats:
    """Return what `trials.race` does, with NaN from a breakdown on and for a missing share."""
    course = np.full((len(_TIMES), 2), np.nan)
    with suppress(qle.ClosureBreakdown):
        for row in course:
            moments = theory.moments()
            row[0] = theory.model.mean_fitness(moments)
            if isinstance(moments, qle.closure.CloneMixture):
                row[1] = moments.clone_shares[-1]
            theory.advance(_TIMES.step)
    return course


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    return [
        _panel(data, "ring", "fitness", "Mean fitness", "The ring"),
        _panel(data, "ring", "recombinants", "Share of recombinants", "The ring"),
        _panel(data, "additive", "fitness", "Mean fitness", "An additive landscape"),
    ]


def _panel(data: xr.Dataset, race: str, quantity: str, label: str, title: str) -> hv.Overlay:
    chosen = data.sel(race=race, quantity=quantity)
    runs = chosen.simulated.isel(generation=slice(None, None, 2))
    mean, spread, colour = runs.mean("run"), runs.std("run"), palette.SIMULATION
    layers: list[hv.Element] = [
        style.spread_bars(runs.generation, mean, spread, colour),
        style.points(runs.generation, mean, colour, label="Simulation", size=6),
    ]
    ends: list[hv.Element] = []
    for name, (legend, colour, dash) in _THEORIES.items():
        values = chosen.predicted.sel(theory=name).dropna("generation")
        if len(values):
            layers.append(style.line(values.generation, values, colour, legend, dash=dash))
        if 0 < len(values) < data.sizes["generation"]:
            cross = style.points(values.generation[-1:], values[-1:], colour, "x", size=14)
            ends.append(cross.opts(line_width=3))
    return style.panel(layers + ends, "Generation", label, title=title, legend_cols=1)


def results(data: xr.Dataset) -> dict[str, Any]:
    fitness = data.sel(quantity="fitness")
    gaps = abs(fitness.predicted - fitness.simulated.mean("run"))
    found: dict[str, Any] = {}
    for race in _RACES:
        for theory in _THEORIES:
            own = gaps.sel(race=race, theory=theory).dropna("generation")
            last = int(own.generation[-1])
            found[f"{race}_{theory}"] = (
                f"is off by up to {float(own.max()):.2g}"
                if last == _TIMES[-1]
                else f"breaks down before generation {last + _TIMES.step}"
            )
    return found


def settings(data: xr.Dataset) -> dict[str, Any]:
    rates = {key: data.attrs[f"ring_{key}"] for key in _RACES["ring"]}
    shown = {"start": "founders", "founders": int(data.founders), "trace": "clones"}
    return style.live_settings(data.attrs | rates, **shown)
