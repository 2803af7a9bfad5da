"""The whole page: toolbar, controls, views, lesson and status line, or the teacher's section."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from qleapp.dashboard.classroom.card import ClassCard
from qleapp.dashboard.classroom.seat import Seat
from qleapp.dashboard.lessons.player import LessonPlayer
from qleapp.dashboard.page.controls import controls
from qleapp.dashboard.page.status import status_line
from qleapp.dashboard.page.toolbar import toolbar
from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.ui.components import Desk, Introduction, Question
from qleapp.dashboard.ui.regions import LazyRegion, Part, set_class, set_classes
from qleapp.live.settings import Settings


def is_shown(view: View, settings: Settings, seat: Seat) -> bool:
    """The teacher's section has the class's card alone."""
    is_here = view.key == ClassCard.key if seat.is_at_desk else view.section == settings.view
    return is_here and view.applies(settings)


def page(
    handle: RunHandle, views: list[View], lessons: LessonPlayer, seat: Seat
) -> pn.viewable.Viewable:
    settings = handle.settings
    shows = partial(is_shown, settings=settings, seat=seat)

    def of_the_run(make: Callable[[], Any], wanted: Callable[[], bool] = lambda: True) -> Part:
        return Part(make, lambda: not seat.is_at_desk and wanted())

    def has_lesson() -> bool:
        return lessons.is_open and not seat.is_at_desk

    def fed(kind: type, name: str) -> Callable[[], Any]:
        return partial(kind, options={"feed": handle.key}, css_classes=[name])

    # A teacher asks for the lesson and the class's card on every page at the same moment.
    has_class = any(view.key == ClassCard.key for view in views)
    parts = [Part(view.card, partial(shows, view), view.key == ClassCard.key) for view in views]
    cards = LazyRegion("views", parts)
    whole = LazyRegion(
        "page",
        [
            Part(partial(toolbar, handle, lessons)),
            of_the_run(fed(Introduction, "intro"), lambda: not lessons.is_open),
            of_the_run(partial(controls, handle)),
            Part(fed(Desk, "desk"), lambda: seat.is_at_desk),
            Part(fed(Question, "question"), lambda: seat.is_at_desk),
            Part(lambda: cards.layout),
            Part(lessons.panel, has_lesson, ahead=has_class),
            of_the_run(partial(status_line, handle.key)),
        ],
    )

    def arrange(*events: object) -> None:
        cards.refresh()
        whole.refresh()
        keys = [ClassCard.key] if seat.has_card else lessons.pointed
        pointed = [view for view in views if view.key in keys and shows(view)]
        for index, card in cards.made.items():
            set_class(card, "pointed", on=views[index] in pointed)
            set_class(card, "second", on=views[index].key == lessons.beside)
        holds = {"with-lesson": has_lesson(), "with-class-run": seat.has_card}
        set_classes(whole.layout, holds | {"at-desk": seat.is_at_desk})
        sections = {
            f"showing-{each}": each == settings.view for each in settings.param.view.objects
        }
        # The class's card takes the room as a lesson's plot does.
        looks = {"beside-lesson": has_lesson() or seat.has_card, "teaching": bool(pointed)}
        set_classes(cards.layout, sections | looks | {"paired": bool(lessons.beside)})

    shown = list(map(shows, views))

    def follow_views() -> None:
        """A view of a user's own may come and go with any setting."""
        if shown != (now := list(map(shows, views))):
            shown[:] = now
            arrange()

    handle.react(arrange, to_sliders=False)
    handle.react(follow_views)
    lessons.param.watch(arrange, ["is_open", "pointed", "beside"])
    seat.param.watch(arrange, ["is_at_desk", "has_card"])
    return whole.layout
