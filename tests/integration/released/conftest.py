import json
from pathlib import Path

import pytest


class Release:
    """The folder that `record.py` wrote for one release."""

    def __init__(self, folder):
        self.folder = folder

    def recorded(self, name):
        entries = json.loads((self.folder / name).read_text("utf-8"))
        del entries["source"]
        return entries

    def files(self, pattern):
        paths = sorted(self.folder.glob(pattern))
        assert paths
        return paths


@pytest.fixture(
    params=sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json")),
    ids=lambda folder: folder.name,
)
def release(request):
    return Release(request.param)


@pytest.fixture(
    params=sorted(path.parent for path in Path(__file__).parent.glob("*/class.sqlite")),
    ids=lambda folder: folder.name,
)
def release_with_a_class(request):
    """Release 0.2 had no class, and its record has no links."""
    return Release(request.param)
