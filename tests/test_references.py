import json
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.rglob("*.json")), ids=lambda p: p.name
)
def test_each_reference_file_names_its_source(path):
    assert json.loads(path.read_text("utf-8"))["source"].strip()
