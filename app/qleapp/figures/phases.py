"""Figure 4: the phase diagram."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.palettes import interp_palette

import qlecore as qle
from qleapp import palette
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner
from qlecore.arrays import Floats

_WIDTH, _HEIGHT = 1.6, 10.0
_CUT = 2.0  # the y of the second panel
_TELLING_X = 1.05  # on that cut, ordered by the Gaussian theories and not in the simulation
_SHADES = interp_palette(("#f5f8fb", "#b5d6ee", "#5aa5d8", "#175f93"), 256)
_METHODS = {
    "paper": ("Generating function, ρ = 0", palette.PAPER),
    "closure": ("Gaussian closure", palette.THEORY),
    "window": ("Window closure", palette.WINDOW),
}


def compute(runner: TrialRunner) -> xr.Dataset:
    ring: dict[str, Any] = {"f": 0.028, "L": 50, "N": 10_000, "rho": 0.6, "start": "plus"}
    burn_in, generations, cut_generations = (400, 200, 2000) if runner.quick else (800, 800, 20_000)
    columns, rows = (16, 8) if runner.quick else (32, 16)

    def simulate(points: list[tuple[float, float]], generations: int) -> Floats:
        """Return q and its standard error at each (x, y), shape (2, points)."""
        f, run = ring["f"], (ring["N"], ring["start"], burn_in, generations)
        models = [
            qle.Model.ring(L=ring["L"], f=f, mu=f * x, r=2 * f * y, rho=ring["rho"])
            for x, y in points
        ]
        return np.transpose(runner.run(trials.averaged_overlap, [(m, *run) for m in models]))

    xs = (np.arange(columns) + 0.5) * _WIDTH / columns
    ys = (np.arange(rows) + 0.5) * _HEIGHT / rows
    plane, _ = simulate([(x, y) for x in xs for y in ys], generations)
    cut_xs = np.arange(13, 28) / 20
    cut, cut_error = simulate([(x, _CUT) for x in cut_xs], cut_generations)

    line_x, line_y = np.arange(60, 141) / 100, _HEIGHT * np.linspace(0.07, 1, 25) ** 2
    levels = [0.2, 0.4, 0.6, 0.8]
    contours = [qle.ring.contour_x(line_y, level, method="paper") for level in levels]
    critical, along_cut = [], []
    for method in _METHODS:
        options: dict[str, Any] = {"method": method, "rho": 0 if method == "paper" else ring["rho"]}
        critical.append(qle.ring.critical_x(line_y, **options))
        along_cut.append([qle.ring.stationary(x, _CUT, **options).overlap for x in line_x])
    return xr.Dataset(
        {
            "overlap": (("x", "y"), plane.reshape(columns, rows)),
            "cut_overlap": ("cut_x", cut),
            "cut_error": ("cut_x", cut_error),
            "critical_x": (("theory", "line_y"), critical),
            "contour_x": (("level", "line_y"), contours),
            "predicted_overlap": (("theory", "line_x"), along_cut),
        },
        {
            "x": xs,
            "y": ys,
            "cut_x": cut_xs,
            "line_x": line_x,
            "line_y": line_y,
            "level": levels,
            "theory": list(_METHODS),
        },
        ring
        | {
            "burn_in": burn_in,
            "generations": generations,
            "cut_generations": cut_generations,
            "cut_y": _CUT,
            "critical_a": qle.ring.critical_a(),
        },
    )


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    heat = hv.Image((data.x, data.y, data.overlap.T), vdims="q", rtol=1e-6).opts(
        cmap=list(_SHADES),
        clim=(0, 1),
        colorbar=True,
        clabel="",
        colorbar_opts={"width": 12, "background_fill_alpha": 0},
        backend="bokeh",
    )
    plane = [heat]
    cut = []
    for method, (label, color) in _METHODS.items():
        theory = data.sel(theory=method)
        plane.append(style.line(theory.critical_x, data.line_y, color, label, width=3))
        cut.append(style.line(data.line_x, theory.predicted_overlap, color, label))
    dashed = [(x, data.line_y, palette.PAPER, "Contours of q") for x in data.contour_x.values]
    dashed.append(([0, data.critical_a / 2], [2 * data.critical_a, 0], palette.GUIDE, "Critical a"))
    for x, y, color, label in dashed:
        # A pale edge keeps the line visible on the darkest cells.
        plane.append(style.line(x, y, _SHADES[0], width=3.5))
        plane.append(style.line(x, y, color, label, dash="dashed"))
    plane.append(style.guide([1, 1], [0, _HEIGHT], "x = 1", dash="dotted"))
    cut += [
        style.error_bars(data.cut_x, data.cut_overlap, data.cut_error, palette.SIMULATION),
        style.points(data.cut_x, data.cut_overlap, palette.SIMULATION, label="Simulation"),
    ]
    return [
        style.panel(
            plane,
            "x = μ/f",
            "y = r/(2f)",
            title="Simulated overlap q",
            xlim=(0, _WIDTH),
            ylim=(0, _HEIGHT),
        ),
        style.panel(
            cut,
            "x = μ/f",
            "Overlap q",
            title=f"Along y = {data.cut_y:.2g}",
            xlim=(0.6, 1.4),
            ylim=(-0.02, 0.45),
        ),
    ]


def results(data: xr.Dataset) -> dict[str, Any]:
    predicted = data.predicted_overlap.sel(line_x=_TELLING_X)
    return {
        "at_x": _TELLING_X,
        "simulated": float(data.cut_overlap.sel(cut_x=_TELLING_X)),
        **{method: float(predicted.sel(theory=method)) for method in _METHODS},
    }


def settings(data: xr.Dataset) -> dict[str, Any]:
    mu, r = round(_TELLING_X * data.f, 6), round(2 * data.f * _CUT, 6)
    return style.live_settings(data.attrs, mu=float(mu), r=float(r), start="plus")
