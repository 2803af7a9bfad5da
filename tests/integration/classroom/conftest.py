import itertools
from dataclasses import replace

import pytest

from qleapp.classroom.board import Board
from qleapp.dashboard.host import Host
from qleapp.limits import Limits
from tests.integration.dashboard.visiting import Page


class ClassPage(Page):
    """Each poll first syncs the board, in place of the server's thread."""

    def poll(self, *requests):
        self.dashboard.host.room.board.sync()
        super().poll(*requests)

    def do(self, action, **details):
        self.poll({"op": "class", "do": action, **details})
        self.poll()

    @property
    def screen(self):
        return self.facts.get("lesson_screen") or {}

    def pick(self, choice):
        self.ready().dashboard.lessons.act_on({"pick": choice})


class Class:
    """Pages without browsers, around a board that lives in this process."""

    def __init__(self, lessons=None, board=None):
        self.board = board or Board()
        self.board.steer(lambda old: replace(old, epoch="seeded"))
        self.host = Host(Limits(max_visitors=200), lessons)
        self.host.teach(self.board, lambda: ["http://192.0.2.20:5006/"])
        self.pages = []
        self._numbers = itertools.count(1)
        self.teacher = self.join(secret=self.board._store.secret)

    def open(self, query="N=50&L=4&paused=1"):
        self.pages.append(ClassPage(self.host, query))
        return self.pages[-1]

    def join(self, *query, **identity):
        page = self.open(*query)
        page.token = f"{next(self._numbers):032x}"
        page.do("join", **{"token": page.token} | identity)
        return page.ready()

    def reload(self, page):
        """As `bookmark.js` does it."""
        bookmark, earlier = page.bookmark(), page.facts["class_bookmark"]
        page.dashboard.close()
        again = self.open()
        again.token = page.token
        joining = {"op": "class", "do": "join", "token": page.token, "earlier": earlier}
        again.poll(joining, {"op": "recover", "bookmark": bookmark})
        again.until(lambda: again.facts.get("recovered"))
        return again.ready()

    def send(self, step, *students):
        self.teacher.do("show", what=step)
        self.teacher.do("send_step")
        for page in students:
            page.poll()
            page.ready()

    def close(self):
        for page in self.pages:
            page.dashboard.close()


@pytest.fixture
def open_class():
    classes = []

    def opened(lessons=None, board=None):
        classes.append(Class(lessons, board))
        return classes[-1]

    yield opened
    for each in classes:
        each.close()


@pytest.fixture
def room(open_class):
    return open_class()
