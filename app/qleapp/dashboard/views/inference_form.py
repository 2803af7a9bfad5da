"""The options of `qle infer`, as a form for the upload of sequences."""

from html import escape
from typing import Any

import panel as pn
import param

from qleapp.dashboard.transfers.uploads import Upload
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import FilePicker, text
from qleapp.dashboard.ui.regions import region
from qleapp.inference.methods import FORM
from qleapp.inference.options import FILES, Option
from qleapp.inference.request import Request
from qleapp.live.settings import Settings
from qlecore.landscapes import RATES

_MOST_RESAMPLES = 500
_MOST_FILE_BYTES = 4_000_000
_UNSET = "unset"  # a menu shows None as a blank
_ON_CARD = ("method", "N", "circular")
_KEYS = [key for key in FORM if key not in FILES]


def _parameter(option: Option) -> param.Parameter:
    if option.kind == "switch":
        return param.Boolean(option.default, label=option.label)
    if not option.choices:  # text, since a blank stands for the default
        return param.String("", label=option.label, doc=option.blank or str(option.default))
    objects = {words: value or _UNSET for words, value in option.choices.items()}
    return param.Selector(objects=objects, label=option.label)


class InferenceForm(param.Parameterized):
    """It has a parameter for option that is no file."""

    files = param.Dict(default={}, doc="The uploads of `FILES`, which keep their memory reserved.")

    def take_file(self, key: str, upload: Upload) -> None:
        if upload.size > _MOST_FILE_BYTES:
            raise ValueError(f"That file may hold {_MOST_FILE_BYTES // 1_000_000} MB.")
        self.files = self.files | {key: upload}

    def request(self, settings: Settings) -> Request:
        """Return the options as they stand, less the files. Raises ValueError."""
        given: dict[str, Any] = {}
        for key in _KEYS:
            value = getattr(self, key)
            if type(self.param[key]) is not param.String:
                given[key] = None if value == _UNSET else value
            elif value.strip():
                given[key] = value if FORM[key].kind == "text" else self._number(key, value)
        if given.get("resamples", 0) > _MOST_RESAMPLES:
            raise ValueError(f"The dashboard takes up to {_MOST_RESAMPLES} resamples.")
        return Request(given, stand_ins={key: getattr(settings, key) for key in RATES})

    def main_widgets(self) -> list[pn.viewable.Viewable]:
        return [self._widget(key) for key in _ON_CARD]

    def files_in_use(self) -> pn.viewable.Viewable:
        """Return a line that names the files which go with every upload, while there are any."""
        chosen = text("", "chosen-files")
        forget = widgets.button(
            "forget-files", "Remove", lambda: self.param.update(files={}), "small"
        )

        def show(*events: object) -> None:
            names = (f"{FILES[key]}: {each.files[0][0]}" for key, each in self.files.items())
            chosen.object = f"<p>{escape('. '.join(names))}</p>"
            line.visible = bool(self.files)

        line = region("buttons", chosen, forget)
        self.param.watch(show, "files")
        show()
        return line

    def other_widgets(self, feed: str) -> pn.viewable.Viewable:
        fields = [self._widget(key) for key in _KEYS if key not in _ON_CARD]
        pickers = [FilePicker.of(feed, key, label) for key, label in FILES.items()]
        return region("options", *fields, *pickers)

    def _widget(self, key: str) -> pn.viewable.Viewable:
        parameter = self.param[key]
        if type(parameter) is not param.String:
            return widgets.for_parameter(parameter)
        look = widgets.look("field", f"option-{key}", "option")
        return pn.widgets.TextInput.from_param(
            parameter, placeholder=parameter.doc, description=None, max_length=2000, **look
        )

    def _number(self, key: str, typed: str) -> float | str:
        try:
            return float(typed)
        except ValueError:
            if (word := typed.strip().lower()) in FORM[key].words:
                return word
            raise ValueError(
                f"{self.param[key].label} must be a number such as 0.5 or 1e4, with no separators, "
                f"not {typed[:40]!r}."
            ) from None


for _key in _KEYS:
    InferenceForm.param.add_parameter(_key, _parameter(FORM[_key]))
