"""What every report holds, and how it becomes a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bokeh.models import Plot

import qlecore as qle
from qleapp import standalone
from qleapp.inference.findings import Table

LISTED_ROWS = 15
_LISTED_SITES = 12


class Figure(NamedTuple):
    title: str
    caption: str
    plot: Plot


@dataclass(frozen=True, kw_only=True)
class Report:
    """`headline` is the finding in a sentence; `in_doubt` sets it as a warning."""

    title: str
    files: Sequence[str]
    headline: str
    in_doubt: bool
    figures: Sequence[Figure]
    tables: Sequence[Table]
    read: str
    samples: Sequence[str] = ()
    dropped: Mapping[str, Sequence[str]]
    warnings: Sequence[str]
    assumptions: Sequence[str]

    def html(self) -> str:
        plots, about = [figure.plot for figure in self.figures], {"version": qle.__version__}
        return standalone.render(__package__, plots, report=self, listed=_LISTED_SITES, **about)
