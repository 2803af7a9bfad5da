"""Inference from a visitor's own sequences."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import qlecore as qle
from qleapp.dashboard.transfers.transfer import Transfer
from qleapp.dashboard.transfers.uploads import Upload, own_landscape
from qleapp.live.frame import Picture, merged
from qleapp.live.jobs.job import Steps
from qleapp.live.run.controller import Controller
from qleapp.live.scheduling.admission import Reservation
from qlecore.landscapes import RATES

if TYPE_CHECKING:
    from qleapp.inference.request import Request, Result

MOST_SITES = 200
# Other visitors' files wait meanwhile.
LONGEST_SECONDS = 60
_MATRIX_BYTES = 4_000_000


class _Superseded(Exception):
    pass


class SequenceInference(Transfer):
    busy_fact = "inferring"
    file_names: Sequence[str] = ()
    _held: Reservation | None = None
    _outcome: "Result | None" = None
    _found = Picture({}, {})  # what the card shows of the outcome
    _attempt: object = None

    @property
    def outcome(self) -> "Result":
        if self._outcome is None:
            raise ValueError("Infer a landscape from sequences first.")
        return self._outcome

    @property
    def found(self) -> "qle.Inference":
        """The result, of a method that gives a landscape."""
        if isinstance(result := self.outcome, qle.Selection):
            raise ValueError("MPL with all alleles gives no landscape. Choose another method.")
        if isinstance(result, qle.CountInference):
            raise ValueError("Allele counts give fields alone, and no landscape.")
        return result

    def bytes_to_write(self) -> int:
        """Return about the most memory that writing any file of the result takes."""
        from qleapp.inference.memory import while_writing

        return while_writing(self.outcome)

    def infer(self, upload: Upload, request: "Request", beside: Mapping[str, Upload]) -> None:
        """`beside` holds the request's own files, by the names of its fields.

        The last result stays until there is a new one, so a refused upload costs nothing.
        """
        self._attempt = object()
        self.start(self._infer(self._attempt, upload, request, dict(beside)))

    def stop(self) -> None:
        """Give up the upload that is being worked on, and keep the last result."""
        self._attempt = None
        self.start(iter([self._found]))

    def cancel(self) -> None:
        self._attempt = self._outcome = self._held = None
        self._found = Picture({}, {})
        super().cancel()

    def simulate(self) -> None:
        """Make the inferred landscape that of the live run, at the rates it was inferred with."""

        def use(controller: Controller) -> None:
            found, model = self.found, self.found.model
            numbers = {key: getattr(model, key) for key in RATES}
            if found.N_origin == "given" and math.isfinite(found.N):
                numbers["N"] = round(found.N)
            own = own_landscape(found.landscape, "the inferred landscape", model.circular)
            controller.use_landscape(own, **numbers)

        self.handle.post(use)

    def _beside_the_result(self, **facts: str) -> Picture:
        return merged((self._found, Picture({}, facts)))

    def _infer(
        self, attempt: object, upload: Upload, request: "Request", beside: Mapping[str, Upload]
    ) -> Steps:
        yield self._beside_the_result(sequences_progress="Reading…")
        # Only a visitor who uploads sequences makes the server load the methods.
        from qleapp.dashboard.transfers import inference_picture
        from qleapp.inference import memory as inference_memory
        from qleapp.inference.request import Data, File
        from qleapp.inference.sheets import sheet_among

        deadline = time.monotonic() + LONGEST_SECONDS

        def progress(done: int, total: int) -> None:
            if attempt is not self._attempt:
                raise _Superseded
            if time.monotonic() > deadline:
                raise ValueError(
                    f"That takes over {LONGEST_SECONDS} s here. The qle infer command has no such "
                    "limit."
                )
            self.show(self._beside_the_result(sequences_progress=f"Inferring: {done / total:.0%}"))

        def files(of: Upload) -> list[File]:
            return [File(data, name) for name, data in of.files]  # type: ignore[arg-type]

        names: list[str] = []

        def read(limits: "qle.ReadLimits") -> Data:
            chosen = files(upload)
            if sheet := sheet_among(chosen, request.headings, limits):
                request.sample_sheet = sheet
                request.check()
            chosen = [file for file in chosen if file is not sheet]
            names[:] = [str(file.name) for file in chosen]
            return request.read(chosen, limits)

        try:
            vars(request).update({key: files(each)[0] for key, each in beside.items()})
            request.check()
            data = upload.read(read, MOST_SITES)
            upload.reserve(upload.size + inference_memory.while_inferring(data, request))
            result = request.infer(data, progress, qle.ReadLimits(unpacked_bytes=_MATRIX_BYTES))
            source = inference_picture.source(names, request)
            picture = inference_picture.picture(data, result, source)
            upload.files.clear()
            upload.reserve(inference_memory.once_found(result))
        except _Superseded:
            return
        except ValueError as error:
            if attempt is self._attempt:
                kept = " The result below is the earlier one." if self._outcome else ""
                yield self._beside_the_result(sequences_trouble=f"{str(error).rstrip('.')}.{kept}")
            return
        if attempt is self._attempt:
            self._outcome, self._held, self.file_names = result, upload.memory, names
            self._found = picture
            yield picture
