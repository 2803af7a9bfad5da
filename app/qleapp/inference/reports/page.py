"""What every report holds, and how it becomes a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

import jinja2
from bokeh.embed import components
from bokeh.models import Plot
from bokeh.resources import Resources

import qlecore as qle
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
    dropped: Mapping[str, Sequence[str]]
    warnings: Sequence[str]
    assumptions: Sequence[str]

    def html(self) -> str:
        script, divs = components([figure.plot for figure in self.figures])
        files = resources.files(__package__)
        template = jinja2.Template(files.joinpath("page.html").read_text("utf-8"), autoescape=True)
        return template.render(
            report=self,
            figures=zip(self.figures, divs, strict=True),
            listed=_LISTED_SITES,
            version=qle.__version__,
            css=files.joinpath("page.css").read_text("utf-8"),
            bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
            script=script,
        )
