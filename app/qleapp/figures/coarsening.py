"""Figure 6: how long domains last, against N and against L."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner
from qlecore.arrays import Floats
from qlecore.walls.fitting import fit_power_law


def compute(runner: TrialRunner) -> xr.Dataset:
    ring: dict[str, Any] = {"f": 0.028, "r": 0.85, "rho": 0.0}
    fixed_L, fixed_N, cap = 50, 200, 1.0
    xs = [0.3, 0.45, 0.6]
    sizes = [100, 200, 300, 500] if runner.quick else [100, 200, 400, 800]
    lengths, runs = [25, 35, 50, 70, 100], 10 if runner.quick else 60
    points = [(x, N, fixed_L) for x in xs for N in sizes] + [(xs[0], fixed_N, L) for L in lengths]
    cases = [
        (qle.Model.ring(**ring, L=L, mu=x * ring["f"]), N, cap * L**2 * N)
        for x, N, L in points
        for _ in range(runs)
    ]
    work = [model.L**2 * N**2 for model, N, _ in cases]
    times = np.reshape(runner.run(trials.coarsening_time, cases, work=work), (-1, runs))
    capped = np.isnan(times)
    times[capped] = np.reshape([limit for *_, limit in cases], times.shape)[capped]

    data = xr.Dataset(
        coords={"x": xs, "N": sizes, "L": lengths},
        attrs={**ring, "fixed_L": fixed_L, "fixed_N": fixed_N, "runs": runs, "cap": cap},
    )
    for name, values in (("time", times), ("capped", capped)):
        by_size, by_length = np.split(values, [len(xs) * len(sizes)])
        data[f"{name}_by_N"] = (("x", "N", "run"), by_size.reshape(len(xs), -1, runs))
        data[f"{name}_by_L"] = (("L", "run"), by_length)
    return data


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    panels = []
    for size, label, fixed, expected in (
        ("N", "Population size N", f"L = {data.fixed_L}", 1),
        ("L", "Number of loci L", f"N = {data.fixed_N}", 2),
    ):
        sizes, scans = data[size].values, _scans(data, size)
        layers = []
        for (x, times, capped), (color, marker) in zip(scans, style.SERIES, strict=False):
            fit, mean = fit_power_law(sizes, times), times.mean(axis=1)
            error = times.std(axis=1, ddof=1) / np.sqrt(times.shape[1])
            name, cut_short = f"x = {x:g}: {fit}", capped.any(axis=1)
            layers += [
                style.line(sizes, fit.prefactor * sizes**fit.exponent, color, dash="dashed"),
                style.error_bars(sizes, mean, error, color),
                style.points(sizes[~cut_short], mean[~cut_short], color, marker, name),
                style.points(sizes[cut_short], mean[cut_short], color, marker, hollow=True),
            ]
        means = np.array([times.mean(axis=1) for _, times, _ in scans])
        slope = (sizes / sizes[0]) ** expected
        slope *= 2 * (means / slope).max()
        layers.append(style.guide(sizes, slope, f"Equation 16: {expected}", dash="dotted"))
        panels.append(
            style.panel(
                layers,
                label,
                "Coarsening time τ (generations)",
                title=fixed,
                logx=True,
                logy=True,
                xticks=style.ticks(sizes),
                yticks=style.ticks([1e3, 3e3, 1e4, 3e4, 1e5, 3e5]),
                xlim=(sizes[0] / 1.15, sizes[-1] * 1.15),
                ylim=(means.min() / 2, slope[-1] * 1.3),
                legend_opts={"title": f"Exponent of {size}"},
            )
        )
    return panels


def results(data: xr.Dataset) -> dict[str, Any]:
    exponents = {
        f"exponents_{size}": "; ".join(
            f"{fit_power_law(data[size].values, times)} at x = {x:g}"
            for x, times, _ in _scans(data, size)
        )
        for size in "NL"
    }
    return {
        **exponents,
        "capped": int(data.capped_by_N.sum() + data.capped_by_L.sum()),
        "total": data.capped_by_N.size + data.capped_by_L.size,
    }


def settings(data: xr.Dataset) -> dict[str, Any]:
    mu = round(float(data.x[0] * data.f), 6)
    return style.live_settings(data.attrs, mu=mu, N=int(data.fixed_N), L=int(data.fixed_L))


def _scans(data: xr.Dataset, size: str) -> list[tuple[float, Floats, np.ndarray]]:
    """Return x, the times and which of them are capped, for each scan over N or L."""
    if size == "L":
        return [(float(data.x[0]), data.time_by_L.values, data.capped_by_L.values)]
    return list(zip(data.x.values, data.time_by_N.values, data.capped_by_N.values, strict=True))
