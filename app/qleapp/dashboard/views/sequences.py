"""A landscape inferred from a visitor's own sequences."""

from collections.abc import Mapping
from html import escape
from typing import Any

import param

from qleapp.dashboard import widgets
from qleapp.dashboard.components import FilePicker, text
from qleapp.dashboard.files.dialog import download_button
from qleapp.dashboard.files.sequences import MOST_SITES
from qleapp.dashboard.files.uploads import Upload
from qleapp.dashboard.matrix import Matrix
from qleapp.dashboard.regions import region
from qleapp.dashboard.styles import METHODS
from qleapp.dashboard.view import Parts, View
from qleapp.live.frame import Frame
from qleapp.live.settings import Settings

_HELP = r"""
Give aligned sequences of one population. Each variable site is coded as its major allele against
the rest, and the couplings $f_{ij}$ are those that would hold the observed correlations steady.

The **map** shows all couplings, and the **table** the pairs that stand out most, with standard
errors from resampling the genomes.

Read them with care. $\mu$, $r$ and $\rho$ come from the sliders and set the scale of the answer.
The population must be stationary and recombine often. Shared ancestry and population structure
also make correlations, and this method cannot tell them from selection.
"""

_CAUTION = (
    "<p>μ, r and ρ are inputs: the sliders set them. The method assumes a stationary population "
    "in quasi-linkage equilibrium, and shared ancestry makes correlations too.</p>"
)
_COLUMNS = ("Locus i", "Locus j", "Coupling", "Standard error")


class CouplingMap(Matrix):
    name = "coupling_map"
    title = "Inferred couplings"
    label = "Coupling fᵢⱼ"
    quantity = "coupling"
    series = (("coupling_map", "inferred"),)

    def applies(self, frame: Frame) -> bool:
        return self.name in frame.picture.layers


class Sequences(View):
    key = "sequences"
    title = "Your own sequences"
    help = _HELP
    plots = (CouplingMap,)
    section = "inference"
    caption = "sequences_caption"
    warning = "sequences_trouble"

    method: Any = param.Selector(objects={label: key for key, (label, _) in METHODS.items()})
    circular = param.Boolean(False)
    state = param.Dict(default={}, doc="Whether inference is under way, and what it found.")

    def __init__(self, *arguments: Any, **params: Any) -> None:
        super().__init__(*arguments, **params)
        self.dashboard.uploads.receivers["sequences"] = self._infer

    def parts(self) -> Parts:
        dashboard, inference = self.dashboard, self.dashboard.sequences
        picker = FilePicker.of(dashboard.visit.key, "sequences", "Sequence files", button="Infer")
        cancel = widgets.button("cancel-inference", "Cancel", inference.cancel)
        options = widgets.select(self.param.method), widgets.switch(self.param.circular)
        table, notes = text("", "pairs"), text("", "findings")
        buttons = region(
            "buttons",
            widgets.button("simulate", "Simulate this landscape", inference.simulate, "primary"),
            download_button(dashboard, "pairs", "Pairs (CSV)"),
            download_button(dashboard, "inferred", "Landscape (CSV)"),
        )
        outcome = region("outcome", buttons, notes)

        def show(*events: object) -> None:
            findings = self.state.get("findings")
            cancel.visible = bool(self.state.get("inferring"))
            table.visible = outcome.visible = bool(findings)
            if findings:
                table.object, notes.object = _table(findings["pairs"]), _list(findings["notes"])

        self.param.watch(show, "state")
        show()
        form = region("buttons", *options, picker, cancel)
        return {"above": [form, text(_CAUTION)], "beside": [table, outcome]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        facts = frame.picture.facts
        state = {key: facts.get(key) for key in ("inferring", "findings")}
        if state != self.state:
            self.state = state
        limit = (
            f"Aligned FASTA, phased VCF or a 0/1 table, up to "
            f"{self.dashboard.host.admission.limits.upload_mb} MB and {MOST_SITES} variable "
            "sites. Several files pool."
        )
        return {"sequences_caption": facts.get("sequences_progress", limit), "findings": None}

    def _infer(self, upload: Upload) -> None:
        settings = Settings(**self.settings.values())
        self.dashboard.sequences.start(upload, settings, method=self.method, circular=self.circular)


def _table(pairs: list[tuple[str, ...]]) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", pair) for pair in pairs)
    table = f"<table><thead>{row('th', _COLUMNS)}</thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll" tabindex="0" role="group" aria-label="Ranked pairs">{table}</div>'


def _list(notes: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>"
