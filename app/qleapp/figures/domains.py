"""Figure 5: allele domains, the potential behind them, and the shape of their walls."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner
from qlecore.walls.fitting import WALL_CLEARANCE, WALL_REACH, lone_walls, wall_stretch


def compute(runner: TrialRunner) -> xr.Dataset:
    ring: dict[str, Any] = {"L": 50, "f": 0.028, "r": 0.85, "rho": 0.6}
    run = {"N": 10_000, "generations": 500}
    xs, populations = [0.3, 0.5, 0.7], 8 if runner.quick else 20
    models = [qle.Model.ring(**ring, mu=x * ring["f"]) for x in xs]
    cases = [(model, *run.values()) for model in models for _ in range(populations)]
    means = np.reshape(runner.run(trials.profile, cases), (len(xs), populations, -1))
    return xr.Dataset(
        {"allele_mean": (("x", "population", "locus"), means)},
        {"x": xs, "locus": np.arange(ring["L"])},
        {**ring, **run, "populations": populations},
    )


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    profiles, potentials, shapes = [], [], []
    chi, z = np.linspace(-0.99, 0.99, 199), np.linspace(-WALL_REACH, WALL_REACH, 81)
    for x, (color, marker) in zip(data.x.values, style.SERIES, strict=True):
        label, height = f"x = {x:g}", np.sqrt(1 - x)
        means = data.allele_mean.sel(x=x).values
        profiles += [
            *(
                style.line([0, data.L - 1], [h, h], color, dash="dashed", width=1)
                for h in (height, -height)
            ),
            style.line(data.locus, means[0], color, width=1.5),
            style.points(data.locus, means[0], color, marker, label, size=6),
        ]
        peaks = [-height, height]
        potentials += [
            style.line(chi, qle.walls.potential(chi, x), color, label),
            style.points(peaks, qle.walls.potential(peaks, x), color, marker),
        ]
        shapes += [
            style.points(*lone_walls(means, x), color, marker, label, size=4).opts(
                fill_alpha=0.4, line_alpha=0, backend="bokeh"
            ),
            style.line(z, qle.walls.lattice_profile(z, x), color, width=1.5),
            style.line(z, qle.walls.continuum_profile(z, x), color, dash="dashed", width=1.5),
        ]
    # Lines outside the frame, so that the legend explains the dashes once for all three colours.
    for label, dash in (("Lattice wall", "solid"), ("Equation 15", "dashed")):
        shapes.append(style.guide([0, 1], [9, 9], label, dash=dash))
    return [
        style.panel(
            profiles, "Locus i", "Allele mean χᵢ", xlim=(-1, data.L), ylim=(-1, 1), legend_cols=3
        ),
        style.panel(
            potentials, "χ", "Potential V(χ)", xlim=(-1.1, 1.1), ylim=(-0.1, 0.38), legend_cols=3
        ),
        style.panel(shapes, "Distance from the wall (loci)", "Allele mean χᵢ", ylim=(-1, 1)),
    ]


def results(data: xr.Dataset) -> dict[str, Any]:
    found: dict[str, Any] = {"xs": ", ".join(f"{x:g}" for x in data.x.values)}
    for name, shape in (
        ("lattice", qle.walls.lattice_profile),
        ("continuum", qle.walls.continuum_profile),
    ):
        widths = [wall_stretch(data.allele_mean.sel(x=x).values, x, shape) for x in data.x.values]
        found[name] = ", ".join(f"{width:.2f}" for width in widths)
    return found | {"clearance": WALL_CLEARANCE}


def settings(data: xr.Dataset) -> dict[str, Any]:
    return style.live_settings(data.attrs, mu=round(float(data.x[0] * data.f), 6))
