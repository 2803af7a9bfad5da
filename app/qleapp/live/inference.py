"""Reading the couplings back off the live run, again and again as its averages grow."""

from typing import Any

import numpy as np

import qlecore as qle
from qleapp.live.correlations import shown_pairs
from qleapp.live.frame import Layer, Picture
from qleapp.live.tasks import Steps
from qlecore.model import Model
from qlecore.moments import Moments, pair_error

MOST_LOCI = 200
_METHODS = ("closure", "first-order", "kns")
_MOST_POINTS = 200


class Convergence:
    """The errors of the three methods over one stretch of constant parameters."""

    def __init__(self) -> None:
        self._points: dict[str, list[tuple[float, float]]] = {method: [] for method in _METHODS}

    def steps(self, model: Model, pooled: Moments, generations: float, now: int) -> Steps:
        if model.L > MOST_LOCI:
            yield Picture({}, {"inference_trouble": f"Live inference needs L ≤ {MOST_LOCI}."})
            return
        rates = {name: getattr(model, name) for name in ("mu", "r", "rho", "circular", "gaps")}
        i, j = shown_pairs(model.L)
        layers: dict[str, Layer] = {}
        facts: dict[str, Any] = {}
        errors = []
        for method in _METHODS:
            try:
                couplings = qle.infer(pooled, method=method, **rates).couplings
            except ValueError as error:
                facts["inference_trouble"] = f"No inference from these moments: {error}."
                continue
            true, inferred = model.couplings[i, j], couplings[i, j]
            layers[f"inferred_{method}"] = {"i": i, "j": j, "true": true, "inferred": inferred}
            if model.couplings.any():
                error_now = pair_error(couplings, model.couplings)
                layers[f"convergence_{method}"] = self._extended(method, generations, error_now)
                errors.append(f"{method} {error_now:.2g}")
            yield None
        facts["inference_caption"] = (
            f"Now: {', '.join(errors)}" if model.couplings.any() else "All true couplings are 0"
        )
        facts["inference_pooling"] = (
            f"Pooled from generation {now - generations:,.0f} on: the last three quarters or so "
            "of the time since a parameter changed."
        )
        yield Picture(layers, facts)

    def _extended(self, method: str, generations: float, error: float) -> Layer:
        points = self._points[method]
        # The average sheds its burn-in in jumps, which the time axis should not follow back.
        if not points or generations > points[-1][0]:
            points.append((generations, error))
        if len(points) > _MOST_POINTS:
            del points[_MOST_POINTS // 4 :: 2]
        return dict(zip(("generations", "error"), np.array(points).T, strict=True))
