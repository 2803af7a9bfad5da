"""A visitor without a browser. It moves Panel's widgets, and polls for frames."""

import asyncio
import re
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from typing import Any, NamedTuple, Self
from urllib.parse import urljoin, urlsplit

from benchmarks.classroom.poller import Poller
from tests.support.bokeh_client import BokehClient, Widgets
from tests.support.serving import fetch

_PATIENCE_SECONDS = 120


class Frame(NamedTuple):
    arrived: float
    generation: float


class Visitor:
    def __init__(self, client: BokehClient, widgets: Widgets) -> None:
        self.frames: list[Frame] = []
        self.settings: dict[str, Any] = {}
        self.facts: dict[str, Any] = {}
        self.is_told_busy = False
        self.band_delays: list[float] = []  # from each move until the band has gone past it
        self._unfollowed: list[Frame] = []
        self.socket_path = widgets.socket
        self._client = client
        self._widgets = widgets
        self._news = asyncio.Event()
        self._fault: str | None = None
        self._poller = Poller(self._receive, partial(self._fail, "closed the socket of frames"))
        self._following = asyncio.create_task(self._follow_widgets())

    @classmethod
    async def join(cls, url: str, *, download: bool = False) -> Self:
        """Return once the first frame has come. With `download`, fetch the page's files too."""
        if download:
            await asyncio.to_thread(_download_files, url)
        client = await BokehClient.open(url)
        widgets = Widgets(await client.pull())
        if download:
            await asyncio.to_thread(_download, url, widgets.style_sheets)
        await client.event("document_ready")
        visitor = cls(client, widgets)
        await visitor._poller.connect(url.partition("?")[0] + widgets.socket, widgets.key)
        while not visitor.frames:
            await visitor._next_answer()
        return visitor

    @classmethod
    async def join_class(cls, url: str, number: int, *, secret: str | None = None) -> Self:
        """Return the student with the token of that number, or with the secret the teacher."""
        visitor = await cls.join(url)
        visitor.ask(do="join", token=f"{number:032x}", secret=secret)
        await visitor.until(lambda: visitor.facts.get("class_role"))
        return visitor

    def ask(self, **request: Any) -> None:
        self._poller.send({"op": "class", **request})

    @property
    def screen(self) -> dict[str, Any]:
        return self.facts.get("lesson_screen") or {}

    async def tell_lesson(self, message: str | dict[str, int]) -> None:
        await self.until(lambda: self._widgets.has("lesson"))
        data = (
            message if isinstance(message, str) else {"type": "map", "entries": [*message.items()]}
        )
        model = {"id": self._widgets.named("lesson")["id"]}
        await self._client.event("data_event", model=model, data=data)

    async def until(self, condition: Callable[[], object]) -> float:
        """Return the time at which a packet first made it true."""
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while not condition():
                await self._next_answer()
        return time.monotonic()

    async def slide(self, key: str, value: float) -> float:
        """Move a slider, and return the seconds until a frame shows its effect."""
        started = time.monotonic()
        await self._client.change(self._widgets.data_of(key), "value", value)
        await self.until(lambda: self.settings[key] == value)
        self._unfollowed.append(Frame(started, self.frames[-1].generation))
        return time.monotonic() - started

    @property
    def band_is_behind_by(self) -> float:
        """The seconds since the oldest move that the band has not followed yet."""
        return time.monotonic() - self._unfollowed[0].arrived if self._unfollowed else 0.0

    async def click(self, name: str) -> None:
        await self._client.event("button_click", model={"id": self._widgets.named(name)["id"]})

    def rates(self, start: float, end: float) -> tuple[float, float]:
        """Frames and generations a second between two readings of the monotonic clock."""
        before = [frame for frame in self.frames if frame.arrived <= start]
        until = [frame for frame in self.frames if frame.arrived <= end]
        generations = until[-1].generation - before[-1].generation
        return (len(until) - len(before)) / (end - start), generations / (end - start)

    def leave(self, *, politely: bool = True) -> None:
        """Close the tab, or else lose the network."""
        self._raise_faults()
        self._following.cancel()
        self._client.close() if politely else self._client.drop()
        self._poller.close(politely=politely)

    async def _next_answer(self) -> None:
        self._raise_faults()
        self._news.clear()
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await self._news.wait()

    def _raise_faults(self) -> None:
        if self._fault:
            raise ConnectionError(f"the server {self._fault}")

    def _fail(self, fault: str) -> None:
        self._fault = fault
        self._news.set()

    def _receive(self, packet: dict[str, Any]) -> None:
        if packet.get("refused"):
            self._fail("refused the visitor")
        self.is_told_busy = "busy" in packet
        self.settings.update(packet.get("settings", {}))
        self.facts.update(packet.get("facts", {}))
        if "status" in packet:
            self.frames.append(Frame(time.monotonic(), packet["status"]["generation"]))
        order = packet.get("drawings", {}).get("order") or {}
        if band := order.get("layers", {}).get("order_band"):
            while self._unfollowed and self._unfollowed[0].generation < band["generation"][-1]:
                self.band_delays.append(self.band_is_behind_by)
                del self._unfollowed[0]
        self._news.set()

    async def _follow_widgets(self) -> None:
        try:
            while True:
                message = await self._client.receive()
                if any(
                    each.get("attr") == "children" for each in message.content.get("events", ())
                ):
                    self._widgets.add(message.content)
        except ConnectionError:
            self._fail("closed the socket of widgets")


def _download_files(url: str) -> None:
    _download(url, set(re.findall(r'(static/[^"]+)"', fetch(url)[2].decode())))


def _download(url: str, paths: set[str]) -> None:
    """Over one connection, which a browser too keeps open."""
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=_PATIENCE_SECONDS)) as connection:
        for path in paths:
            address = urlsplit(urljoin(url, path))
            target = f"{address.path}?{address.query}"
            connection.request("GET", target, headers={"Accept-Encoding": "gzip"})
            response = connection.getresponse()
            if not response.read() or response.status != 200:
                raise ConnectionError(f"the server did not send {path}")
