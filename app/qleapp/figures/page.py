"""The figures as one HTML page that needs no other file and no network."""

from collections.abc import Sequence

import holoviews as hv

from qleapp import standalone
from qleapp.figures.gallery import Entry, file_name


def render(entries: Sequence[Entry]) -> str:
    plots = {
        f"{entry.number}.{index}": hv.render(plot, backend="bokeh")
        for entry in entries
        for index, plot in enumerate(entry.plots())
    }
    run = entries[0].data.attrs
    return standalone.render(__package__, plots, entries=entries, run=run, file_name=file_name)
