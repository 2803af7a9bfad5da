"""How the server meets a growing load."""

import asyncio
import itertools
import threading
from functools import partial
from types import SimpleNamespace

import pytest

from qleapp.live.run.run import Run
from qleapp.live.scheduling import crowding
from qleapp.live.scheduling.lanes import LoopLane, ThreadLane
from qleapp.live.script import Script
from qleapp.live.settings import DEFAULTS
from qleapp.server.ledger import Ledger
from qleapp.server.pool import Pool
from tests.processes import wait_until


def pool_of(ledger, count, monkeypatch):
    """Return a pool with that many ready workers, and the list of those that it then starts."""
    pool, started = Pool(SimpleNamespace(ledger=ledger), first=count, most=4, on_missing=print), []
    monkeypatch.setattr(pool, "_spawn", started.append)
    for number in range(count):
        taken = []
        ready = {"number": number, "reached": {"ready"}, "in_transit": taken}
        pool._workers[number] = SimpleNamespace(**ready, take=taken.append)
    return pool, started


def test_spare_cores_get_a_worker_when_visitors_come(monkeypatch):
    ledger = Ledger(4)
    pool, started = pool_of(ledger, 1, monkeypatch)

    def arrive(connections):
        ledger.write(0, connections=connections)
        pool.worker_for(None)(None)
        return started[:]

    assert (arrive(2), arrive(9)) == ([], [1, 2, 3])


def test_a_burst_is_shared_out_evenly_though_one_worker_is_slow_to_count(monkeypatch):
    ledger, clock = Ledger(4), SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr("qleapp.server.pool.time", clock)
    pool, _ = pool_of(ledger, 2, monkeypatch)
    first, second = (worker.in_transit for worker in pool._workers.values())
    ledger.write(0, connections=4)
    for _ in range(100):
        pool.worker_for(None)(None)
        ledger.write(0, connections=4 + len(first))
    assert (len(first), len(second)) == (48, 52)
    clock.monotonic = lambda: 1  # the second's visitors have all left
    for _ in range(10):
        pool.worker_for(None)(None)
    assert (len(first), len(second)) == (48, 62)


@pytest.fixture
def paced(monkeypatch):
    """A Crowding, the lane that it watches, and its interval after 40 s with thirty visitors."""
    lane, clock = SimpleNamespace(wait_seconds=0.0, queue_length=0), itertools.count(1)
    monkeypatch.setattr(crowding, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    watcher = crowding.Crowding(lane)
    return watcher, lane, lambda: [watcher.interval(30) for _ in range(40)][-1]


def test_under_strain_frames_come_less_often_and_then_recover(paced):
    watcher, lane, settled = paced
    usual = settled()
    assert not watcher.is_busy
    lane.wait_seconds = 0.4
    assert settled() == 500 > 4 * usual and watcher.is_busy
    lane.wait_seconds = 0.1  # and so no longer a reason for half a second
    assert 150 < settled() < 230
    lane.wait_seconds = 0.0
    assert [settled(), settled()] == [usual, usual]
    assert not watcher.is_busy


def test_a_server_stays_busy_while_turns_queue_but_a_queue_alone_does_not_make_it_so(paced):
    watcher, lane, settled = paced
    lane.queue_length = 5
    usual = settled()
    assert not watcher.is_busy and watcher.interval(200) > 4 * usual and not watcher.is_busy
    lane.wait_seconds = 0.3
    settled()
    lane.wait_seconds = 0.0
    assert [settled(), settled()] == [usual, usual] and watcher.is_busy
    lane.queue_length = 0.5
    assert settled() == usual and not watcher.is_busy


@pytest.mark.parametrize(("visitors", "is_busy"), [(1, False), (15, False), (30, True)])
def test_short_waits_make_a_server_busy_only_when_frames_are_already_rare(paced, visitors, is_busy):
    watcher, lane, _ = paced
    usual = watcher.interval(visitors)
    lane.wait_seconds = 0.05
    assert {watcher.interval(visitors) for _ in range(10)} == {usual}
    assert watcher.is_busy == is_busy


@pytest.mark.parametrize(("visitors", "is_busy"), [(15, False), (50, True)])
def test_a_large_class_begins_as_busy_until_it_is_seen_to_fit(paced, visitors, is_busy):
    watcher, _, settled = paced
    watcher.joining = 10
    watcher.interval(visitors)
    watcher.joining = 0
    assert watcher.is_busy == is_busy
    settled()
    assert not watcher.is_busy


def test_turns_with_a_command_go_first_but_starve_no_other():
    lane, done, gate = ThreadLane("test", threads=1), [], threading.Event()
    lane.submit(gate.wait)
    wait_until(lambda: lane.waiting == 0)
    turns = {name: partial(done.append, name) for name in "abc0123456789"}
    for turn in turns.values():
        lane.submit(turn)
    for name in "01234567890":
        lane.hurry(turns[name])
    gate.set()
    wait_until(lambda: len(done) == len(turns))
    assert "".join(done) == "01234567a89bc"


def test_a_lane_on_the_loop_takes_turns_from_any_thread_and_outlives_a_failed_one(caplog):
    async def scenario():
        lane, threads = LoopLane(), asyncio.Queue()
        for _ in range(20):  # it falls asleep in between
            lane.submit(lambda: 1 / 0)
            await asyncio.to_thread(lane.submit, lambda: threads.put_nowait(threading.get_ident()))
            assert await threads.get() == threading.get_ident()

    asyncio.run(asyncio.wait_for(scenario(), 60))
    assert caplog.text.count("A background turn failed") == 20


@pytest.mark.parametrize(("passes", "before_turn"), [(5, {5}), (30, {10, 11})])
def test_a_lane_on_the_loop_lets_messages_go_first_but_not_for_ever(
    monkeypatch, passes, before_turn
):
    done = []
    # Each pass of a message takes 11 ms of this clock, and nothing else takes any.
    clock = SimpleNamespace(monotonic=lambda: 0, perf_counter=lambda: 0.011 * done.count("x"))
    monkeypatch.setattr("qleapp.live.scheduling.lanes.time", clock)

    async def scenario():
        lane, command = LoopLane(), partial(done.append, "C")
        lane.submit(partial(done.append, "T"))
        lane.submit(command)
        lane.hurry(command)
        for _ in range(passes):
            await asyncio.sleep(0)
            done.append("x")
        while lane.waiting:
            await asyncio.sleep(0)

    asyncio.run(scenario())
    order = "".join(done)
    assert order.index("C") <= 2
    assert order.partition("T")[0].count("x") in before_turn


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
