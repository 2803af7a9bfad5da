"""Pages built ahead of a class."""

import asyncio
import json
import re
from itertools import count

import pytest
from playwright.sync_api import expect

from benchmarks.classroom.visitor import Visitor
from tests.browser.tab import Tab
from tests.support.bokeh_client import BokehClient, Closed, Widgets, page_token
from tests.support.processes import wait_until
from tests.system.server.faulty_server import faulty_server


@pytest.fixture(scope="module")
def switches(tmp_path_factory):
    return tmp_path_factory.mktemp("switches")


@pytest.fixture(scope="module")
def shared_server(switches):
    flags = ["--classroom", "--address", "127.0.0.1", "--workers", 1, "--max-visitors", 3]
    env = {"SWITCHES": str(switches)}
    with faulty_server(*flags, "--spare-pages", 2, "--prefix", "/a/b", env=env) as server:
        assert counts(server) == {"spares": 2, "sessions": 0, "visits": 0, "populations": 0}
        yield server
        assert server.complaints() == ""


@pytest.fixture
def server(shared_server):
    """As it is between two classes."""
    ready = {"spares": 2, "sessions": 0, "populations": 0}
    wait_until(lambda: counts(shared_server).items() >= ready.items())
    return shared_server


def counts(server):
    health = server.health()
    return {name: health[name] for name in ("spares", "sessions", "visits", "populations")}


def builds(switches):
    return len((switches / "built").read_text().splitlines())


def test_a_spare_page_takes_its_visitors_link_and_the_rest_are_built_as_they_come(server, switches):
    async def scenario():
        before = builds(switches)
        first = await Visitor.join(f"{server.url}?mu=0.02&N=300&seed=7&changes=1:r:0.5")
        second = await Visitor.join(f"{server.url}?lesson=2")
        assert builds(switches) == before
        third = await Visitor.join(f"{server.url}?N=400")
        assert builds(switches) == before + 1
        await first.slide("rho", 0.1)
        wanted = {"mu": 0.02, "N": 300, "seed": 7, "r": 0.5, "rho": 0.1}
        while first.settings["r"] != 0.5:
            await asyncio.sleep(0.02)
        assert first.settings.items() >= wanted.items()
        assert second.facts["address"].startswith("lesson=2") and third.settings["N"] == 400
        for visitor in (first, second, third):
            visitor.leave()

    asyncio.run(asyncio.wait_for(scenario(), 60))


def test_a_spare_page_is_the_page_that_would_have_been_built_and_has_one_connection(server):
    def nameless(document):
        numbers, ids = count(), {}
        text = json.dumps(document["roots"]).replace(Widgets(document).key, "")
        text = re.sub(r'"name": "[A-Za-z]+\d{5,}"', "", text)
        return re.sub(r"\bp\d{4,}\b", lambda id: ids.setdefault(id[0], f"#{next(numbers)}"), text)

    async def scenario():
        tokens = [page_token(server.url) for _ in range(3)]
        clients = [await BokehClient.open(server.url, token=token) for token in tokens]
        spare, other, fresh = [await client.pull() for client in clients]
        assert nameless(spare) == nameless(fresh)
        assert Widgets(spare).key != Widgets(other).key
        with pytest.raises(Closed, match="1008"):
            await BokehClient.open(server.url, token=tokens[0])
        for client in clients:
            client.close()

    asyncio.run(scenario())


def test_in_a_browser_a_spare_page_shows_its_link_and_obeys(server, browser):
    tab = Tab(browser, server.url, "N=500&mu=0.02&landscape=random&L=8&theme=dark")
    expect(tab.box("mu")).to_have_value("0.02")
    expect(tab.slider("coupling_sd")).to_be_visible()
    expect(tab.slider("f")).to_be_hidden()
    expect(tab.page.locator(".shell").first).to_have_attribute("data-theme", "dark")
    tab.slide("mu", 500)
    lesson = Tab(browser, server.url, "lesson=1")
    expect(lesson.page.locator(".lesson").first).to_be_visible()
    assert counts(server)["spares"] == 0
    for each in (tab, lesson):
        assert each.complaints == []
        each.page.context.close()
