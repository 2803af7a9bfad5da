"""The options of `qle infer`, as a form for the upload of sequences."""

from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn
import param

from qleapp.dashboard.transfers.uploads import Upload
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import FilePicker, text
from qleapp.dashboard.ui.regions import region
from qleapp.live.settings import Settings

if TYPE_CHECKING:
    from qleapp.inference.request import Request

FILES = {"sample_sheet": "Sample sheet", "mutation_matrix": "Mutation matrix, for MPL"}
_MOST_RESAMPLES = 500
_MOST_FILE_BYTES = 4_000_000
_UNSET = "unset"  # a menu shows None as a blank
_ON_CARD = ("method", "N", "circular")


def _box(label: str, blank: str) -> Any:
    """Text, since a blank stands for the default."""
    return param.String("", label=label, doc=blank)


def _choice(label: str, **objects: str) -> Any:
    return param.Selector(objects=objects, label=label)


class InferenceOptions(param.Parameterized):
    """Each parameter is the field of `Request` that has its name."""

    method: Any = param.Selector(
        objects={
            "By the data": _UNSET,
            "Closure": "closure",
            "First order": "first-order",
            "KNS": "kns",
            "Time series": "series",
            "MPL, all alleles": "mpl",
        }
    )
    N = _box("Population size", "fitted")
    circular = param.Boolean(False)
    mu = _box("μ", "the slider's")
    r = _box("r", "the slider's")
    rho = _box("ρ", "the slider's")
    length = _box("Length of a circle", "the file's")
    times = _box("Times of the files", "0, 20, 40")
    generation_days = _box("Days a generation", "for dates")
    gamma = _box("Ridge γ of plain MPL", "none")
    min_frequency = _box("Least minor allele", "0.05; series 0")
    max_missing = _box("Most missing calls", "0.2")
    resamples = _box("Resamples", "100")
    seed = _box("Seed of the resamples", "0")
    alphabet = _choice("Alphabet", Auto=_UNSET, DNA="dna", Protein="protein")
    unphased = _choice("Unphased calls", Refuse="refuse", Missing="missing")
    plus = _choice("The + allele", Auto="auto", Major="major")
    rows = _choice("A table's rows", Auto="auto", Genomes="genomes", Sites="sites")
    fields_only = param.Boolean(False, label="Fit no couplings to a series")
    counts = param.Boolean(True, label="Weigh records by their counts")
    regularise = param.Boolean(True, label="Regularise")
    files = param.Dict(default={}, doc="The uploads of `FILES`, which keep their memory reserved.")

    def take_file(self, key: str, upload: Upload) -> None:
        if upload.size > _MOST_FILE_BYTES:
            raise ValueError(f"That file may hold {_MOST_FILE_BYTES // 1_000_000} MB.")
        self.files = self.files | {key: upload}

    def request(self, settings: Settings) -> "Request":
        """Return the options as they stand, less the files. Raises ValueError."""
        from qleapp.inference.request import Request  # which loads the methods

        values: dict[str, Any] = {"mu": settings.mu, "r": settings.r, "rho": settings.rho}
        for key in self._keys():
            value = getattr(self, key)
            if type(self.param[key]) is not param.String:
                values[key] = None if value == _UNSET else value
            elif value.strip():
                values[key] = value if key == "times" else self._number(key, value)
        if values.get("resamples", 0) > _MOST_RESAMPLES:
            raise ValueError(f"The dashboard takes up to {_MOST_RESAMPLES} resamples.")
        return Request(**values)

    def main_widgets(self) -> list[pn.viewable.Viewable]:
        return [self._widget(key) for key in _ON_CARD]

    def other_widgets(self, feed: str) -> pn.viewable.Viewable:
        chosen = text("", "chosen-files")
        forget = widgets.button(
            "forget-files", "Remove", lambda: self.param.update(files={}), "small"
        )

        def show(*events: object) -> None:
            names = (f"{FILES[key]}: {each.files[0][0]}" for key, each in self.files.items())
            chosen.object = f"<p>{escape('. '.join(names))}</p>"
            chosen.visible = forget.visible = bool(self.files)

        self.param.watch(show, "files")
        show()
        fields = [self._widget(key) for key in self._keys() if key not in _ON_CARD]
        pickers = [FilePicker.of(feed, key, label) for key, label in FILES.items()]
        return region("options", *fields, *pickers, chosen, forget)

    def _keys(self) -> list[str]:
        return [key for key in type(self).param if key not in ("name", "files")]

    def _widget(self, key: str) -> pn.viewable.Viewable:
        parameter = self.param[key]
        if type(parameter) is not param.String:
            return widgets.for_parameter(parameter)
        look = widgets.look("field", f"option-{key}", "option")
        return pn.widgets.TextInput.from_param(
            parameter, placeholder=parameter.doc, description=None, max_length=2000, **look
        )

    def _number(self, key: str, typed: str) -> float:
        try:
            return float(typed)
        except ValueError:
            raise ValueError(
                f"{self.param[key].label} must be a number such as 0.5 or 1e4, with no separators, "
                f"not {typed[:40]!r}."
            ) from None
