import pytest

import qlecore as qle
from qlecore.sweeps.journal import Journal

# Long enough that an interruption after the first cell finds others under way.
GRID = {
    "x": [0.3, 0.8, 1.5],
    "y": [2.0, 20.0],
    "L": 12,
    "N": 3000,
    "start": "plus",
    "burn_in": 300,
    "generations": 50,
    "replicates": 2,
    "seed": 7,
    "progress": False,
}


@pytest.fixture(scope="session")
def unbroken():
    return qle.sweep(**GRID, workers=1)


@pytest.fixture
def after_each_cell(monkeypatch):
    """Call a function with the count so far whenever a cell is stored; returns their indices."""

    def install(action=lambda count: None):
        stored = []

        def add(journal, index, record):
            original(journal, index, record)
            stored.append(index)
            action(len(stored))

        monkeypatch.setattr(Journal, "add", add)
        return stored

    original = Journal.add
    return install
