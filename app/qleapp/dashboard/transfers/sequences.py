"""Inference from a visitor's own sequences."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import qlecore as qle
from qleapp.dashboard.session.visit import Visit
from qleapp.dashboard.transfers.uploads import Upload, own_landscape
from qleapp.live.frame import Picture
from qleapp.live.jobs.job import Steps
from qleapp.live.run.controller import Controller
from qleapp.live.scheduling.admission import Reservation

if TYPE_CHECKING:
    from qleapp.inference.request import Request, Result

MOST_SITES = 200
# Other visitors' files wait meanwhile.
LONGEST_SECONDS = 60
_MATRIX_BYTES = 4_000_000


class _Superseded(Exception):
    pass


class SequenceInference:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._task = visit.tasks["sequences"]
        self._held: Reservation | None = None
        self._result: Result | None = None
        self._turn = object()
        self.file_names: list[str] = []

    @property
    def result(self) -> "Result":
        if self._result is None:
            raise ValueError("Infer a landscape from sequences first.")
        return self._result

    @property
    def found(self) -> "qle.Inference":
        """The result, of a method that gives a landscape."""
        if isinstance(result := self.result, qle.Selection):
            raise ValueError("MPL with all alleles gives no landscape. Choose another method.")
        return result

    def bytes_to_write(self) -> int:
        """Return about the most memory that writing any file of the result takes."""
        from qleapp.inference.memory import while_writing

        return while_writing(self.result)

    def start(self, upload: Upload, request: "Request", beside: Mapping[str, Upload]) -> None:
        """`beside` holds the request's own files, by the names of its fields."""
        self.cancel()
        self._task.start(self._steps(self._turn, upload, request, dict(beside)))

    def cancel(self) -> None:
        self._turn, self._result, self._held = object(), None, None
        self._task.clear()

    def simulate(self) -> None:
        """Make the inferred landscape that of the live run."""

        def use(controller: Controller) -> None:
            landscape, circular = self.found.landscape, self.found.model.circular
            controller.use_landscape(own_landscape(landscape, "the inferred landscape", circular))

        self._visit.post(use)

    def _steps(
        self, turn: object, upload: Upload, request: "Request", beside: Mapping[str, Upload]
    ) -> Steps:
        yield Picture({}, {"sequences_progress": "Reading…"})
        # Only a visitor who uploads sequences makes the server load the methods.
        from qleapp.dashboard.transfers import inference_picture
        from qleapp.inference import memory as inference_memory
        from qleapp.inference.request import File

        deadline = time.monotonic() + LONGEST_SECONDS

        def progress(done: int, total: int) -> None:
            if turn is not self._turn:
                raise _Superseded
            if time.monotonic() > deadline:
                raise ValueError(
                    f"That takes over {LONGEST_SECONDS} s here. The qle infer command has no such "
                    "limit."
                )
            self._task.show(Picture({}, {"sequences_progress": f"Inferring: {done / total:.0%}"}))

        def files(of: Upload) -> list[File]:
            return [File(data, name) for name, data in of.files]  # type: ignore[arg-type]

        try:
            request = replace(request, **{key: files(each)[0] for key, each in beside.items()})  # type: ignore[arg-type]
            request.check()
            data = upload.read(lambda limits: request.read(files(upload), limits), MOST_SITES)
            upload.reserve(upload.size + inference_memory.while_inferring(data, request))
            result = request.infer(data, progress, qle.ReadLimits(unpacked_bytes=_MATRIX_BYTES))
            picture = inference_picture.picture(data, result)
            names = [name for name, _ in upload.files]
            upload.files.clear()
            upload.reserve(inference_memory.once_found(result))
        except _Superseded:
            return
        except ValueError as error:
            yield Picture({}, {"sequences_trouble": str(error)})
            return
        if turn is self._turn:
            self._result, self._held, self.file_names = result, upload.memory, names
            yield picture
