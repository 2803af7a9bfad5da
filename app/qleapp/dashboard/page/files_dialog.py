"""The Files dialog."""

import panel as pn
import param

from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.transfers.downloads import download_button
from qleapp.dashboard.transfers.uploads import Uploads
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import Dialog, FilePicker, text
from qleapp.dashboard.ui.regions import region

_SAVED = {
    "run": "Run (NetCDF)",
    "snippet": "Python snippet",
    "landscape": "Landscape (CSV)",
    "fasta": "Genomes (FASTA)",
    "table": "Genomes (CSV)",
}
_INDEX_BASES = {"what the file shows": None, "0": 0, "1": 1}
_OPENED = {
    "run": "A saved run",
    "landscape": "A landscape: CSV, TSV or NumPy, as a matrix or a list of i, j, value",
}


def files_dialog(handle: RunHandle) -> Dialog:
    index_base = pn.widgets.Select(
        label="The list numbers its loci from",
        options=list(_INDEX_BASES),
        **widgets.look("field", "index-base"),
    )

    def choose_base(event: param.parameterized.Event) -> None:
        handle.job(Uploads).index_base = _INDEX_BASES[event.new]

    index_base.param.watch(choose_base, "value")
    most_mb = handle.limits.upload_mb
    parts = [
        text("<h3>Save</h3>"),
        region("buttons", *(download_button(handle, *entry) for entry in _SAVED.items())),
        text(
            "<p>Each plot's own download button gives it as PNG or SVG, and its data as CSV.</p>"
            "<h3>Open</h3>"
        ),
        *(FilePicker.of(handle.key, what, label) for what, label in _OPENED.items()),
        index_base,
        text(f"<p>Up to {most_mb} MB and 512 loci. Sequences go to the Inference view.</p>"),
    ]
    return Dialog(parts=parts, options={"title": "Files"}, css_classes=["dialog"], margin=0)
