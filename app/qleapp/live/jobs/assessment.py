"""The closure's estimate of its own error, for an infinite population in the long run."""

import math
import threading
import time
import weakref
from collections import OrderedDict
from contextlib import suppress

from qleapp.live.frame import BLANK, Picture
from qleapp.live.jobs.job import Job, Steps
from qleapp.live.needs import TWO_ALLELES
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission
from qleapp.live.steps import in_short_steps
from qleapp.live.theories import MOST_ORDER_3_LOCI, refinement_bytes
from qlecore import closure
from qlecore.arrays import Floats
from qlecore.model import Model, checked_model

# The estimate leaves out checks that would take seconds. A ring or a chain also has a quick check
# that works at any length, so its slow checks stop at this one.
_CHECKED_LOCI_OF_A_CHAIN = 12
# A busy server checks the theory only at settings that have lasted this long.
_STILL_SECONDS = 5
_KEPT_ASSESSMENTS = 256

_of_rings: OrderedDict[tuple[float, ...], Picture] = OrderedDict()


class ErrorEstimate(Job):
    each_turn = True
    # The estimate compares the closure with theories that exist only for two alleles.
    needs = (TWO_ALLELES,)
    _subject: object = None
    _waiting_since: float | None = None

    def update(self, run: Run) -> None:
        on_ring = run.settings.on_ring
        if (subject := (run.model, on_ring or (run.patterns,))) != self._subject:
            self.cancel()
            self._subject, self._waiting_since = subject, time.monotonic()
        if self._waiting_since is None or not self.jobs.readiness.has("refinements"):
            return
        if not self.jobs.server_is_busy or time.monotonic() - self._waiting_since > _STILL_SECONDS:
            self._waiting_since = None
            model = checked_model(run.model)
            self.start(assessment(model, on_ring, run.closure_start(), self.jobs.admission))

    def picture(self, run: Run) -> Picture:
        is_open = self.busy or self._waiting_since is not None
        return Picture({}, {**self.result.facts, "assessing": is_open})

    def cancel(self) -> None:
        super().cancel()
        self._subject = self._waiting_since = None


class _Check:
    """One assessment that many visitors share. Each of their steps takes it a little further."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._picture: Picture | None = None
        self._lock = threading.Lock()

    def steps(self) -> Steps:
        while self._picture is None:
            with self._lock:
                self._picture = self._picture or next(self._steps, BLANK)
            yield None
        yield self._picture


_under_way: weakref.WeakValueDictionary[tuple[float, ...], _Check] = weakref.WeakValueDictionary()


def assessment(model: Model, on_ring: bool, start: Floats, admission: Admission) -> Steps:
    """Yield the error that the stationary closure estimates for itself, with its verdict."""
    if not on_ring:
        yield from _assessed(model, None, start, admission)
        return
    # The students of a class all ask about the same ring at once, so its result is shared.
    ring = (model.L, model.mu, model.r, model.rho, float(model.couplings[0, 1]))
    if known := _of_rings.get(ring):
        yield known
        return
    yield from _under_way.setdefault(ring, _Check(_assessed(model, ring, start, admission))).steps()


def _assessed(
    model: Model, ring: tuple[float, ...] | None, start: Floats, admission: Admission
) -> Steps:
    is_chain = model.couples_only_neighbours and not model.fields.any()
    most_loci = _CHECKED_LOCI_OF_A_CHAIN if is_chain else MOST_ORDER_3_LOCI
    try:
        size = refinement_bytes(model.L) if most_loci >= model.L else 0
        held = admission.reserve(size, "Checking the closure")
        pattern = None if ring else closure.start_from_domains(model, start)
        found = yield from in_short_steps(
            closure.assess_in_steps(model, start=pattern, max_loci=most_loci)
        )
        words = {"verdict": found.verdict, "headline": found.headline, "reason": found.reason}
        words["estimate"] = found.error if math.isfinite(found.error) else None
        del held
    except (ValueError, ArithmeticError) as error:
        headline = closure.Assessment().headline
        yield Picture({}, {"verdict": "unknown", "headline": headline, "reason": str(error)})
        return
    picture = Picture({}, words)
    if ring:
        _of_rings[ring] = picture
        with suppress(KeyError):
            while len(_of_rings) > _KEPT_ASSESSMENTS:
                _of_rings.popitem(last=False)
    yield picture
