"""The image, built by a real engine and started by the manual's commands."""

import json
import re

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.tab import Tab
from tests.image.compose import Project, docker, inspect
from tests.support import chromium
from tests.support.serving import ROOT, fetch
from tests.system.server.printed_qr import light_modules, scan

# A name that the server trusts only if it is told to.
TEACHER = "teacher.example"


@pytest.fixture(scope="module")
def plain():
    """Its build fills the engine's cache of layers, from which the later ones come."""
    project = Project("plain")
    try:
        project.run("build")
        yield project
    finally:
        project.remove()


@pytest.fixture
def replicas(plain):
    project = Project("replicas", "--file", "deploy/compose.yaml")
    yield project
    project.remove()


@pytest.fixture
def browser():
    with sync_playwright() as playwright:
        names = f"--host-resolver-rules=MAP {TEACHER} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost"
        yield chromium.launch(playwright, names, "--no-proxy-server")


def assert_streams(browser, url, **options):
    tab = Tab(browser, url, **options)
    tab.run_past(tab.generation)
    assert tab.complaints == []
    return tab


def published_addresses(container):
    return {each["HostIp"] for each in inspect(container)["NetworkSettings"]["Ports"]["5006/tcp"]}


def health(project, **headers):
    return json.loads(fetch(f"http://127.0.0.1:{project.port}/health", headers)[2])


def class_command():
    """The manual's arguments to Compose, without the address at their end."""
    manual = (ROOT / "docs" / "serving.md").read_text("utf-8")
    return re.search(r"^docker compose (run .*) [\d.]+$", manual, re.MULTILINE)[1].split()


def test_up_serves_this_machine_alone_and_compiles_nothing(plain, browser):
    with plain.up(servers=1) as (container,):
        assert published_addresses(container) == {"127.0.0.1"}
        assert plain.containers() == [container]
        assert_streams(browser, f"http://localhost:{plain.port}/").page.close()
        docker("exec", container, *inspect(container)["Config"]["Healthcheck"]["Test"][1:])
        # Whatever the image lacks, the server or this command has now added to the copy.
        docker("exec", container, "qle", "compile")
        docker("exec", container, "diff", "--recursive", "/opt/qle/kernels", "/tmp/kernels")


def test_one_command_serves_a_class(plain, browser):
    link = f"http://{TEACHER}:{plain.port}/"
    with plain.in_terminal(*class_command(), TEACHER) as printed:
        for_all, for_one = re.findall(r"http://(?!localhost)\S+", printed.partition("QLE dash")[2])
        assert for_all == link and for_one.startswith(f"{link}#teacher=")
        assert scan(printed, light_theme=True) == light_modules(link)
        assert "0.0.0.0" in published_addresses(*plain.containers())
        assert health(plain)["spares"] > 0
        student, teacher = assert_streams(browser, link), Tab(browser, for_one)
        teacher.page.select_option(".desk select", "1-drift/1")
        teacher.page.click(".send-step")
        student.page.click(".lesson .choice")
        teacher.shows(".question", "1 of 1 answered")
        for tab in (student, teacher):
            tab.page.close()
    assert plain.containers() == []
    with plain.in_terminal(*class_command(), TEACHER, "--spare-pages", "0") as printed:
        assert for_one in printed
        Tab(browser, for_one).shows(".question", "0 of 0 answered, and 1 who left")
    assert docker("volume", "ls", "--quiet", f"--filter=name={plain.name}").strip()
    plain.run("down", "--volumes")
    assert docker("volume", "ls", "--quiet", f"--filter=name={plain.name}").strip() == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "Name this computer's address"),
        (("--workers", "1"), "Name this computer's address"),
        (("192.168.1.*",), "must name one host"),
    ],
)
def test_a_class_needs_an_address(plain, arguments, message):
    done = plain.attempt(*class_command(), *arguments)
    assert done.returncode != 0
    assert message in done.stdout
    assert "Traceback" not in done.stdout


def test_both_replicas_stream_through_nginx(replicas, browser):
    url = f"http://localhost:{replicas.port}/"
    with replicas.up(servers=2):
        assert_streams(browser, url)
        # The first visitor stays, so a cookie that finds nobody leads to the other replica.
        idle = [n for n in range(40) if not health(replicas, Cookie=f"qle_replica={n}")["visitors"]]
        assert 0 < len(idle) < 40
        cookie = {"name": "qle_replica", "value": str(idle[0]), "url": url}
        assert_streams(browser, url, storage_state={"cookies": [cookie]})
        assert health(replicas, Cookie=f"qle_replica={idle[0]}")["visitors"] == 1
