"""The correlations of all pairs, in the simulation and in the closure."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from qleapp.dashboard.plotting.matrix import Matrix
from qleapp.dashboard.plotting.terms import Quantity, terms_of
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.views.help import help_text
from qleapp.live.frame import Frame, Layer
from qleapp.live.settings import Settings


class Triangles(Matrix):
    name = "matrices"
    title = "Simulated correlations above the diagonal, predicted below"
    series = (("simulated_matrix", "simulation"), ("closure_matrix", "closure"))

    def unit(self, settings: Settings) -> Quantity:
        terms = terms_of(settings)
        return terms.block or terms.correlation

    def is_signed(self, settings: Settings) -> bool:
        return terms_of(settings).block is None  # The norm of a block has no sign.

    def applies(self, frame: Frame) -> bool:
        return "simulated_matrix" in frame.picture.layers

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        return {
            name: self.kept(name, partial(_triangle, whole, name == "closure_matrix"), whole)
            for name, whole in super().layers(frame).items()
            if whole is not None
        }


def _triangle(whole: Layer, below: bool) -> Layer:
    image = whole["image"]
    above = np.tri(len(image), k=-1, dtype=bool)  # row i is drawn upwards
    return {**whole, "image": np.where(above.T if below else above, image, np.float32("nan"))}


class Matrices(View):
    key = "matrices"
    title = "Correlation matrix"
    help = help_text("matrices")
    plots = (Triangles,)
    caption = "matrices_caption"
    glossary = ("disequilibrium", "closure")

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        if frame.settings.on_ring:
            return {"matrices_caption": "For landscapes other than the ring"}
        remark = frame.picture.facts["given_domains"]
        return {"matrices_caption": f"Simulation above the diagonal, theory below{remark}"}

    def applies(self, settings: Settings) -> bool:
        return not settings.on_ring
