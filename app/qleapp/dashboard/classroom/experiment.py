"""A run that a whole class makes, each student with a seed of their own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlencode

from qleapp.classroom.records import Instructions, Round
from qleapp.dashboard.plotting.terms import Quantity, terms_of
from qleapp.live.script import Script
from qleapp.live.settings import RUN_KEYS, Settings
from qleapp.live.traces import TRACES, Trace
from qlecore.model import Model
from qlecore.moments import Moments

MOST_GENERATIONS = 100_000
_STRIDES = 40


def _middle_locus(moments: Moments, model: Model, settings: Settings) -> float:
    """Return χ there. With more alleles, the first stands for + and all others for −."""
    mean = moments.mean[settings.focal_locus]
    return float(2 * mean[0] - 1 if settings.has_more_alleles else mean)


# What a class can pool, by quantity. A trace with many lines stands for its middle locus.
MIDDLE_LOCUS = Trace("", "The middle locus against time", quantity="mean", measure=_middle_locus)
POOLED = {trace.quantity: trace for trace in (*TRACES.values(), MIDDLE_LOCUS) if trace.measure}


def unit_of(quantity: str, settings: Settings) -> Quantity:
    """`settings` must have the experiment's alleles, and the viewer's terms."""
    terms, axis = terms_of(settings), POOLED[quantity].axis
    known = {"overlap": terms.overlap, "mean": terms.mean}
    if settings.has_more_alleles:
        known["mean"] = Quantity("Frequency of the first allele", "", "frequency", 1 / 2, 1 / 2)
    return known.get(quantity) or Quantity(axis, axis, quantity)


@dataclass(frozen=True)
class Experiment:
    settings: Settings
    generations: int
    terms: str | None = None  # those of its lesson, unless that leaves them to the viewer

    @cached_property
    def quantity(self) -> str:
        trace = TRACES[self.settings.trace]
        return (trace if trace.measure else MIDDLE_LOCUS).quantity

    @cached_property
    def key(self) -> str:
        """Equal keys mean equal runs but for their seeds, measured alike."""
        deciding = {key: getattr(self.settings, key) for key in RUN_KEYS if key != "seed"}
        # 0 and 0.0 are one setting.
        spelled = {key: str(value).removesuffix(".0") for key, value in deciding.items()}
        return urlencode({"quantity": self.quantity, "generations": self.generations, **spelled})

    @cached_property
    def times(self) -> tuple[int, ...]:
        """The generations at which every population is measured."""
        stride = math.ceil(self.generations / _STRIDES)
        return (*range(0, self.generations, stride), self.generations)

    def round(self, instructions: Instructions) -> Round:
        return Round(self.key, instructions.rounds.get(self.key, 0))

    def seen_with(self, viewer: Settings) -> Settings:
        """Return a viewer's settings with these terms and alleles, on which the scales depend."""
        return viewer.changed(
            {"alleles": self.settings.alleles, "terms": self.terms or viewer.terms}
        )

    def script(self, seed: int) -> Script:
        return Script(self.settings.changed({"seed": seed}))

    def measure(self, moments: Moments, model: Model) -> float:
        measure: Callable[..., float] | None = POOLED[self.quantity].measure
        assert measure is not None
        return float(measure(moments, model, self.settings))
