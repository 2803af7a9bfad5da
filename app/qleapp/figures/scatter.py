"""Figure 1: predicted against simulated χ_ij on a random landscape."""

from contextlib import suppress
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

import qlecore as qle
from qleapp import palette
from qleapp.figures import style, trials
from qleapp.figures.trial_runner import TrialRunner

# Each theory's label, colour and marker.
_THEORIES = {
    "large_r": ("Large r", palette.LARGE_R, "square"),
    "large_r_given_means": ("Large r, simulated χᵢ", palette.GUIDE, "triangle"),
    "closure": ("Gaussian closure", palette.THEORY, "circle"),
}


def compute(runner: TrialRunner) -> xr.Dataset:
    landscape: dict[str, Any] = {"L": 15, "field_sd": 0.01, "mu": 0.08, "r": 0.85, "rho": 0.6}
    run = {"N": 10_000, "burn_in": 500 if runner.quick else 2000, "generations": 500}
    sizes = np.arange(1, 13) / 200
    models = [qle.Model.random(**landscape, coupling_sd=size, seed=1) for size in sizes]
    runs = runner.run(trials.averaged_moments, [(model, *run.values()) for model in models])
    averages = [qle.Moments(mean=each["mean"], cov=each["cov"]) for each in runs]

    pairs = np.triu_indices(landscape["L"], 1)
    predicted = np.full((len(sizes), len(_THEORIES), len(pairs[0])), np.nan)
    error = np.full(predicted.shape[:2], np.nan)
    for row, (model, simulated) in enumerate(zip(models, averages, strict=True)):
        theories = [
            qle.approximations.large_r(model),
            qle.approximations.large_r(model, mean=simulated.mean),
        ]
        # Strong couplings leave several stable states: take the one that the population is in.
        with suppress(qle.ClosureBreakdown):
            theories.append(qle.closure.stationary(model, start=simulated.mean))
        for column, moments in enumerate(theories):
            predicted[row, column], error[row, column] = (
                moments.cov[pairs],
                moments.error(simulated),
            )
    return xr.Dataset(
        {
            "simulated": (("size", "pair"), [moments.cov[pairs] for moments in averages]),
            "predicted": (("size", "theory", "pair"), predicted),
            "error": (("size", "theory"), error),
            "noise": ("size", [each["noise"] for each in runs]),
        },
        {
            "size": sizes,
            "theory": list(_THEORIES),
            "i": ("pair", pairs[0]),
            "j": ("pair", pairs[1]),
        },
        {**landscape, **run, "coupling_sd": 0.02, "landscape_seed": 1},
    ).rename(size="coupling_sd")


def plots(data: xr.Dataset) -> list[hv.Overlay]:
    shown, sizes = _shown(data), data.coupling_sd.values
    reach = 1.1 * float(abs(shown.simulated).max())
    clouds = [style.guide([-reach, reach], [-reach, reach], "Perfect agreement")]
    errors = [style.line(sizes, data.noise, palette.SIMULATION, "Sampling noise", dash="dotted")]
    for theory, (label, color, marker) in _THEORIES.items():
        predicted, error = shown.predicted.sel(theory=theory), data.error.sel(theory=theory)
        # The two large-r estimates nearly coincide, so one frames the other.
        shape: dict[str, Any] = {"size": 9, "hollow": True} if theory == "large_r" else {"size": 6}
        clouds.append(style.points(shown.simulated, predicted, color, marker, label, **shape))
        errors += [
            style.line(sizes, error, color, width=1),
            style.points(sizes, error, color, marker, label, **shape),
        ]
    return [
        style.panel(clouds, "Simulated χᵢⱼ", "Predicted χᵢⱼ", title=f"Δf = {shown.coupling_sd:g}"),
        style.panel(
            errors,
            "Spread of the couplings Δf",
            "Relative error ε",
            logy=True,
            xlim=(0, 1.04 * sizes[-1]),
            yticks=style.ticks([0.01, 0.03, 0.1, 0.3, 1, 3, 10]),
        ),
    ]


def results(data: xr.Dataset) -> dict[str, Any]:
    shown = _shown(data)
    errors = {theory: float(shown.error.sel(theory=theory)) for theory in _THEORIES}
    return {**errors, "noise": float(shown.noise)}


def settings(data: xr.Dataset) -> dict[str, Any]:
    return style.live_settings(data.attrs, landscape="random")


def _shown(data: xr.Dataset) -> xr.Dataset:
    return data.sel(coupling_sd=data.attrs["coupling_sd"])
