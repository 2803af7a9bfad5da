"""The Panel components for which no stock one will do. Each has its script and style beside it."""

import base64
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Self

import panel as pn
import param
from panel.custom import Child, Children, JSComponent

from qleapp.dashboard import BROWSER, ICON

_HERE = Path(__file__).parent


@cache
def style_sheet(name: str) -> str:
    return (_HERE / f"{name}.css").read_text(encoding="utf-8")


def _sources(script: str, *sheets: str) -> tuple[str, list[Any]]:
    code = (_HERE / f"{script}.js").read_text(encoding="utf-8")
    return code, [style_sheet(name) for name in ("base", *sheets)]


def _data_url(kind: str, content: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content.encode()).decode()}"


@cache
def icon() -> str:
    return _data_url("image/svg+xml", ICON.read_text(encoding="utf-8"))


def _shared_modules() -> dict[str, str]:
    """Return the scripts of `browser/` for an import map. Inline, as a notebook has no routes."""
    return {
        f"qle/{path.stem}": _data_url(
            "text/javascript", f"{path.read_text(encoding='utf-8')}//# sourceURL=qle/{path.name}"
        )
        for path in sorted(BROWSER.rglob("*.js"))
    }


def text(html: str, *classes: str) -> pn.pane.HTML:
    """Return a pane for markup of our own. Users' words must be escaped first."""
    return pn.pane.HTML(html, stylesheets=[style_sheet("text")], css_classes=[*classes], margin=0)


class _Component(JSComponent):
    # One parameter for all that never changes, since each one more slows every visitor's join.
    options = param.Dict(default={})

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0} | params)

    def _reply(self, make: Callable[[], object]) -> None:
        """Answer a message of the browser.

        A notebook sends events in batches, and a reply from within one makes Panel drop the
        batch's other changes, such as a slider's move. So there the reply waits its turn.
        """

        async def later() -> None:
            self._send_msg(make())

        if pn.state.curdoc and pn.state.curdoc.session_context:
            self._send_msg(make())
        else:
            pn.state.execute(later)


class Shell(_Component):
    """Around a dashboard or a lone view: the theme, notices, dialogs and the flow of frames."""

    content = Child()
    look = param.Dict(default={})

    _esm, _stylesheets = _sources("shell", "theme", "shell")
    _importmap: ClassVar = {"imports": _shared_modules()}

    # Answers a poll with a packet. Used where the server has no socket for frames.
    answer: Callable[[object], bytes]

    def show_in(self, theme: str, projector: bool) -> None:
        self.look = {"theme": theme, "projector": projector}

    def _handle_msg(self, poll: object) -> None:
        self._reply(lambda: self.answer(poll))


class Card(_Component):
    """A title, widgets, and the boxes that plots are poured into."""

    parts = Children()

    _esm, _stylesheets = _sources("card", "card")

    @classmethod
    def of(
        cls,
        feed: str,
        key: str,
        content: Mapping[str, Any],
        parts: Mapping[str, Sequence[pn.viewable.Viewable]],
    ) -> Self:
        places = [place for place, group in parts.items() for _ in group]
        flat = [part for group in parts.values() for part in group]
        # Panel's group of radio buttons does not tell a screen reader its label.
        names = [part.label if isinstance(part, pn.widgets.RadioBoxGroup) else "" for part in flat]
        return cls(
            options={"feed": feed, "places": places, "names": names, **content},
            parts=flat,
            css_classes=[f"view-{key}", "card"],
        )


class Slider(_Component, pn.widgets.WidgetBase):
    """A slider on a linear, power or log scale, with a box for an exact value.

    options: `symbol`, `scale` ("linear", "square", "cube" or "log"), `whole`, a `note`, and
    `onRelease` to keep the value until the slider is let go.
    """

    value = param.Number(default=0)
    start = param.Number(default=0)
    end = param.Number(default=1)
    description = param.String(default="")

    _esm, _stylesheets = _sources("slider", "slider")

    # Returns the number that typed text stands for, or None.
    read: Callable[[str], float | None]

    def _handle_msg(self, typed: object) -> None:
        def read() -> str:
            if (value := self.read(str(typed))) is not None:
                self.value = value
            return "read"

        self._reply(read)


class Rewind(_Component):
    """A slider over the run's past. It previews in the browser, and rewinds when let go."""

    _esm, _stylesheets = _sources("rewind", "rewind")


class Readout(_Component):
    """Facts of the latest frame. They change too often to travel as parameters."""

    _esm, _stylesheets = _sources("readout", "readout")


class FilePicker(_Component):
    """Sends files in pieces, where Panel's FileInput would need one message of their size."""

    _esm, _stylesheets = _sources("file_picker")

    @classmethod
    def of(cls, feed: str, what: str, label: str, *, button: str = "") -> Self:
        """With a `button`, it takes several files and sends them when that is pressed."""
        options = {"feed": feed, "what": what, "label": label, "button": button}
        return cls(options=options, css_classes=[f"open-{what}"])


class Dialog(_Component):
    """The browser's own modal dialog, which keeps the focus inside and closes on Escape."""

    parts = Children()
    is_open = param.Boolean(default=False)

    _esm, _stylesheets = _sources("dialog")


class LessonPanel(_Component):
    """Shows the fact `lesson_screen`, and reports what the student picks."""

    _esm, _stylesheets = _sources("lesson", "lesson")


class Desk(_Component):
    """The teacher's count of the class, and the buttons that steer it."""

    _esm, _stylesheets = _sources("desk", "desk")


class Question(_Component):
    """What the teacher projects: the class's link, or a step with its predictions as bars."""

    _esm, _stylesheets = _sources("question", "question")


class Introduction(_Component):
    """Says what the page shows, and offers the tour and the glossary."""

    _esm, _stylesheets = _sources("introduction", "introduction")
