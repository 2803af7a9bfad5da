"""The result of an inference as one HTML page that needs no other file and no network."""

from collections.abc import Sequence
from typing import Any

import qlecore as qle
from qleapp import standalone
from qleapp.inference.methods import Method
from qleapp.inference.reports.plots import drawn

_LISTED_ROWS = 15
_LISTED_NAMES = 12


def html(method: Method[Any, Any], result: "qle.Result", files: Sequence[str]) -> bytes:
    """Return the page, which names the `files` that were read."""
    graphics = [graphic for plot in method.plots if (graphic := plot(result))]
    page = standalone.render(
        __package__,
        list(map(drawn, graphics)),
        method=method,
        result=result,
        files=files,
        graphics=graphics,
        tables=result.tables(_LISTED_ROWS),
        listed=_LISTED_NAMES,
        version=qle.__version__,
    )
    return page.encode(errors="replace")
