"""What a running server answers, and whom it admits."""

import asyncio
import contextlib
import gzip
import json
import re
import time
from pathlib import Path

import pytest
from bokeh.settings import settings
from bokeh.util.token import generate_jwt_token
from tornado.httpclient import HTTPClientError
from tornado.websocket import WebSocketClosedError, websocket_connect

from benchmarks.classroom.visitor import Visitor
from qleapp.dashboard.session import wire
from qleapp.server.worker.messages import permitted_part
from tests.support.bokeh_client import BokehClient, Closed, Widgets, open_frames, page_token
from tests.support.processes import wait_until
from tests.support.serving import fetch
from tests.system.server.faulty_server import faulty_server


@pytest.fixture(scope="module")
def switches(tmp_path_factory):
    return tmp_path_factory.mktemp("switches")


@pytest.fixture(scope="module")
def shared_server(switches):
    flags = (
        "--classroom",
        "--spare-pages",
        0,
        "--workers",
        1,
        "--max-visitors",
        2,
        "--allow-origin",
        "https://school.example",
    )
    overruled = {"OPENBLAS_NUM_THREADS": "2", "BOKEH_ALLOW_WS_ORIGIN": "*"}
    with faulty_server(*flags, env={"SWITCHES": str(switches), **overruled}) as server:
        yield server
        wait_until(lambda: server.health()["sessions"] == 0)


@pytest.fixture
def server(shared_server, switches):
    for switch in switches.iterdir():
        switch.unlink()
    time.sleep(0.2)  # the counts are that old at most
    wait_until(lambda: {"connections": 0, "visitors": 0}.items() <= shared_server.health().items())
    return shared_server


async def visit(url, **options):
    client = await BokehClient.open(url, **options)
    document = await client.pull()
    client.close()
    with pytest.raises(Closed):
        await client.receive()
    return document


def builds(switches):
    return (switches / "built").read_text().splitlines() if (switches / "built").exists() else []


async def session(url):
    client = await BokehClient.open(url)
    widgets = Widgets(await client.pull())
    await client.event("document_ready")
    return client, widgets


async def until(condition):
    await asyncio.to_thread(wait_until, condition)


def test_a_visit_leaves_no_trace(server):
    log = server.log()
    assert asyncio.run(visit(f"{server.url}?mu=0.01&x=%ff&%ff=1&bokeh-token=a"))["roots"]
    wait_until(lambda: server.health()["connections"] == 0, seconds=10)
    assert server.log() == log


def test_plain_requests_build_no_session(server, switches):
    built = builds(switches)
    assert len({page_token(server.url) for _ in range(20)}) == 20
    assert fetch(server.url, method="HEAD")[0] == 200
    assert fetch(f"{server.url}?bokeh-session-id=mine")[0] == 200
    assert builds(switches) == built


@pytest.mark.parametrize(
    "path",
    ["autoload.js?bokeh-autoload-element=a", "metadata", "admin", "liveness", "rest/session_info"],
)
def test_the_libraries_other_routes_are_closed(server, path):
    status, _, body = fetch(server.url + path)
    assert status == 404
    assert b"There is no page here" in body


def test_past_the_cap_a_visitor_waits_until_a_place_is_free(server):
    async def scenario():
        late = page_token(server.url)
        inside = [await Visitor.join(server.url) for _ in range(2)]
        with pytest.raises(Closed, match="1013"):
            await BokehClient.open(server.url, token=late)
        status, headers, body = fetch(server.url)
        assert (status, headers["Retry-After"]) == (503, "5")
        assert b"every place is taken" in body
        assert fetch(f"{server.url}health")[0] == 200

        inside[0].leave(politely=False)
        await until(lambda: fetch(server.url)[0] == 200)
        await visit(server.url)
        inside[1].leave()

    asyncio.run(scenario())


def test_pages_that_never_ask_for_a_frame_take_no_place_but_are_capped(server, switches):
    (switches / "slow").touch()

    async def scenario():
        tokens = [page_token(server.url) for _ in range(6)]
        results = await asyncio.gather(
            *[BokehClient.open(server.url, token=token) for token in tokens], return_exceptions=True
        )
        inside = [result for result in results if isinstance(result, BokehClient)]
        assert [result.code for result in results if result not in inside] == [1013, 1013]
        assert (server.health()["visitors"], len(builds(switches))) == (0, 4)
        for client in inside:
            client.close()

    asyncio.run(scenario())


