"""The dashboard in WebKit, the engine of Safari and of every browser on an iPhone."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.webkitgtk.service import Service

from tests.support.processes import wait_until

DRIVER = shutil.which("WebKitWebDriver")
MINI_BROWSER = next(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser"), None)
pytestmark = [
    pytest.mark.skipif(
        not (DRIVER and MINI_BROWSER and shutil.which("Xvfb")),
        reason="needs Debian's webkit2gtk-driver and xvfb",
    ),
]

_FIND = """
    const all = (root) => [...root.querySelectorAll("*")].flatMap((node) =>
        node.shadowRoot ? [node, ...all(node.shadowRoot)] : [node]);
    return all(document).filter((node) => node.matches(arguments[0]) && node.offsetWidth);
"""
_COLOURED_PIXELS = """
    const { canvas } = qle.plots.history.figure.view.export("png");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && Math.abs(red - data[at + 2]) > 60).length;
"""


@contextmanager
def virtual_screen():
    """Yield the name of a new X display. WebKit's own browser has no headless mode."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            yield f":{screen.stdout.readline().strip()}"
        finally:
            screen.terminate()


@pytest.fixture(scope="module")
def webkit():
    options = webdriver.WebKitGTKOptions()
    options.binary_location = str(MINI_BROWSER)
    options.add_argument("--automation")
    with virtual_screen() as display:
        service = Service(DRIVER, env={**os.environ, "DISPLAY": display})
        with webdriver.WebKitGTK(options=options, service=service) as driver:
            driver.set_window_size(1366, 860)
            yield driver


def until(webkit, expression):
    wait_until(lambda: webkit.execute_script(f"return Boolean({expression})"))


def found(webkit, selector):
    """Return the elements on show that match, in whichever shadow tree, once there are any."""
    wait_until(lambda: webkit.execute_script(_FIND, selector))
    return webkit.execute_script(_FIND, selector)


def keep_a_picture(webkit, name):
    if folder := os.environ.get("SCREENSHOTS"):
        webkit.save_screenshot(f"{folder}/{name}.png")


def test_the_opening_page_streams_and_marks_its_glossary_words(webkit, server):
    webkit.get(server.url)
    until(webkit, "window.qle?.state.status?.generation > 200 && qle.plots.history?.figure")
    assert webkit.execute_script(_COLOURED_PIXELS) > 5000
    word = found(webkit, "button.term")[0]
    looks = [word.value_of_css_property(f"text-decoration-{part}") for part in ("line", "style")]
    assert looks == ["underline", "dotted"]
    keep_a_picture(webkit, "webkit")


def test_a_lesson_asks_runs_and_explains(webkit, server):
    webkit.get(f"{server.url}?lesson=2")
    until(webkit, "window.qle?.state.facts.lesson?.stand === 'ready'")
    choices = found(webkit, "button.choice")
    next(choice for choice in choices if "then hold" in choice.text).click()
    until(webkit, "qle.state.facts.lesson_screen.explain")
    assert "Your prediction held." in found(webkit, "[role=status]:has(.prose)")[0].text
    assert webkit.execute_script("return qle.state.status.generation") == 300
    keep_a_picture(webkit, "webkit-lesson")
    webkit.get("about:blank")
