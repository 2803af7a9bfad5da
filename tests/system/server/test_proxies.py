"""A real browser behind a remapped port and behind the reverse proxy of docs/serving.md."""

import asyncio
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from benchmarks.classroom.visitor import Visitor
from tests.support.chromium import running_chromium
from tests.support.processes import wait_until
from tests.support.relay import relay_to
from tests.support.serving import ROOT, fetch, free_port, running_server

PATIENT = {"timeout": 120_000}


@pytest.fixture(scope="module")
def browser():
    names = "--host-resolver-rules=MAP *.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with running_chromium(f"{names}, EXCLUDE localhost", "--no-proxy-server") as running:
        yield running


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(PATIENT["timeout"])
        yield context.new_page()


@pytest.fixture(scope="module")
def proxy_port():
    return free_port()


@pytest.fixture(scope="module")
def server(proxy_port):
    flags = ("--prefix", "/qle", "--allow-origin", f"school.example:{proxy_port}")
    with running_server(*flags, "--max-visitors", 1, "--workers", 1) as server:
        yield server


@contextmanager
def nginx(folder, configuration):
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
        f"http {{ access_log off; {''.join(f'{kind}_temp_path {kind};' for kind in kinds)}"
        f"{configuration} }}"
    )
    with subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            wait_until((folder / "nginx.pid").exists)
            yield
        finally:
            process.terminate()


def assert_works(page, url):
    problems = []
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    page.on("response", lambda reply: reply.status == 404 and problems.append(reply.url))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.goto(f"{url}?mu=0.05&paused=true")
    expect(page.locator(".mu input[type=text]")).to_have_value("0.05", **PATIENT)
    page.wait_for_function("window.qle?.state.frames > 0")
    assert problems == []


@pytest.fixture(autouse=True)
def empty_server(server):
    wait_until(lambda: server.health()["connections"] == 0)


def test_a_remapped_port(server, page):
    with relay_to(server.port) as relay:
        assert_works(page, f"http://localhost:{relay.port}/qle")


@pytest.mark.skipif(shutil.which("nginx") is None, reason="needs nginx on PATH")
def test_a_reverse_proxy_with_a_path_prefix(server, page, proxy_port, tmp_path):
    manual = (ROOT / "docs" / "serving.md").read_text(encoding="utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1].replace(
        "5006", str(server.port)
    )
    with nginx(tmp_path, f"server {{ listen 127.0.0.1:{proxy_port}; {location} }}"):
        assert_works(page, f"http://school.example:{proxy_port}/qle")


@pytest.mark.skipif(shutil.which("nginx") is None, reason="needs nginx on PATH")
def test_twenty_pages_in_turn_stream_through_kept_alive_connections(server, tmp_path):
    port = free_port()
    configuration = f"""
        map $http_upgrade $onward {{ default upgrade; "" ""; }}
        upstream dashboard {{ server 127.0.0.1:{server.port}; keepalive 32; }}
        server {{ listen 127.0.0.1:{port}; location / {{
            proxy_pass http://dashboard; proxy_http_version 1.1; proxy_set_header Host $http_host;
            proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $onward;
        }} }}"""

    async def visit(seed):
        url = f"http://127.0.0.1:{port}/qle/"
        assert fetch(f"{url}ws")[0] == 403  # a connection that a worker has had is not reused
        visitor = await Visitor.join(f"{url}?N=100&seed={seed}", download=True)
        visitor.leave()
        await asyncio.to_thread(wait_until, lambda: server.health()["connections"] == 0)
        return visitor.settings["seed"]

    # In a thread, since Playwright has this one's event loop.
    with nginx(tmp_path, configuration), ThreadPoolExecutor(1) as thread:
        seeds = [thread.submit(asyncio.run, visit(seed)).result() for seed in range(20)]
    assert seeds == list(range(20))


@pytest.mark.skipif(shutil.which("nginx") is None, reason="needs nginx on PATH")
@pytest.mark.slow
def test_two_servers_behind_nginx(browser, tmp_path):
    port, configuration = free_port(), (ROOT / "deploy" / "nginx.conf").read_text("utf-8")
    with running_server("--workers", 1) as first, running_server("--workers", 1) as second:
        replicas = "".join(f"server 127.0.0.1:{each.port};" for each in (first, second))
        configuration = configuration.replace("server dashboard:5006;", replicas)
        with nginx(tmp_path, configuration.replace("listen 8080", f"listen 127.0.0.1:{port}")):
            reached = set()
            for _ in range(30):  # each browser picks by chance
                with browser.new_context() as context:
                    assert_works(context.new_page(), f"http://localhost:{port}/")
                    reached |= {each for each in (first, second) if each.health()["visitors"]}
                if len(reached) == 2:
                    break
            assert len(reached) == 2


def test_a_refused_origin_is_explained_on_the_page(server, page):
    page.goto(f"http://other.example:{server.port}/qle/")
    expect(page.locator(".qle-notice[role=alert]")).to_contain_text("--allow-origin", **PATIENT)


def test_whoever_loses_the_last_place_waits_and_then_gets_in(server, page):
    held = []
    page.route("**/bokeh.min.js*", lambda route: held.append(route), times=1)
    page.goto(f"{server.url}?paused=true", wait_until="commit")
    winner = page.context.new_page()
    assert_works(winner, server.url)
    held[0].continue_()
    # The page says so itself, and soon gives way to the server's waiting page, which does too.
    expect(page.get_by_role("heading", name="every place is taken")).to_be_visible(**PATIENT)
    winner.close()
    page.wait_for_function("window.qle?.state.frames > 0")
