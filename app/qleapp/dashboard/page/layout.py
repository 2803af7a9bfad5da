"""The whole page: the toolbar, the controls, the views, the lesson and the status line."""

from functools import partial

import panel as pn

from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.page.controls import controls
from qleapp.dashboard.page.status import status_line
from qleapp.dashboard.page.toolbar import toolbar
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui.components import Introduction
from qleapp.dashboard.ui.regions import LazyRegion, Part, set_class


def page(handle: RunHandle, views: list[View], lessons: LessonPlayer) -> pn.viewable.Viewable:
    settings = handle.settings

    def is_shown(view: View) -> bool:
        return view.section == settings.view and view.applies(settings)

    introduction = partial(Introduction, options={"feed": handle.key}, css_classes=["intro"])
    cards = LazyRegion("views", [Part(view.card, partial(is_shown, view)) for view in views])
    whole = LazyRegion(
        "page",
        [
            Part(partial(toolbar, handle, lessons)),
            Part(introduction, lambda: not (lessons.is_open or settings.projector)),
            Part(partial(controls, handle)),
            Part(lambda: cards.layout),
            Part(lessons.panel, lambda: lessons.is_open),
            Part(partial(status_line, handle.key)),
        ],
    )

    def arrange(*events: object) -> None:
        cards.refresh()
        whole.refresh()
        pointed = [view for view in views if view.key in lessons.pointed and is_shown(view)]
        for index, card in cards.made.items():
            set_class(card, "pointed", on=views[index] in pointed)
            set_class(card, "second", on=views[index].key == lessons.beside)
        set_class(whole.layout, "with-lesson", on=lessons.is_open)
        set_class(cards.layout, "beside-lesson", on=lessons.is_open)
        set_class(cards.layout, "teaching", on=bool(pointed))
        for section in settings.param.view.objects:
            set_class(cards.layout, f"showing-{section}", on=section == settings.view)

    shown = list(map(is_shown, views))

    def follow_views() -> None:
        """A view of a user's own may come and go with any setting."""
        if shown != (now := list(map(is_shown, views))):
            shown[:] = now
            arrange()

    handle.react(arrange, to_sliders=False)
    handle.react(follow_views)
    lessons.param.watch(arrange, ["is_open", "pointed", "beside"])
    return whole.layout
