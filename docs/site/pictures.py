"""Retakes the manual's pictures from the running dashboard: `make pictures`."""

import contextlib
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from docs.site.class_pictures import take_class
from tests.browser.tab import Tab
from tests.integration.manual.test_blocks import run_page
from tests.support.chromium import launch
from tests.support.serving import running_server

DOCS = Path(__file__).parents[1]
GENERATIONS = 560  # nearly fills the history at the default speed
_RACE = "start=founders&trace=clones&landscape=additive&field_sd=0.02&L=24&mu=0&r=0.02&speed=10"
_SHORTER = {_RACE: 90}  # Later the recombinants fill the plot.
# For each link: the picture's name, and the part of the page that it shows.
PICTURES = {
    "": {
        "screenshot": "body",
        "pictures/alleles": ".view-domains",
        "pictures/disequilibrium": ".view-correlations",
        "pictures/phase": ".view-phase",
    },
    "alleles=4": {"pictures/four-alleles": ".view-domains", "pictures/two-lines": ".view-phase"},
    "mu=0&f=0&N=200": {"pictures/drift": ".view-order"},
    "mu=0.0294&r=0.112": {"pictures/failure": ".view-correlations"},
    _RACE: {"pictures/clones": ".view-order"},
}


def take(browser: Browser, url: str, link: str) -> None:
    tab = Tab(browser, url, link, color_scheme="light")
    tab.run_past(_SHORTER.get(link, GENERATIONS))
    tab.click(".play")
    tab.page.wait_for_timeout(1000)  # for the band to catch up
    tab.page.mouse.move(0, 0)
    tab.page.evaluate("document.activeElement.blur()")
    for name, part in PICTURES[link].items():
        tab.page.locator(part).first.screenshot(path=DOCS / f"{name}.png")
    tab.page.context.close()


def take_contact_map(browser: Browser) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_page((DOCS / "contacts.md").read_text("utf-8"))
        page = browser.new_page()
        page.goto(Path("contacts.html").resolve().as_uri())
        page.wait_for_timeout(1000)
        page.locator(".bk-Figure").screenshot(path=DOCS / "pictures/contacts.png")


if __name__ == "__main__":
    with running_server("--workers", 1) as server, sync_playwright() as playwright:
        browser = launch(playwright)
        for link in PICTURES:
            take(browser, server.url, link)
        take_contact_map(browser)
        take_class(browser, DOCS / "pictures")
