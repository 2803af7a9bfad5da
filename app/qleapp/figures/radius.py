"""Figure 2: the generating function's radius of convergence, and χ(1), against a."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp import palette
from qleapp.figures import style
from qleapp.figures.trial_runner import TrialRunner


def compute(runner: TrialRunner) -> xr.Dataset:
    critical = qle.ring.critical_a()
    a = critical + (10 - critical) * np.linspace(0.001, 1, 60) ** 2
    functions = [qle.ring.generating_function(each) for each in a]
    return xr.Dataset(
        {
            "z_c": ("a", [function.z_c for function in functions]),
            "chi_1": ("a", [function.chi_1 for function in functions]),
        },
        {"a": a},
        {"critical_a": critical},
    )


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    wide = np.linspace(2, float(data.a[-1]), 60)

    def against_a(name: str, label: str, limit: np.ndarray, formula: str, top: float) -> hv.Overlay:
        layers = [
            style.line(data.a, data[name], palette.PAPER, "Generating function", width=3),
            style.guide(wide, limit, f"Large a: {formula}", dash="dotted"),
            style.guide([data.critical_a] * 2, [0, top], "Critical a"),
        ]
        return style.panel(layers, "a = 2x + y/2", label, ylim=(0, top))

    return [
        against_a("z_c", "Radius of convergence", wide / 2, "a/2", 5.2),
        against_a("chi_1", "Correlation of neighbours χ(1)", 1 / (2 * wide), "1/(2a)", 0.26),
    ]


def results(data: xr.Dataset) -> dict[str, Any]:
    return {"largest_chi_1": float(data.chi_1[0])}


def settings(data: xr.Dataset) -> dict[str, Any]:
    # x = 1.5 and y = 2, so a = 4.
    return style.live_settings(
        {"f": 0.028, "mu": 0.042, "r": 0.112, "rho": 0.0, "N": 10_000, "L": 50}
    )
