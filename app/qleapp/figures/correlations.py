"""Figure 3: χ(d) in the paramagnetic phase."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp import palette
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner

_FARTHEST = 7  # beyond it, the simulation shows only noise


def compute(runner: TrialRunner) -> xr.Dataset:
    ring: dict[str, Any] = {"L": 50, "f": 0.028, "mu": 0.03}
    run = {"N": 10_000, "burn_in": 500, "generations": 5000}
    rhos, rates = [0.6, 0.0], [0.4, 0.85, 2.5]
    models = [qle.Model.ring(**ring, r=r, rho=rho) for rho in rhos for r in rates]
    runs = runner.run(trials.averaged_correlations, [(model, *run.values()) for model in models])
    closure = [qle.closure.stationary(model, start=0.0).by_distance() for model in models]
    x, d = ring["mu"] / ring["f"], np.arange(25)
    ys = {r: r / (2 * ring["f"]) for r in rates}
    paper = [qle.ring.generating_function(2 * x + y / 2).correlations(len(d)) for y in ys.values()]
    window = [
        qle.ring.stationary(x, ys[model.r], rho=model.rho, method="window").correlations
        for model in models
    ]
    curves = {
        "simulated": [mean for mean, _ in runs],
        "standard_error": [error for _, error in runs],
        "closure": closure,
        "window": window,
    }
    shape = (len(rhos), len(rates), len(d))
    return xr.Dataset(
        {
            name: (("rho", "r", "d"), np.reshape([row[: len(d)] for row in rows], shape))
            for name, rows in curves.items()
        }
        | {"generating_function": (("r", "d"), np.array(paper))},
        {"rho": rhos, "r": rates, "d": d},
        ring | run,
    )


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    return [_panel(data.sel(rho=rho, d=slice(1, _FARTHEST))) for rho in data.rho.values]


def results(data: xr.Dataset) -> dict[str, Any]:
    def miss(theory: str, rho: float) -> float:
        return float(abs(data[theory] / data.simulated - 1).sel(rho=rho, d=1).max())

    return {
        "rates": ", ".join(f"{r:g}" for r in data.r.values),
        "closure_linked": miss("closure", 0.6),
        "closure_free": miss("closure", 0),
        "window_linked": miss("window", 0.6),
        "window_free": miss("window", 0),
    }


def settings(data: xr.Dataset) -> dict[str, Any]:
    return style.live_settings(data.attrs, r=float(data.r[1]), rho=float(data.rho[0]))


def _panel(data: xr.Dataset) -> hv.Overlay:
    lines, marks = [], []
    for r, (_, marker) in zip(data.r.values, style.SERIES, strict=True):
        row = data.sel(r=r)
        if data.rho == 0:
            paper = row.generating_function
            lines.append(style.line(row.d, paper, palette.PAPER, "Generating function", width=5))
        lines.append(style.line(row.d, row.closure, palette.THEORY, "Gaussian closure"))
        lines.append(style.line(row.d, row.window, palette.WINDOW, "Window closure", dash="dashed"))
        # Cut by the expected value, since cutting by the measured one would keep only lucky points.
        row = row.where((row.window > row.standard_error) & (row.simulated > 0), drop=True)
        color, label = palette.SIMULATION, f"Simulation, r = {r:g}"
        marks.append(style.error_bars(row.d, row.simulated, row.standard_error, color))
        marks.append(style.points(row.d, row.simulated, color, marker, label))
    return style.panel(
        lines + marks,
        "Distance d (loci)",
        "Correlation χ(d)",
        title=f"ρ = {float(data.rho):g}",
        logy=True,
        xlim=(0.7, _FARTHEST + 0.3),
        ylim=(1e-5, 0.2),
    )
