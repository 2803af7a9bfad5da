import pytest

from tests.support.chromium import running_chromium


# No wider, since `asyncio.run` fails in a thread for as long as Playwright is open in it.
@pytest.fixture
def browser():
    with running_chromium() as running:
        yield running
