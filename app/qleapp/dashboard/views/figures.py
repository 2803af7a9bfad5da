"""The paper's figures, drawn with HoloViews once for all visitors."""

import threading
from collections.abc import Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import panel as pn

from qleapp.dashboard.plotting import chart
from qleapp.dashboard.plotting.plot import Plot
from qleapp.dashboard.plotting.ranges import Ranges
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.session.deltas import Drawing
from qleapp.dashboard.session.visit import NOT_UNDERSTOOD
from qleapp.dashboard.transfers.transfer import Transfer
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Card, text
from qleapp.dashboard.ui.regions import region
from qleapp.live.frame import Frame, Layer, Picture
from qleapp.live.jobs.job import Steps
from qleapp.live.settings import Settings

_INTRODUCTION = (
    "<p>The figures of Mauri, Cocco and Monasson, “Gaussian Closure Scheme in the Quasi-Linkage "
    "Equilibrium Regime of Evolving Genome Populations”, recomputed by <code>qle figures</code>."
    "</p>"
)
_SOURCE = "Recomputed with the model of Mauri, Cocco and Monasson"
_drawing = threading.Lock()


class _Figure(NamedTuple):
    number: int
    title: str
    caption: str
    settings: dict[str, Any]
    panels: dict[str, Drawing]
    tables: Mapping[str, Mapping[str, Layer]]  # each panel's data, by series


class _Panel(Plot):
    """Answers for a panel when it is downloaded. The gallery draws it, once for all visitors."""

    def __init__(self, view: View, table: Mapping[str, Layer]) -> None:
        super().__init__(view)
        self._table = table

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        return self._table

    def subtitle(self, frame: Frame) -> str:
        return _SOURCE

    def built(self, settings: Settings, *, for_export: bool = False) -> Any:
        raise ValueError(NOT_UNDERSTOOD)  # the page exports the chart that it has


class _Gallery(Transfer):
    _count = 0

    def drawn(self) -> list[_Figure]:
        """Return the figures so far, and see to the rest."""
        self.want(True, self._draw)
        return [_figure(index) for index in range(self._count)]

    def _draw(self) -> Steps:
        # HoloViews and xarray take a second to load, which the opening view should not wait for.
        from qleapp.figures.gallery import shipped

        for index in range(total := len(shipped())):
            with _drawing:
                _figure(index)
            self._count = index + 1
            yield Picture({}, {"figures_done": self._count == total})


class Figures(View):
    key = "figures"
    title = "Figures"
    section = "figures"

    def __init__(self, *arguments: Any, **params: Any) -> None:
        super().__init__(*arguments, **params)
        self._columns: list[pn.Row] = []

    def card(self) -> pn.viewable.Viewable:
        column = region("view-figures", text(_INTRODUCTION), text("<p>Drawing the figures…</p>"))
        self._columns.append(column)
        return column

    def drawings(self, frame: Frame) -> dict[str, Drawing]:
        figures = self.handle.job(_Gallery).drawn()
        return {name: panel for figure in figures for name, panel in figure.panels.items()}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        for column in self._columns:
            if new := self.handle.job(_Gallery).drawn()[len(column) - 2 :]:
                *earlier, waiting = column.objects
                column.objects = [*earlier, *map(self._card_of, new), waiting]
            column.objects[-1].visible = not frame.picture.facts.get("figures_done")
        return {}

    def _card_of(self, figure: _Figure) -> Card:
        run = widgets.button(
            "run-live", "Run it live", partial(self.handle.load, figure.settings), "small"
        )
        title, panels = f"Figure {figure.number}. {figure.title}", enumerate(figure.panels, 1)
        self.own_plots |= {name: _Panel(self, table) for name, table in figure.tables.items()}
        content = {
            "title": title,
            "plots": {name: f"{title}, panel {index}" for index, name in panels},
            "paragraphs": figure.caption.split("\n\n"),
        }
        return Card.of(self.handle.key, f"figure-{figure.number}", content, {"header": [run]})


@cache
def _figure(index: int) -> _Figure:
    import holoviews as hv

    from qleapp.figures.gallery import shipped
    from qleapp.figures.style import tidy

    entry = shipped()[index]
    panels, tables = {}, {}
    for number, plot in enumerate(entry.plots(), 1):
        name, figure = f"figure-{entry.number}-{number}", hv.render(plot, backend="bokeh")
        chart.add_titles(figure, visible=False)
        panels[name] = Drawing(chart.packed(figure, still=True), {}, Ranges())
        tables[name] = tidy(plot, figure.xaxis[0].axis_label, figure.yaxis[0].axis_label)
    return _Figure(entry.number, entry.title, entry.caption, entry.settings, panels, tables)
