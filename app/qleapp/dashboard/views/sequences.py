"""A landscape inferred from a visitor's own sequences."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from html import escape
from itertools import chain
from typing import Any

import param

from qleapp.dashboard.plotting.view import Parts, View
from qleapp.dashboard.transfers.downloads import download_button
from qleapp.dashboard.transfers.sequences import MOST_SITES, SequenceInference
from qleapp.dashboard.transfers.uploads import Upload, Uploads
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import FilePicker, text
from qleapp.dashboard.ui.regions import region
from qleapp.dashboard.views.help import help_text
from qleapp.dashboard.views.inference_form import InferenceForm
from qleapp.dashboard.views.upload_plots import PLOTS
from qleapp.inference.options import FILES
from qleapp.live.frame import Frame

_CAUTION = (
    "<p>If the method needs μ, r and ρ, the sliders set them, unless you type them under More "
    "options. Without times, the population must be stationary and in quasi-linkage "
    "equilibrium.</p>"
)

_LONGEST_NUMBER = 9  # A longer word in a table is a name, and may be broken to fit.


class Sequences(View):
    key = "sequences"
    title = "Your own sequences"
    help = help_text("sequences")
    plots = PLOTS
    section = "inference"
    caption = "sequences_caption"
    warning = "sequences_trouble"

    state = param.Dict(default={}, doc="Whether inference is under way, and what it found.")

    def __init__(self, *arguments: Any, **params: Any) -> None:
        super().__init__(*arguments, **params)
        receivers = self.handle.job(Uploads).receivers
        receivers["sequences"] = self._infer
        for key in FILES:
            receivers[key] = partial(self._take_file, key)

    @cached_property
    def options(self) -> InferenceForm:
        return InferenceForm()

    def parts(self) -> Parts:
        handle, inference = self.handle, self.handle.job(SequenceInference)
        picker = FilePicker.of(handle.key, "sequences", "Sequence files", button="Infer")
        cancel = widgets.button("cancel-inference", "Cancel", inference.stop)
        others = region("outcome")  # filled when it is first opened
        others.visible = False

        def unfold() -> None:
            others.objects = others.objects or [self.options.other_widgets(handle.key)]
            others.visible = not others.visible
            more.label = "Fewer options" if others.visible else "More options"

        more = widgets.button("more-options", "More options", unfold, "link")
        headline, table, notes = text("", "headline"), text("", "pairs"), text("", "findings")
        simulate = widgets.button(
            "simulate", "Simulate this landscape", inference.simulate, "primary"
        )
        by_output = {
            "landscape": [simulate, download_button(handle, "inferred", "Landscape (CSV)")],
            "pairs": [download_button(handle, "pairs", "Pairs (CSV)")],
            "sites": [download_button(handle, "sites", "Sites (CSV)")],
        }
        report = download_button(handle, "report", "Report (HTML)")
        outcome = region("outcome", region("buttons", *chain(*by_output.values()), report), notes)

        def show(*events: object) -> None:
            findings = self.state.get("findings")
            cancel.visible = bool(self.state.get("inferring"))
            headline.visible = table.visible = outcome.visible = bool(findings)
            if findings:
                caption = f"{findings['source']}. {findings['caption']}"
                words = {"h3": findings["headline"], "p": caption}
                headline.object = "".join(
                    f"<{tag}>{escape(each)}</{tag}>" for tag, each in words.items() if each
                )
                table.object = "".join(
                    _table(title, headers, rows, len(findings["tables"]))
                    for title, headers, rows in findings["tables"]
                )
                notes.object = _list(findings["notes"])
                for output, buttons in by_output.items():
                    for button in buttons:
                        button.visible = output in findings["outputs"]

        self.param.watch(show, "state")
        show()
        form = region("buttons", *self.options.main_widgets(), more, picker, cancel)
        above = [form, self.options.files_in_use(), others, text(_CAUTION), headline]
        return {"above": above, "beside": [table, outcome]}

    def facts(self, frame: Frame) -> Mapping[str, Any]:
        facts = frame.picture.facts
        state = {"inferring": facts.get("inferring"), "findings": facts.get("_findings")}
        if state != self.state:
            self.state = state
        limit = (
            f"An alignment, phased VCF or a 0/1 table, up to "
            f"{self.handle.limits.upload_mb} MB and {MOST_SITES} variable "
            "sites: one sample, or a time series. Or allele counts over time, of more sites. "
            "Or a protein's alignment, for its coupled pairs. "
            "A sample sheet can be chosen together with its data."
        )
        return {"sequences_caption": facts.get("sequences_progress", limit)}

    def _infer(self, upload: Upload) -> None:
        request = self.options.request(self.settings)
        self.handle.job(SequenceInference).infer(upload, request, self.options.files)

    def _take_file(self, key: str, upload: Upload) -> None:
        self.options.take_file(key, upload)


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], tables: int) -> str:
    def cell(tag: str, text: str) -> str:
        is_long = any(len(word) > _LONGEST_NUMBER for word in text.split())
        look = ' class="long"' if is_long else ""
        return f"<{tag}{look}>{escape(text)}</{tag}>"

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(cell(tag, text) for text in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    table = f"<table><thead>{row('th', headers)}</thead><tbody>{body}</tbody></table>"
    size = " half" if tables > 1 else ""
    return f'<div class="scroll{size}" tabindex="0" role="group" aria-label="{title}">{table}</div>'


def _list(notes: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>"
