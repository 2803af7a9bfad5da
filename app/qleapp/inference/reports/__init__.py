"""The result of an inference as one HTML page that needs no other file and no network."""

from collections.abc import Sequence

import qlecore as qle
from qleapp.inference.reports import contacts, series, stationary
from qleapp.inference.request import Result


def html(result: "Result | qle.AlignmentInference", files: Sequence[str]) -> bytes:
    """Return the page, which names the `files` that were read."""
    if isinstance(result, qle.SeriesInference | qle.Selection | qle.CountInference):
        report = series.report(result, files)
    elif isinstance(result, qle.AlignmentInference):
        report = contacts.report(result, files)
    else:
        report = stationary.report(result, files)
    return report.html().encode(errors="replace")