def test_a_session_has_one_connection(server):
    async def scenario():
        token = page_token(server.url)
        first = await BokehClient.open(server.url, token=token)
        with pytest.raises(Closed, match="1008"):
            await BokehClient.open(server.url, token=token)
        assert (await first.pull())["roots"]
        first.close()

    asyncio.run(scenario())


def test_only_a_sessions_own_page_opens_its_frames_and_only_once(server):
    async def refused(widgets, **options):
        with pytest.raises(HTTPClientError, match="403"):
            await open_frames(server.url, widgets, **options)

    async def scenario():
        client, widgets = await session(server.url)
        key, widgets.key = widgets.key, "a-guess"
        await refused(widgets)
        widgets.key = key
        await refused(widgets, headers={"Origin": "http://other.example"})
        frames = await open_frames(server.url, widgets)
        await refused(widgets)
        await frames.write_message('{"id": 7, "requests": []}')
        assert wire.decode(await frames.read_message())["answers"] == 7
        client.close()
        while await frames.read_message() is not None:  # it ends with its session
            pass
        await refused(widgets)

    asyncio.run(scenario())


def test_a_commands_effect_comes_without_a_poll(server):
    async def scenario():
        client, widgets = await session(f"{server.url}?paused=1")
        frames = await open_frames(server.url, widgets)
        await frames.write_message('{"id": 1, "requests": []}')
        await frames.read_message()
        await client.change(widgets.data_of("mu"), "value", 0.02)
        while wire.decode(await frames.read_message()).get("settings", {}).get("mu") != 0.02:
            pass
        frames.close()
        with pytest.raises(Closed):  # and the session ends with its frames
            while True:
                await client.receive()

    asyncio.run(asyncio.wait_for(scenario(), 60))


def test_a_visitor_who_leaves_while_the_page_is_built_is_forgotten(server, switches):
    (switches / "slow").touch()

    async def scenario():
        token = page_token(server.url)
        address = server.url.replace("http", "ws") + "ws"
        socket = await websocket_connect(address, subprotocols=["bokeh", token])
        socket.close(1001)
        await socket.read_message()

    log = server.log()
    asyncio.run(scenario())
    asyncio.run(visit(server.url))
    wait_until(lambda: server.health()["sessions"] == 0, seconds=10)
    assert server.health()["connections"] == 0
    assert server.log() == log


def test_a_page_that_fails_to_build_harms_nobody_else(server, switches):
    (switches / "fail").touch()
    for _ in range(2):
        with pytest.raises(Closed, match="1011"):
            asyncio.run(visit(server.url))
    assert "a fault in the page" in server.log()
    (switches / "fail").unlink()
    assert asyncio.run(visit(server.url))["roots"]


@pytest.mark.parametrize("token", ["nonsense", "a.b", generate_jwt_token("unsigned")], ids=range(3))
def test_a_token_from_elsewhere_is_refused_quietly(server, token):
    log = server.log()
    with pytest.raises(HTTPClientError, match="403"):
        asyncio.run(visit(server.url, token=token))
    assert server.log() == log


def test_origins(server):
    for origin in (f"http://localhost:{server.port}", server.url[:-1], "https://school.example"):
        assert asyncio.run(visit(server.url, headers={"Origin": origin}))["roots"]
    stranger = f"other.example:{server.port}"
    with pytest.raises(HTTPClientError, match="403"):
        asyncio.run(visit(server.url, headers={"Origin": f"http://{stranger}", "Host": stranger}))
    assert f"Refused a page from 'http://{stranger}'" in server.log()


def test_the_class_link_is_trusted(server):
    if link := re.search(r"try: http://(\S+?)/", server.log()):
        headers = {"Origin": f"http://{link[1]}", "Host": link[1]}
        assert asyncio.run(visit(server.url, headers=headers))["roots"]
    else:
        pytest.skip("this machine is on no network")


def test_a_piece_of_an_upload_fits_a_message_and_a_flood_does_not(server):
    def poll(size):
        return json.dumps({"id": size, "requests": [], "padding": "a" * size})

    async def scenario():
        client, widgets = await session(server.url)
        frames = await open_frames(server.url, widgets)
        await frames.write_message(poll(900_000))
        assert wire.decode(await frames.read_message())["answers"] == 900_000
        with contextlib.suppress(WebSocketClosedError):  # it may close before all is written
            await frames.write_message(poll(2_000_000))
        while (packet := await frames.read_message()) is not None:
            assert "answers" not in wire.decode(packet)
        # A socket that closes on unread bytes is reset, which may overtake the code.
        assert frames.close_code in (1009, None)

        client, _ = await session(server.url)
        await client.announce(2_000_000)
        with pytest.raises(Closed, match="1009"):
            while True:
                await client.receive()

    asyncio.run(asyncio.wait_for(scenario(), 60))


