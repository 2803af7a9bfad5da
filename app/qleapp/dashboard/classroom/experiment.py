"""A run that a whole class makes, each student with a seed of their own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlencode

from qleapp.classroom.records import Instructions, Round
from qleapp.dashboard.plotting.terms import Quantity, terms_of
from qleapp.live.script import Script
from qleapp.live.settings import Settings
from qleapp.live.traces import TRACES, Trace
from qlecore.model import ModelBase
from qlecore.moments import MomentsBase

MOST_GENERATIONS = 100_000
_STRIDES = 40


def _middle_locus(moments: MomentsBase, model: ModelBase, settings: Settings) -> float:
    """Return χ at the middle locus. With more alleles, the first counts as + and the rest as −."""
    return float(2 * moments.frequencies[settings.focal_locus, 0] - 1)


# These are the traces that a class can pool, by quantity. For the trace that has a line for each
# locus, the class pools the middle locus.
MIDDLE_LOCUS = Trace("", "The middle locus against time", quantity="mean", measure=_middle_locus)
POOLED = {trace.quantity: trace for trace in (*TRACES.values(), MIDDLE_LOCUS) if trace.measure}


def unit_of(quantity: str, settings: Settings) -> Quantity:
    """Return how a quantity is shown. `settings` must come from `Experiment.seen_with`."""
    terms, axis = terms_of(settings), POOLED[quantity].axis
    known = {"overlap": terms.overlap, "mean": terms.first_allele or terms.mean}
    return known.get(quantity) or Quantity(axis, axis, quantity)


@dataclass(frozen=True)
class Experiment:
    settings: Settings
    generations: int
    terms: str | None = None  # These are the terms of its lesson. None leaves them to the viewer.

    @cached_property
    def quantity(self) -> str:
        trace = TRACES[self.settings.trace]
        return (trace if trace.measure else MIDDLE_LOCUS).quantity

    @cached_property
    def key(self) -> str:
        """A text that is equal for two experiments if their runs differ only in their seeds."""
        keys = self.settings.deciding_keys
        deciding = {key: getattr(self.settings, key) for key in keys if key != "seed"}
        # Numbers are written as floats, so that 0 and 0.0 give the same key.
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
        """Return a viewer's settings with this experiment's terms and number of alleles."""
        return viewer.changed(
            {"alleles": self.settings.alleles, "terms": self.terms or viewer.terms}
        )

    def script(self, seed: int) -> Script:
        return Script(self.settings.changed({"seed": seed}))

    def measure(self, moments: MomentsBase, model: ModelBase) -> float:
        measure: Callable[..., float] | None = POOLED[self.quantity].measure
        assert measure is not None
        return float(measure(moments, model, self.settings))
