"""The bar at the top of the page."""

from functools import cache, partial
from typing import Any
from urllib.parse import parse_qs, urlencode

import panel as pn
import param

from qleapp.dashboard.lessons.format import read_presets
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.page.files_dialog import files_dialog
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui import widgets
from qleapp.dashboard.ui.components import icon, style_sheet
from qleapp.dashboard.ui.regions import region, set_class
from qleapp.live.links import write_query
from qleapp.live.run.controller import Controller

_NO_PRESET = "Presets…"


def toolbar(handle: RunHandle, lessons: LessonPlayer) -> pn.Row:
    parameters = handle.settings.param
    title = f'<h1><img src="{icon()}" alt=""> Evolving genomes</h1>'
    opener = widgets.button("lessons", "Lessons", lessons.toggle)
    lessons.param.watch(lambda event: set_class(opener, "pressed", on=event.new), "is_open")

    set_class(opener, "pressed", on=lessons.is_open)

    def open_files() -> None:
        made().is_open = True

    @cache
    def made() -> Any:
        bar.append(dialog := files_dialog(handle))
        return dialog

    send_link = partial(_send_link, handle, lessons)
    bar = region(
        "toolbar",
        pn.pane.HTML(title, css_classes=["brand"], stylesheets=[style_sheet("text")], margin=0),
        widgets.tabs(parameters.view),
        _presets_menu(handle),
        opener,
        widgets.button("copy-link", "Copy link", partial(handle.post, send_link)),
        widgets.button("files", "Files", open_files),
        widgets.select(parameters.theme, description=None),
        widgets.switch(parameters.projector),
    )
    return bar


def _presets_menu(handle: RunHandle) -> pn.widgets.Select:
    options = [_NO_PRESET, *read_presets()]
    look = widgets.look("field", "presets", "restarts")
    menu = pn.widgets.Select(label="Presets", options=options, **look)

    def chosen(event: param.parameterized.Event) -> None:
        if event.new in read_presets():
            handle.load(read_presets()[event.new])
            menu.value = _NO_PRESET  # so that the same one can be chosen again

    menu.param.watch(chosen, "value")
    return menu


def _send_link(handle: RunHandle, lessons: LessonPlayer, controller: Controller) -> None:
    query, caveat = write_query(controller.run.script, controller.settings)
    if (place := lessons.place) and lessons.is_as_staged(controller):
        query, caveat = urlencode(place), "It opens this step."
    elif place:
        # Even with none in it, this key tells the lesson to keep the link's run.
        changes = "" if "changes" in parse_qs(query) else "&changes="
        query = f"{urlencode(place)}&{query}{changes}"
        caveat = caveat or "It opens this step, with your changes."
    handle.deliver({"link": {"query": query, "caveat": caveat}})
