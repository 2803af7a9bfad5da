import pytest

from tests.app.browser.tab import Tab
from tests.app.serving import running_server


@pytest.fixture(scope="module")
def server():
    with running_server("--workers", 1) as running:
        yield running


@pytest.fixture
def open_tab(server, browser):
    """Opens the dashboard. Every test ends with a clean console and log, and no outside request."""
    tabs = []

    def opened(query="", *, url=None, terms="paper", **options):
        query = "&".join(filter(None, (terms and f"terms={terms}", query)))
        tabs.append(Tab(browser, url or server.url, query, **options))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.context.close()
    assert [complaint for tab in tabs for complaint in tab.complaints] == []
    assert not server.complaints(), server.complaints()
