"""Inference from a visitor's own sequences."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import qlecore as qle
from qleapp.dashboard.transfers.transfer import Transfer
from qleapp.dashboard.transfers.uploads import Upload, own_landscape
from qleapp.inference.memory import FOR_A_REPORT
from qleapp.inference.methods import Method, as_field
from qleapp.inference.request import File, Request
from qleapp.live.frame import BLANK, Picture, merged
from qleapp.live.jobs.job import Steps
from qleapp.live.run.controller import Controller
from qleapp.live.scheduling.admission import Reservation
from qlecore.landscapes import RATES
from qlecore.option_names import options_named

MOST_SITES = 200
# Other visitors' files wait meanwhile.
LONGEST_SECONDS = 60
_MATRIX_BYTES = 4_000_000


class _Superseded(Exception):
    pass


class _Finding(NamedTuple):
    method: Method[Any, Any]
    result: "qle.Result"
    file_names: Sequence[str]
    picture: Picture  # what the card shows of it
    memory: Reservation  # which counts for as long as the result is kept


class SequenceInference(Transfer):
    busy_fact = "inferring"
    _finding: _Finding | None = None
    _attempt: object = None

    @property
    def outcome(self) -> "qle.Result":
        return self._last().result

    def _last(self) -> _Finding:
        if self._finding is None:
            raise ValueError("Infer a landscape from sequences first.")
        return self._finding

    @property
    def landscape(self) -> "qle.Landscape":
        if (landscape := self.outcome.landscape) is None:
            raise ValueError("This result has no landscape. Choose another method, or give rates.")
        return landscape

    def report_writer(self) -> Callable[[], bytes]:
        """Return a function that makes the report of the present result, on any thread."""
        from qleapp.inference.reports import html  # Bokeh's plotting loads slowly

        last = self._last()
        return partial(html, last.method, last.result, last.file_names)

    def bytes_to_write(self) -> int:
        """Return about the most memory that writing any file of the result takes."""
        last = self._last()
        return FOR_A_REPORT + last.method.bytes_to_write(last.result)

    def infer(self, upload: Upload, request: Request, beside: Mapping[str, Upload]) -> None:
        """`beside` holds the request's own files, by the names of its fields.

        The last result stays until there is a new one, so a refused upload costs nothing.
        """
        self._attempt = object()
        self.start(self._infer(self._attempt, upload, request, dict(beside)))

    def stop(self) -> None:
        """Give up the upload that is being worked on, and keep the last result."""
        self._attempt = None
        self.start(iter([self._beside_the_result()]))

    def cancel(self) -> None:
        self._attempt = self._finding = None
        super().cancel()

    def simulate(self) -> None:
        """Make the inferred landscape that of the live run, at the rates it was inferred with."""

        def use(controller: Controller) -> None:
            landscape, used = self.landscape, self.outcome.to_dict(0)
            if not isinstance(used["mu"], float):
                raise ValueError("The dashboard has one rate of mutation, and runs no matrix.")
            numbers = {key: used[key] for key in RATES}
            if used["N_origin"] == "given" and math.isfinite(used["N"]):
                numbers["N"] = round(used["N"])
            own = own_landscape(landscape, "the inferred landscape", landscape.circular)
            controller.use_landscape(own, **numbers)

        self.handle.post(use)

    def _beside_the_result(self, **facts: str) -> Picture:
        return merged((self._finding.picture if self._finding else BLANK, Picture({}, facts)))

    def _infer(
        self, attempt: object, upload: Upload, request: Request, beside: Mapping[str, Upload]
    ) -> Steps:
        yield self._beside_the_result(sequences_progress="Reading…")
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

        request = request.adding(**{key: _files(each)[0] for key, each in beside.items()})
        try:
            with options_named(as_field):
                finding = _find(upload, request, progress)
        except _Superseded:
            return
        except ValueError as error:
            if attempt is self._attempt:
                kept = " The result below is the earlier one." if self._finding else ""
                yield self._beside_the_result(sequences_trouble=f"{str(error).rstrip('.')}.{kept}")
            return
        if attempt is self._attempt:
            self._finding = finding
            yield finding.picture


def _files(upload: Upload) -> list[File]:
    return [File(data, name) for name, data in upload.files]  # type: ignore[arg-type]


def _find(upload: Upload, request: Request, progress: Callable[[int, int], None]) -> _Finding:
    # Only a visitor who uploads sequences makes the server load the readers and SciPy.
    from qleapp.dashboard.transfers import inference_picture
    from qleapp.inference.analysis import Analysis
    from qleapp.inference.sheets import sheet_among

    request = replace(request, limits=qle.ReadLimits(unpacked_bytes=_MATRIX_BYTES))

    def read(limits: "qle.ReadLimits") -> tuple[Analysis, list[str], Any]:
        files = _files(upload)
        sheet = sheet_among(files, request.headings, limits)
        analysis = Analysis(request.adding(sample_sheet=sheet) if sheet else request)
        files = [file for file in files if file is not sheet]
        return analysis, [str(file.name) for file in files], analysis.read(files, limits)

    analysis, names, data = upload.read(read, MOST_SITES)
    method = analysis.method
    upload.reserve(upload.size + method.bytes_to_infer(analysis.request, data))
    result = analysis.infer(data, progress)
    source = inference_picture.source(names, analysis.request)
    picture = inference_picture.picture(method, result, source, analysis.warnings)
    upload.files.clear()
    upload.reserve(method.bytes_to_keep(result))
    return _Finding(method, result, names, picture, upload.memory)
