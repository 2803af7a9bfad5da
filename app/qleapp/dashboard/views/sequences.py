"""A landscape inferred from a visitor's own sequences."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from html import escape
from typing import Any

import param

from qleapp.dashboard.page.files_dialog import download_button
from qleapp.dashboard.plotting.matrix import Matrix
from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.transfers.inference_form import FILES, InferenceOptions
from qleapp.dashboard.transfers.sequences import MOST_SITES
from qleapp.dashboard.transfers.uploads import Upload
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import FilePicker, text
from qleapp.dashboard.ui.regions import region
from qleapp.dashboard.views.time_series import Coefficients, Trajectories
from qleapp.live.frame import Frame

_HELP = r"""
Give aligned sequences of one population. Each variable site is coded as its major allele against
the rest. $\mu$, $r$ and $\rho$ come from the sliders, or from **More options**.

**One sample** gives the couplings $f_{ij}$ that would hold its correlations steady, so the
population must be stationary and recombine often. The errors allow for sampling and for drift. The
population size is fitted on the premise that most pairs are uncoupled: give it if you know it.

**A time series** needs neither. Its times come from the files, from a list or from a sample sheet.
The plots show the sampled frequencies beside a simulation of the inferred landscape, and each
selection coefficient, $2f_i$, with its 95% interval. The method builds on the marginal path
likelihood (MPL) of Sohail, Louie, McKay and Barton.

A star marks an estimate that chance would give in about one data set of 20. A clonal, closely
related or structured sample gets no stars, and the reason instead.
"""

_CAUTION = (
    "<p>μ, r and ρ are inputs: the sliders set them. Without times, the population must be "
    "stationary and in quasi-linkage equilibrium.</p>"
)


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
    plots = (Trajectories, Coefficients, CouplingMap)
    section = "inference"
    caption = "sequences_caption"
    warning = "sequences_trouble"

    state = param.Dict(default={}, doc="Whether inference is under way, and what it found.")

    def __init__(self, *arguments: Any, **params: Any) -> None:
        super().__init__(*arguments, **params)
        receivers = self.dashboard.uploads.receivers
        receivers["sequences"] = self._infer
        for key in FILES:
            receivers[key] = partial(self._take_file, key)

    @cached_property
    def options(self) -> InferenceOptions:
        return InferenceOptions()

    def parts(self) -> Parts:
        dashboard, inference = self.dashboard, self.dashboard.sequences
        picker = FilePicker.of(dashboard.visit.key, "sequences", "Sequence files", button="Infer")
        cancel = widgets.button("cancel-inference", "Cancel", inference.cancel)
        others = region("outcome")  # filled when it is first opened
        others.visible = False

        def unfold() -> None:
            others.objects = others.objects or [self.options.other_widgets(dashboard.visit.key)]
            others.visible = not others.visible
            more.label = "Fewer options" if others.visible else "More options"

        more = widgets.button("more-options", "More options", unfold, "link")
        headline, table, notes = text("", "headline"), text("", "pairs"), text("", "findings")
        of_landscape = (
            widgets.button("simulate", "Simulate this landscape", inference.simulate, "primary"),
            download_button(dashboard, "inferred", "Landscape (CSV)"),
            download_button(dashboard, "pairs", "Pairs (CSV)"),
        )
        of_any = (
            download_button(dashboard, "sites", "Sites (CSV)"),
            download_button(dashboard, "report", "Report (HTML)"),
        )
        outcome = region("outcome", region("buttons", *of_landscape, *of_any), notes)

        def show(*events: object) -> None:
            findings = self.state.get("findings")
            cancel.visible = bool(self.state.get("inferring"))
            table.visible = outcome.visible = bool(findings)
            headline.visible = bool(findings and (findings["headline"] or findings["caption"]))
            if findings:
                words = {"h3": findings["headline"], "p": findings["caption"]}
                headline.object = "".join(
                    f"<{tag}>{escape(each)}</{tag}>" for tag, each in words.items() if each
                )
                table.object = "".join(
                    _table(title, headers, rows, len(findings["tables"]))
                    for title, headers, rows in findings["tables"]
                )
                notes.object = _list(findings["notes"])
                for button in of_landscape:
                    button.visible = findings["has_landscape"]

        self.param.watch(show, "state")
        show()
        form = region("buttons", *self.options.main_widgets(), more, picker, cancel)
        return {"above": [form, others, text(_CAUTION), headline], "beside": [table, outcome]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        facts = frame.picture.facts
        state = {key: facts.get(key) for key in ("inferring", "findings")}
        if state != self.state:
            self.state = state
        limit = (
            f"An alignment, phased VCF or a 0/1 table, up to "
            f"{self.dashboard.host.admission.limits.upload_mb} MB and {MOST_SITES} variable "
            "sites: one sample, or a time series."
        )
        return {"sequences_caption": facts.get("sequences_progress", limit), "findings": None}

    def _infer(self, upload: Upload) -> None:
        self.dashboard.sequences.start(
            upload, self.options.request(self.settings), self.options.files
        )

    def _take_file(self, key: str, upload: Upload) -> None:
        self.options.take_file(key, upload)


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], tables: int) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    table = f"<table><thead>{row('th', headers)}</thead><tbody>{body}</tbody></table>"
    size = " half" if tables > 1 else ""
    return f'<div class="scroll{size}" tabindex="0" role="group" aria-label="{title}">{table}</div>'


def _list(notes: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>"
