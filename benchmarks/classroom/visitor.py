"""A visitor without a browser. It moves Panel's widgets, and polls as `poller.js` does."""

import asyncio
import math
import re
import time
from contextlib import closing
from http.client import HTTPConnection
from typing import Any, NamedTuple, Self
from urllib.parse import urljoin, urlsplit

from tornado.websocket import WebSocketClientConnection

from qleapp.dashboard import wire
from tests.app.bokeh_client import BokehClient, Widgets, open_frames
from tests.app.serving import fetch

_SCREEN_SECONDS = 1 / 60
_MOST_OPEN = 2
_PATIENCE_SECONDS = 120


class Frame(NamedTuple):
    arrived: float
    generation: float


class Visitor:
    def __init__(
        self, client: BokehClient, widgets: Widgets, socket: WebSocketClientConnection
    ) -> None:
        self.frames: list[Frame] = []
        self.settings: dict[str, Any] = {}
        self.facts: dict[str, Any] = {}
        self.socket_path = widgets.socket
        self._client = client
        self._widgets = widgets
        self._socket = socket
        self._sent = self._answered = 0
        self._interval = 0.05
        self._news = asyncio.Event()
        loops = self._poll(), self._listen(), self._follow_widgets()
        self._tasks = [asyncio.create_task(loop) for loop in loops]
        for task in self._tasks:
            task.add_done_callback(lambda task: self._news.set())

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
        visitor = cls(client, widgets, await open_frames(url, widgets))
        while not visitor.frames:
            await visitor._next_answer()
        return visitor

    async def slide(self, key: str, value: float) -> float:
        """Move a slider, and return the seconds until a frame shows its effect."""
        started = time.monotonic()
        await self._client.change(self._widgets.data_of(key), "value", value)
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while self.settings[key] != value:
                await self._next_answer()
        return time.monotonic() - started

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
        for task in self._tasks:
            task.cancel()
        for end in (self._client, BokehClient(self._socket)):
            end.close() if politely else end.drop()

    async def _next_answer(self) -> None:
        self._raise_faults()
        self._news.clear()
        await asyncio.wait_for(self._news.wait(), _PATIENCE_SECONDS)

    def _raise_faults(self) -> None:
        for task in self._tasks:
            if task.done():
                task.result()

    async def _poll(self) -> None:
        while True:
            if self._sent - self._answered < _MOST_OPEN:
                self._sent += 1
                self._socket.write_message(f'{{"id": {self._sent}, "requests": []}}')
                # A page polls at the first refresh of the screen after the interval.
                await asyncio.sleep(math.ceil(self._interval / _SCREEN_SECONDS) * _SCREEN_SECONDS)
            else:
                await asyncio.sleep(_SCREEN_SECONDS)

    async def _listen(self) -> None:
        while isinstance(message := await self._socket.read_message(), bytes):
            packet = wire.header(message)  # a browser's work on the arrays is on its own machine
            if packet.get("refused"):
                raise ConnectionError("the server refused the visitor")
            self._answered = packet.get("answers", self._answered)
            self._interval = packet["interval"] / 1000
            self.settings.update(packet.get("settings", {}))
            self.facts.update(packet.get("facts", {}))
            if "status" in packet:
                self.frames.append(Frame(time.monotonic(), packet["status"]["generation"]))
            self._news.set()
        raise ConnectionError("the server closed the socket of frames")

    async def _follow_widgets(self) -> None:
        while True:
            await self._client.receive()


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
