"""Infers the landscape from the live run, repeatedly as the run goes on."""

import time
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

import qlecore as qle
from qleapp.live.frame import Layer, Picture
from qleapp.live.jobs.job import Job, Steps
from qleapp.live.needs import TWO_ALLELES, at_most_loci
from qleapp.live.pictures.correlations import pooled, shown_pairs
from qleapp.live.pictures.layers import METHODS, METHODS_WITH_FIELDS
from qleapp.live.run.run import Averages, Run
from qlecore.arrays import Floats
from qlecore.model import Model, checked_model
from qlecore.moments import Moments, pair_error

if TYPE_CHECKING:
    from qlecore.inference.series import MomentPath

MOST_LOCI = 200
MOST_LOCI_FOR_SERIES = 64
_MOST_POINTS = 200
_REPEAT_SECONDS = 0.5


class LiveInference(Job):
    each_turn = True
    needs = (TWO_ALLELES, at_most_loci(MOST_LOCI))
    _stretch: "tuple[Averages, _Convergence] | None" = None
    _inferred_at = 0.0

    def update(self, run: Run) -> None:
        if self._stretch is None or self._stretch[0] is not run.averages:
            self.cancel()
            self._stretch = run.averages, _Convergence()
        (averages, convergence), now = self._stretch, time.monotonic()
        is_shown = self.jobs.shows("inference", run.settings)
        convergence.follow(run, shown=is_shown)
        if (
            is_shown
            and averages.cov
            and not self.busy
            and now - self._inferred_at > _REPEAT_SECONDS
        ):
            self._inferred_at = now
            data = (
                checked_model(run.model),
                cast(Moments, pooled(run)),
                averages.cov.generations,
                run.generation,
            )
            self.want(run.generation, partial(convergence.steps, *data))

    def cancel(self) -> None:
        super().cancel()
        self._stretch = None


class _Convergence:
    """The errors of the methods over one stretch of constant parameters."""

    def __init__(self) -> None:
        self._points: dict[str, list[tuple[float, float]]] = {}
        self._path: MomentPath | None = None
        self._generation = self._N = 0

    def follow(self, run: Run, *, shown: bool) -> None:
        """Add the present moments to the time series, which is kept only while it is shown."""
        observed = cast(Moments, run.observed)  # The job's needs ensure two alleles.
        if not shown or run.seeking is not None or run.model.L > MOST_LOCI_FOR_SERIES:
            self._path = None
        elif self._path is None:
            from qlecore.inference.series import MomentPath  # SciPy's solvers load slowly.

            self._path = MomentPath.starting_at(observed)
            for layer in ("convergence_series", "convergence_series fields"):
                self._points.pop(layer, None)
        elif run.generation > self._generation:
            self._path = self._path.extended(observed, run.generation - self._generation)
        self._generation, self._N = run.generation, run.settings.N

    def steps(self, model: Model, moments: Moments, generations: float, now: int) -> Steps:
        rates = {name: getattr(model, name) for name in ("mu", "r", "rho", "circular", "gaps")}
        path = self._path
        layers: dict[str, Layer] = {}
        facts: dict[str, Any] = {}
        errors = []
        for method in METHODS:
            if method != "series":
                try:
                    found = qle.infer(moments, method=method, **rates)
                except ValueError as error:
                    facts["inference_trouble"] = f"No stationary inference: {error}."
                    continue
                fields, couplings, span = found.fields, found.couplings, generations
            elif path and path.generations:
                (fields, couplings), span = path.infer(model, self._N), path.generations
            else:
                continue
            layers |= self._layers(method, model, fields, couplings, span)
            if model.couplings.any():
                errors.append(f"{method} {pair_error(couplings, model.couplings):.2g}")
            yield None
        facts["inference_caption"] = (
            f"Now: {', '.join(errors)}" if model.couplings.any() else "All true couplings are 0"
        )
        facts["inference_pooling"] = (
            f"Pooled from generation {now - generations:,.0f} on: the last three quarters or so "
            "of the time since a parameter changed."
        )
        if path:
            facts["inference_pooling"] += f" The series has the last {path.generations:,.0f}."
        elif model.L > MOST_LOCI_FOR_SERIES:
            facts["inference_pooling"] += f" The series needs L ≤ {MOST_LOCI_FOR_SERIES}."
        yield Picture(layers, facts)

    def _layers(
        self, method: str, model: Model, fields: Floats, couplings: Floats, generations: float
    ) -> dict[str, Layer]:
        i, j = shown_pairs(model.L)
        true, inferred = model.couplings[i, j], couplings[i, j]
        layers: dict[str, Layer] = {
            f"inferred_{method}": {"i": i, "j": j, "true": true, "inferred": inferred}
        }
        errors = {method: pair_error(couplings, model.couplings)} if model.couplings.any() else {}
        if method in METHODS_WITH_FIELDS and model.fields.any():
            loci = np.arange(model.L)
            layers[f"inferred_{method} fields"] = {
                "i": loci,
                "j": loci,
                "true": model.fields,
                "inferred": fields,
            }
            off = np.linalg.norm(fields - model.fields) / np.linalg.norm(model.fields)
            errors[f"{method} fields"] = float(off)
        for name, error in errors.items():
            layers[f"convergence_{name}"] = self._extended(
                f"convergence_{name}", generations, error
            )
        return layers

    def _extended(self, layer: str, generations: float, error: float) -> Layer:
        points = self._points.setdefault(layer, [])
        # The average drops its burn-in in jumps, so its length can fall. The plot's time axis
        # should not go back when it does.
        if not points or generations > points[-1][0]:
            points.append((generations, error))
        if len(points) > _MOST_POINTS:
            del points[_MOST_POINTS // 4 :: 2]
        return dict(zip(("generations", "error"), np.array(points).T, strict=True))
