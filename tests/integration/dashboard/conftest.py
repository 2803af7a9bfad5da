import pytest

from qleapp.dashboard.host import Host
from qleapp.limits import Limits
from tests.integration.dashboard.visiting import Page


@pytest.fixture
def visit():
    """Opens pages on one server, which takes three visitors and uploads of 1 MB."""
    usual, pages = Host(Limits(max_visitors=3, upload_mb=1)), []

    def open_page(*query, host=usual):
        pages.append(Page(host, *query))
        return pages[-1]

    yield open_page
    for page in pages:
        page.dashboard.close()
