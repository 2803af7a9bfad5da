"""`qle serve` with a class and without."""

import asyncio
import json
import time
from pathlib import Path

import pytest

from qleapp.cli import main, serve
from qleapp.dashboard.session import wire
from qleapp.server.addresses import Endpoint, Origin
from qleapp.server.worker.guarded_socket import MESSAGES_A_SECOND, MESSAGES_AT_ONCE
from tests.support.bokeh_client import BokehClient, Widgets, open_frames
from tests.support.processes import PATIENCE_SECONDS
from tests.support.serving import running_server


def test_without_a_class_nothing_is_written_and_a_flood_is_read_slowly():
    flood = MESSAGES_AT_ONCE + MESSAGES_A_SECOND

    async def scenario(url):
        client = await BokehClient.open(f"{url}?lesson=1&step=3")
        widgets = Widgets(await client.pull())
        frames = await open_frames(url, widgets)

        async def polls():
            for number in range(flood):
                await frames.write_message(json.dumps({"id": number, "requests": []}))
            while wire.decode(await frames.read_message()).get("answers") != flood - 1:
                pass

        async def picks():
            model, pick = widgets.named("lesson"), {"type": "map", "entries": [["pick", 1]]}
            for _ in range(flood // 3):  # each is three messages
                await client.event("data_event", model={"id": model["id"]}, data=pick)
            await client.pull()

        async def seconds(work):
            start = time.monotonic()
            await work
            return time.monotonic() - start

        return await asyncio.gather(seconds(polls()), seconds(picks()))

    with running_server("--workers", 1) as server:
        # The cap sets a least time, which no slow machine can make shorter.
        assert min(asyncio.run(scenario(server.url))) > 0.95
        assert [file.name for file in server.folder.iterdir()] == ["server.log"]
        assert "teacher" not in server.log() and server.complaints() == ""


def test_a_page_that_joins_before_it_has_loaded_still_gets_its_section():
    """Panel would drop the new parts on their way to the browser."""

    async def scenario(server):
        client = await BokehClient.open(server.url)
        widgets = Widgets(await client.pull())
        frames = await open_frames(server.url, widgets)

        async def poll(*requests):
            await frames.write_message(json.dumps({"id": 1, "requests": requests}))
            await frames.read_message()
            await asyncio.sleep(0.2)

        async def receive_desk():
            while not widgets.has("desk"):
                widgets.add((await client.receive()).content)

        await poll({"op": "class", "do": "join", "secret": server.secret})
        await client.event("document_ready")
        receiving = asyncio.create_task(receive_desk())
        while not receiving.done():
            await poll()
        await receiving

    flags = "--classroom", "--address", "127.0.0.1", "--workers", 1, "--spare-pages", 1
    with running_server(*flags) as server:
        asyncio.run(asyncio.wait_for(scenario(server), PATIENCE_SECONDS))
        server.process.terminate()
        server.process.wait()
        # Once the server has stopped, the one file holds everything.
        logs = server.folder.glob("qle-class.sqlite-wal")
        assert (server.folder / "qle-class.sqlite").exists()
        assert not any(log.stat().st_size for log in logs)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--class-file needs --classroom"),
        (["--classroom"], "notes.txt is damaged or is not the file of a class"),
    ],
)
def test_a_bad_class_file_stops_the_start(tmp_path, capsys, flags, message):
    (notes := tmp_path / "notes.txt").write_text("Keep these. " * 100)
    where = ["--address", "127.0.0.1", "--port", "0", "--no-browser"]
    with pytest.raises(SystemExit):
        main(["serve", *where, "--class-file", str(notes), *flags])
    assert message in capsys.readouterr().err
    assert notes.read_text() == "Keep these. " * 100


def test_a_class_is_still_served_from_a_folder_that_cannot_be_written(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert serve._usual_class_file() == Path.cwd() / "qle-class.sqlite"
    monkeypatch.setattr(serve.os, "access", lambda *arguments: False)
    monkeypatch.setattr(serve.tempfile, "tempdir", str(tmp_path))
    assert serve._usual_class_file().parent.parent == tmp_path
    assert "--class-file" in capsys.readouterr().err


def test_the_teachers_link_goes_by_the_address_that_the_server_was_told():
    own = Endpoint("0.0.0.0", 5006, "/qle")
    assert own.teacher_link("ab") == "http://localhost:5006/qle/#teacher=ab"
    proxied = Endpoint("localhost", 5006, "/qle", (Origin.parse("https://example.org"),))
    assert proxied.teacher_link("ab") == "https://example.org/qle/#teacher=ab"
