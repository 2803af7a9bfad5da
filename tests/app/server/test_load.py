"""How the server meets a growing load."""

import asyncio
import threading
from functools import partial
from types import SimpleNamespace

import pytest

from qleapp.live import crowding
from qleapp.live.lanes import Lane
from qleapp.live.run import Run
from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS
from qleapp.server.ledger import Ledger
from qleapp.server.pool import Pool
from tests.processes import wait_until


def test_spare_cores_get_a_worker_when_visitors_come(monkeypatch):
    ledger, started = Ledger(4), []
    pool = Pool(SimpleNamespace(ledger=ledger), first=1, most=4, on_compile=print)
    monkeypatch.setattr(pool, "_spawn", started.append)
    monkeypatch.setattr("qleapp.server.handover.send", lambda *arguments: None)
    ready = {"number": 0, "is_ready": True, "in_transit": [], "arrivals": [], "channel": None}
    pool._workers[0] = SimpleNamespace(**ready, process=SimpleNamespace(pid=1))

    async def arrive(connections):
        ledger.write(0, connections=connections)
        assert pool.hand_over(None, None)
        return started[:]

    assert (asyncio.run(arrive(2)), asyncio.run(arrive(9))) == ([], [1, 2, 3])


def test_under_strain_frames_come_less_often_and_then_recover(monkeypatch):
    lane, clock = SimpleNamespace(wait_seconds=0.0), iter(range(1, 1000))
    monkeypatch.setattr(crowding, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    paced = crowding.Crowding(lane)
    usual = paced.interval(30)
    assert not paced.is_busy
    lane.wait_seconds = 0.2
    assert [paced.interval(30) for _ in range(40)][-1] == 500 > 4 * usual and paced.is_busy
    lane.wait_seconds = 0.0
    assert [paced.interval(30) for _ in range(40)][-1] == usual
    assert not paced.is_busy


def test_turns_with_a_command_go_first_but_starve_no_other():
    lane, done, gate = Lane("test", threads=1), [], threading.Event()
    lane.submit(gate.wait)
    wait_until(lambda: lane.waiting == 0)
    turns = {name: partial(done.append, name) for name in "abcXY"}
    for turn in turns.values():
        lane.submit(turn)
    for name in "XYX":
        lane.hurry(turns[name])
    gate.set()
    wait_until(lambda: len(done) == 5)
    assert "".join(done) == "XaYbc"


def test_a_frugal_run_rests_its_forecast_and_nothing_else():
    usual, frugal = (Run(Script(DEFAULTS.changed({"N": 300, "L": 12}))) for _ in range(2))

    def advance():
        for run in (usual, frugal) * 10:
            run.advance(10)

    advance()
    frugal.be_frugal(True)
    advance()
    assert frugal.forecast is None and not frugal.averages.forecast and usual.averages.forecast
    assert (frugal.observed.cov == usual.observed.cov).all()
    assert frugal.predicted.cov == pytest.approx(usual.predicted.cov, abs=1e-12)
    frugal.be_frugal(False)
    advance()
    assert frugal.forecast.cov == pytest.approx(usual.forecast.cov, abs=1e-12)
    assert 0 < frugal.averages.forecast.generations < 100