def test_no_packets_pile_up_for_a_page_that_polls_but_does_not_read(server):
    hello = json.dumps({"id": 1, "requests": [{"op": "hello"}]})  # each brings every chart again

    async def scenario():
        client, widgets = await session(f"{server.url}?N=100")
        frames = await open_frames(server.url, widgets)
        packet = b""
        while len(packet) < 20_000:
            await frames.write_message(hello)
            packet = await frames.read_message()
        # 60 MB in all, which is more than the system's buffers hold.
        polls = 60_000_000 // len(packet)
        for _ in range(polls):
            await frames.write_message(hello)
        await frames.write_message(json.dumps({"id": 2, "requests": [{"op": "leave"}]}))
        await asyncio.sleep(3)
        assert server.health()["visitors"] == 1
        while wire.decode(await frames.read_message(), arrays=False).get("answers") != 2:
            pass
        await until(lambda: server.health()["visitors"] == 0)
        client.close()

    asyncio.run(asyncio.wait_for(scenario(), 60))


def test_a_browser_cannot_store_models_or_data_on_the_server(server):
    async def scenario():
        client = await BokehClient.open(server.url)
        before = await client.pull()
        root = before["roots"][0]["id"]
        model = {"type": "object", "name": "ColumnDataSource", "id": "extra"}
        await client.send("PATCH-DOC", {"events": [{"kind": "RootAdded", "model": model}, 7]})
        await client.change(root, "tags", [model])
        await client.change(root, "tags", [1, 2, 3])
        await client.change(root, "name", "a" * 100_000)
        assert await client.pull() == before
        client.close()

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("attr", "new"),
    [("active", []), ("active", [0]), ("active", 2), ("value", "é" * 2000)],
    ids=["off", "on", "tab", "text"],
)
def test_what_each_kind_of_widget_sends_gets_through(attr, new):
    patch = {"events": [{"kind": "ModelChanged", "model": {"id": "p1"}, "attr": attr, "new": new}]}
    assert json.loads(permitted_part(json.dumps(patch))) == patch


@pytest.mark.parametrize("binary", [False, True])
def test_messages_that_the_page_never_sends_end_the_connection(server, binary):
    token = page_token(server.url)

    async def scenario():
        client = await BokehClient.open(server.url, token=token)
        if binary:
            await client.socket.write_message(b"data", binary=True)
        else:
            await client.send("PUSH-DOC", {"doc": await client.pull()})
        with pytest.raises(Closed, match="1008"):
            await client.receive()

    log = server.log()
    asyncio.run(scenario())
    asyncio.run(visit(server.url))
    assert server.log() == log


def test_scripts_are_local_compressed_and_cached(server):
    page = fetch(server.url)[2].decode()
    assert not re.search(r'(src|href)="(https?:)?/', page)
    url = server.url + re.search(r'src="(static/js/bokeh\.min\.js[^"]*)"', page)[1]
    original = Path(settings.bokehjs_path(), "js", "bokeh.min.js").read_bytes()

    _, headers, body = fetch(url, {"Accept-Encoding": "gzip"})
    assert gzip.decompress(body) == original
    assert "immutable" in headers["Cache-Control"]
    assert headers["Content-Type"].startswith("text/javascript")
    assert fetch(url, {"Accept-Encoding": "gzip", "If-None-Match": headers["Etag"]})[0] == 304
    assert fetch(url)[2] == original


@pytest.mark.parametrize(
    "path",
    [
        "static/..%2Ftornado.py",
        "static/extensions/panel/..%2Fconfig.py",
        "static/extensions/unknown/a.js",
        "static/js",
        "static/qle/dashboard.html",
        "components/os/PathLike/__css__/os.py",
    ],
)
def test_only_assets_are_served(server, path):
    assert fetch(server.url + path)[0] in (403, 404)


def test_blas_has_one_thread(server, switches):
    asyncio.run(visit(server.url))
    assert builds(switches) == ["BLAS threads: 1"]
