"""The tests of this folder share one server, one browser and, where they can, one page."""

import pytest

from tests.browser.tab import LAPTOP, Tab
from tests.support.chromium import running_chromium
from tests.support.serving import running_server


@pytest.fixture(scope="package")
def browser():
    with running_chromium() as running:
        yield running


@pytest.fixture(scope="package")
def shared_server():
    with running_server("--workers", 1) as running:
        yield running
        assert running.new_complaints() == ""


@pytest.fixture
def server(shared_server):
    """Every test ends with a clean log."""
    yield shared_server
    assert shared_server.new_complaints() == ""


@pytest.fixture(scope="package")
def spare_pages(browser):
    """Blank pages that have had the dashboard before, and so load it in half the time."""
    return []


@pytest.fixture
def open_tab(server, browser, spare_pages):
    """Opens the dashboard. Every test ends with a clean console, and no outside request."""
    tabs, reusable = [], []

    def opened(query="", *, url=None, terms="paper", size=LAPTOP, **options):
        query = "&".join(filter(None, (terms and f"terms={terms}", query)))
        page = spare_pages.pop() if spare_pages and not options else None
        tabs.append(Tab(browser, url or server.url, query, size=size, page=page, **options))
        if not options:
            reusable.append(tabs[-1])
        return tabs[-1]

    yield opened
    for tab in tabs:
        if tab in reusable and not tab.page.is_closed():
            spare_pages.append(tab.vacate())
        else:
            tab.page.context.close()
    assert [complaint for tab in tabs for complaint in tab.complaints] == []
