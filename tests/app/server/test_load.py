"""How the server meets a growing load."""

import asyncio
from types import SimpleNamespace

from qleapp.live import crowding
from qleapp.server.ledger import Ledger
from qleapp.server.pool import Pool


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
    lane.wait_seconds = 0.2
    assert [paced.interval(30) for _ in range(40)][-1] == 500 > crowding.BUSY_FROM > 2 * usual
    lane.wait_seconds = 0.0
    assert [paced.interval(30) for _ in range(40)][-1] == usual
