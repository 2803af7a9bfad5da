"""A bare client of Bokeh's websocket protocol: what a browser sends, without the browser."""

import asyncio
import json
import re
from typing import Any, NamedTuple, Self

from tornado.httpclient import HTTPRequest
from tornado.websocket import WebSocketClientConnection, websocket_connect

from tests.support.serving import fetch


class Closed(ConnectionError):
    """The server closed the websocket."""

    def __init__(self, code: int | None) -> None:
        super().__init__(f"the server closed the websocket with code {code}")
        self.code = code


class Message(NamedTuple):
    kind: str
    content: dict[str, Any]
    buffers: dict[str, bytes]


def page_token(url: str) -> str:
    """Ask for the page, and return the session token in it."""
    status, _, body = fetch(url)
    match = re.search(r'(?:"token":\s*|data-token=)"([^"]+)"', body.decode())
    if match is None:
        raise ConnectionError(f"the page came with status {status} and no session token")
    return match[1]


async def _connect(
    url: str, protocols: list[str], headers: dict[str, str] | None
) -> WebSocketClientConnection:
    address = url.replace("http", "ws", 1)
    request = HTTPRequest(address, headers=headers, connect_timeout=60, request_timeout=60)
    socket = await websocket_connect(request, subprotocols=protocols)
    assert socket.protocol is not None
    socket.protocol.set_nodelay(True)
    return socket


async def open_frames(
    url: str, widgets: "Widgets", headers: dict[str, str] | None = None
) -> WebSocketClientConnection:
    return await _connect(f"{url.partition('?')[0]}{widgets.socket}", ["qle", widgets.key], headers)


class Widgets:
    """Finds the parts of a session's document."""

    def __init__(self, document: dict[str, Any]) -> None:
        text = json.dumps(document)
        self._models: list[dict[str, Any]] = []
        json.loads(text, object_hook=self._note)
        self.key = re.findall(r'"feed", "([^"]+)"', text)[0]
        self.socket = re.findall(r'"socket", "([^"]*)"', text)[0]
        self.style_sheets = set(re.findall(r'"url": "([^"]+)"', text))

    def add(self, patch: dict[str, Any]) -> None:
        """Learn the models that came after the document."""
        json.loads(json.dumps(patch), object_hook=self._note)

    def has(self, name: str) -> bool:
        return any(name in each["attributes"].get("css_classes", ()) for each in self._models)

    def named(self, name: str) -> dict[str, Any]:
        """Return the model that has this CSS class."""
        return next(m for m in self._models if name in m["attributes"].get("css_classes", ()))

    def data_of(self, name: str) -> str:
        """Return the id of the model that holds a component's parameters."""
        return self.named(name)["attributes"]["data"]["id"]

    def _note(self, value: dict[str, Any]) -> dict[str, Any]:
        if value.get("type") == "object" and "attributes" in value:
            self._models.append(value)
        return value


class BokehClient:
    def __init__(self, socket: WebSocketClientConnection) -> None:
        self.socket = socket
        self._sent = 0

    @classmethod
    async def open(
        cls, url: str, *, token: str | None = None, headers: dict[str, str] | None = None
    ) -> Self:
        """Load the page at `url`, unless given its token, and wait for the server's greeting."""
        token = token or await asyncio.to_thread(page_token, url)
        page, _, query = url.partition("?")
        client = cls(await _connect(f"{page}ws?{query}", ["bokeh", token], headers))
        await client.receive()
        return client

    async def pull(self) -> dict[str, Any]:
        """Return the session's document."""
        await self.send("PULL-DOC-REQ", {})
        while (message := await self.receive()).kind != "PULL-DOC-REPLY":
            pass
        return message.content["doc"]

    async def change(self, model_id: str, name: str, value: Any) -> None:
        event = {"kind": "ModelChanged", "model": {"id": model_id}, "attr": name, "new": value}
        await self.send("PATCH-DOC", {"events": [event]})

    async def event(self, name: str, **values: Any) -> None:
        details = {
            "type": "event",
            "name": name,
            "values": {"type": "map", "entries": [*values.items()]},
        }
        event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": details}
        await self.send("PATCH-DOC", {"events": [event]})

    async def send(self, kind: str, content: dict[str, Any]) -> None:
        self._sent += 1
        parts = [{"msgid": str(self._sent), "msgtype": kind}, {}, content]
        # Queued without a pause, so that two tasks cannot interleave their parts.
        await asyncio.gather(*[self.socket.write_message(json.dumps(part)) for part in parts])

    async def announce(self, size: int) -> None:
        """Send only the header of a text message, so that no unread bytes reset the socket."""
        assert self.socket.protocol is not None and self.socket.protocol.stream is not None
        await self.socket.protocol.stream.write(b"\x81\xff" + size.to_bytes(8, "big"))

    async def receive(self) -> Message:
        header, _, content = [json.loads(await self._read()) for _ in range(3)]
        buffers = {}
        for _ in range(header.get("num_buffers", 0)):
            name = json.loads(await self._read())["id"]
            buffers[name] = await self._read()
        return Message(header["msgtype"], content, buffers)

    def close(self) -> None:
        """Leave as a closing tab does."""
        self.socket.close(1001)

    def drop(self) -> None:
        """Vanish as a device does that has lost its network."""
        assert self.socket.protocol is not None and self.socket.protocol.stream is not None
        self.socket.protocol.stream.close()

    async def _read(self) -> Any:
        part = await self.socket.read_message()
        if part is None:
            raise Closed(self.socket.close_code)
        return part
