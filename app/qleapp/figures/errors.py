"""Figure 7, not in the paper: each closure's true error, beside the estimate and equation 7."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp import palette
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner
from qlecore.closure import validation

# Each closure's label, colour, marker and size. The mixture often lies on the Gaussian closure.
_CLOSURES = {
    "order_2": ("Gaussian closure", palette.THEORY, "circle", 7),
    "order_3": ("Order 3", palette.SIMULATION, "triangle", 7),
    "mixture": ("Mixture", palette.LARGE_R, "square", 10),
}
_LOWEST, _HIGHEST = 1e-4, 3
_AXIS: dict[str, Any] = {
    "logy": True,
    "ylim": (_LOWEST, _HIGHEST),
    "yticks": style.ticks([0.001, 0.01, 0.1, 1]),
}


def compute(runner: TrialRunner) -> xr.Dataset:
    landscape: dict[str, Any] = {"L": 9, "field_sd": 0.01, "mu": 0.08, "r": 0.85, "rho": 0.6}
    sizes, xs, f, y = np.arange(2, 21) / 400, np.arange(4, 33) / 20, 0.028, 7
    rings = [qle.Model.ring(L=10, f=f, mu=x * f, r=2 * f * y, rho=0.6) for x in xs]
    scaled = [qle.Model.random(**landscape, coupling_sd=size, seed=1) for size in sizes]
    cases = validation.random_models(60 if runner.quick else 300, seed=runner.seed)
    data = xr.Dataset(
        coords={"coupling_sd": sizes, "x": xs},
        attrs={**landscape, "f": f, "y": y, "ring_L": 10, "classes": validation.CLASSES},
    )
    for name, dimension, models, generations, start in (
        ("scaled", "coupling_sd", scaled, 300, 0.0),
        ("ring", "x", rings, 300, 0.5),
        ("random", "case", cases, 200, 0.0),
    ):
        found = runner.run(trials.closure_errors, [(m, generations, start) for m in models])
        data.coords["quantity"] = list(found[0])
        data[name] = ((dimension, "quantity"), [list(each.values()) for each in found])
        data.attrs[f"{name}_generations"] = generations
    return data


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    return [
        _along(data.scaled, data.coupling_sd, "Spread of the couplings Δf", "One random landscape"),
        _along(data.ring, data.x, "x = μ/f", f"The ring at y = {data.attrs['y']}"),
        _against_the_truth(data.random),
    ]


def _column(table: xr.DataArray, quantity: str) -> np.ndarray:
    """Return one quantity, with a gap for each breakdown."""
    values = table.sel(quantity=quantity).values
    return np.where(np.isfinite(values), values, np.nan)


def _along(table: xr.DataArray, along: xr.DataArray, label: str, title: str) -> hv.Overlay:
    layers = [
        style.line(along, _column(table, "estimate"), palette.WINDOW, "Error estimate", width=3),
        style.guide(along, _column(table, "validity"), "Equation 7's sum"),
    ]
    for name, (legend, color, marker, size) in _CLOSURES.items():
        shape: dict[str, Any] = {"size": size, "hollow": name == "mixture"}
        layers.append(style.points(along, _column(table, name), color, marker, legend, **shape))
    return style.panel(layers, label, "Error ε, and equation 7's sum", title=title, **_AXIS)


def _against_the_truth(table: xr.DataArray) -> hv.Overlay:
    true, ends = _column(table, "order_2"), [_LOWEST, _HIGHEST]
    limit = qle.closure.TRUST_BELOW
    layers = [
        style.points(
            true, _column(table, "estimate"), palette.WINDOW, label="Error estimate", size=5
        ),
        style.points(
            true, _column(table, "validity"), palette.GUIDE, "square", "Equation 7's sum", size=4
        ),
        style.line(ends, [limit] * 2, palette.WINDOW, "Estimate's limit", dash="dotted"),
        style.guide(ends, [1, 1], "Equation 7's limit", dash="dotted"),
        style.line(ends, ends, palette.THEORY, "True error", width=1),
    ]
    return style.panel(
        layers,
        "True error ε of the Gaussian closure",
        "Estimate, and equation 7's sum",
        title=f"{table.sizes['case']} random landscapes",
        logx=True,
        xlim=(3 * _LOWEST, 1),
        xticks=_AXIS["yticks"],
        **_AXIS,
    )


def results(data: xr.Dataset) -> dict[str, Any]:
    columns = {str(name): data.random.sel(quantity=name).values for name in data.quantity.values}
    return validation.scores(columns) | {
        "large_error": validation.LARGE_ERROR,
        "small_error": validation.SMALL_ERROR,
    }


def settings(data: xr.Dataset) -> dict[str, Any]:
    f, y = data.attrs["f"], data.attrs["y"]
    ring = {"f": f, "mu": 0.8 * f, "r": 2 * f * y, "rho": data.rho, "L": data.ring_L, "N": 100_000}
    return style.live_settings(ring, start="plus")
