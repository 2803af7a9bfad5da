"""The Files dialog."""

from collections.abc import Mapping

import panel as pn

from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.transfers.downloads import download_button
from qleapp.dashboard.transfers.uploads import INDEX_BASE_LABEL, Uploads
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
_SHAPES = {"what the file says, or else linear": None, "linear": False, "circular": True}
_OPENED = {
    "run": "A saved run",
    "landscape": "A landscape: CSV, TSV or NumPy, as a matrix or a list of i, j, value",
    "founders": "Founders to start from: FASTA or VCF",
}


def files_dialog(handle: RunHandle) -> Dialog:
    def menu(key: str, label: str, values: Mapping[str, object]) -> pn.widgets.Select:
        """Return a menu that sets an attribute of the uploads."""
        look = widgets.look("field", key.replace("_", "-"))
        select = pn.widgets.Select(label=label, options=list(values), **look)
        uploads = handle.job(Uploads)
        select.param.watch(lambda event: setattr(uploads, key, values[event.new]), "value")
        return select

    most_mb = handle.limits.upload_mb
    parts = [
        text("<h3>Save</h3>"),
        region("buttons", *(download_button(handle, *entry) for entry in _SAVED.items())),
        text(
            "<p>Each plot's own download button gives it as PNG or SVG, and its data as CSV.</p>"
            "<h3>Open</h3>"
        ),
        *(FilePicker.of(handle.key, what, label) for what, label in _OPENED.items()),
        menu("index_base", INDEX_BASE_LABEL, _INDEX_BASES),
        menu("circular", "The landscape's chromosome is", _SHAPES),
        text(f"<p>Up to {most_mb} MB and 512 loci. Sequences go to the Inference view.</p>"),
    ]
    return Dialog(parts=parts, options={"title": "Files"}, css_classes=["dialog"], margin=0)
