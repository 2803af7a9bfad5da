"""Inference from a visitor's own sequences."""

from typing import TYPE_CHECKING

import numpy as np

import qlecore as qle
from qleapp.dashboard.files.uploads import Upload, own_landscape
from qleapp.dashboard.visit import Visit
from qleapp.live import correlations
from qleapp.live.admission import Reservation
from qleapp.live.controller import Controller
from qleapp.live.frame import Picture
from qleapp.live.settings import Settings
from qleapp.live.tasks import Steps

if TYPE_CHECKING:
    from qlecore.inference.result import Inference

MOST_SITES = 200
_MATRICES_KEPT = 12
_LISTED_PAIRS = 100
_LISTED_SITES = 8


class _Superseded(Exception):
    pass


class SequenceInference:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._task = visit.tasks["sequences"]
        self._held: Reservation | None = None
        self._found: Inference | None = None
        self._request = object()

    @property
    def found(self) -> "Inference":
        if self._found is None:
            raise ValueError("Infer a landscape from sequences first.")
        return self._found

    def start(self, upload: Upload, settings: Settings, *, method: str, circular: bool) -> None:
        self.cancel()
        self._task.start(self._steps(self._request, upload, settings, method, circular))

    def cancel(self) -> None:
        self._request, self._found, self._held = object(), None, None
        self._task.clear()

    def simulate(self) -> None:
        """Make the inferred landscape that of the live run."""

        def use(controller: Controller) -> None:
            landscape, circular = self.found.landscape, self.found.model.circular
            controller.use_landscape(own_landscape(landscape, "the inferred landscape", circular))

        self._visit.post(use)

    def _steps(
        self, request: object, upload: Upload, settings: Settings, method: str, circular: bool
    ) -> Steps:
        yield Picture({}, {"sequences_progress": "Reading…"})

        def progress(done: int, total: int) -> None:
            if request is not self._request:
                raise _Superseded
            self._task.show(Picture({}, {"sequences_progress": f"Resampling: {done} of {total}"}))

        try:
            names, contents = zip(*upload.files, strict=True)
            limits = upload.begin_reading(MOST_SITES)
            sequences = qle.read_sequences(list(contents), name=list(names), limits=limits)
            found = qle.infer_from_genomes(
                sequences,
                mu=settings.mu,
                r=settings.r,
                rho=settings.rho,
                circular=circular,
                method=method,
                progress=progress,
            )
            kept = sequences.size * sequences.L + _MATRICES_KEPT * 8 * found.model.L**2
            held = self._visit.admission.reserve(kept, "The result", upload.memory)
        except _Superseded:
            return
        except ValueError as error:
            yield Picture({}, {"sequences_trouble": str(error)})
            return
        if request is self._request:
            self._found, self._held = found, held
            yield _picture(found)


def _picture(found: "Inference") -> Picture:
    data = found.sequences
    dropped = [
        f"Dropped {len(sites):,} ({reason}): {', '.join(sites[:_LISTED_SITES])}"
        + ("…" if len(sites) > _LISTED_SITES else "")
        for reason, sites in data.dropped.items()
    ]
    pairs = [
        (pair.name_i, pair.name_j, f"{pair.coupling:.3g}", f"{pair.error:.2g}")
        for pair in found.pairs(_LISTED_PAIRS)
    ]
    warnings = [f"Warning: {warning}" for warning in found.warnings]
    notes = [*warnings, *dropped, *data.notes[:20], *found.assumptions]
    couplings = found.landscape.couplings
    return Picture(
        {"coupling_map": correlations.matrix(couplings, np.abs(couplings).max())},
        {"sequences_progress": data.summary(), "findings": {"pairs": pairs, "notes": notes}},
    )
