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
from qleapp.server.pool import WorkerPool
from tests.support.processes import wait_until


def pool_of(ledger, count, monkeypatch):
    """Return a pool with that many ready workers, and the list of those that it then starts."""
    pool, started = (
        WorkerPool(SimpleNamespace(ledger=ledger), first=count, most=4, on_missing=print),
        [],
    )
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

    assert (arrive(1), arrive(50)) == ([], [1, 2, 3])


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
    clock.monotonic = lambda: 3600  # the second's visitors have all left
    for _ in range(10):
        pool.worker_for(None)(None)
    assert (len(first), len(second)) == (48, 62)


@pytest.fixture
def paced(monkeypatch):
    """A Crowding, the lane that it watches, and its interval after some minutes with a class."""
    lane, clock = SimpleNamespace(wait_seconds=0.0, queue_length=0), itertools.count(1)
    monkeypatch.setattr(crowding, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    watcher = crowding.Crowding(lane)
    return watcher, lane, lambda visitors=30: [watcher.interval(visitors) for _ in range(300)][-1]


def test_under_strain_frames_come_less_often_and_then_recover(paced):
    watcher, lane, settled = paced
    usual = settled()
    assert not watcher.is_busy
    lane.wait_seconds = 10
    strained = settled()
    assert watcher.is_busy and usual < strained <= 500  # the manual promises two frames a second
    lane.wait_seconds = usual / 1000
    assert usual < settled() < strained
    lane.wait_seconds = 0.0
    assert settled() == usual and not watcher.is_busy


def test_a_server_stays_busy_while_turns_queue_but_a_queue_alone_does_not_make_it_so(paced):
    watcher, lane, settled = paced
    lane.queue_length = 30
    usual = settled()
    assert not watcher.is_busy and settled(200) > usual and not watcher.is_busy
    lane.wait_seconds = 10
    settled()
    lane.wait_seconds = 0.0
    assert settled() == usual and watcher.is_busy
    lane.queue_length = 0
    assert settled() == usual and not watcher.is_busy


def test_a_wait_of_half_a_frame_makes_only_a_large_class_busy_and_a_lone_visitor_never(paced):
    watcher, lane, settled = paced
    for visitors, is_busy in ((2, False), (100, True)):
        lane.wait_seconds = 0.0
        usual = settled(visitors)
        lane.wait_seconds = usual / 2000
        assert (settled(visitors), watcher.is_busy) == (usual, is_busy)
    lane.wait_seconds = 0.0
    alone = settled(1)
    lane.wait_seconds = 10
    assert (settled(1), watcher.is_busy) == (alone, False)


@pytest.mark.parametrize(("visitors", "is_busy"), [(2, False), (100, True)])
def test_a_large_class_begins_as_busy_until_it_is_seen_to_fit(paced, visitors, is_busy):
    watcher, _, settled = paced
    watcher.joining = 30
    watcher.interval(visitors)
    watcher.joining = 0
    assert watcher.is_busy == is_busy
    settled()
    assert not watcher.is_busy


def test_turns_with_a_command_go_first_but_starve_no_other():
    lane, done, gate = ThreadLane("test", threads=1), [], threading.Event()
    lane.submit(gate.wait)
    wait_until(lambda: lane.waiting == 0)
    ordinary, commanded = ["a", "b", "c"], list(range(100))
    turns = {name: partial(done.append, name) for name in (*ordinary, *commanded)}
    for turn in turns.values():
        lane.submit(turn)
    for name in (*commanded, 0):  # a second request for one turn is no second turn
        lane.hurry(turns[name])
    gate.set()
    wait_until(lambda: len(done) == len(turns))
    assert (done[0], done[-1]) == (commanded[0], commanded[-1])
    assert sorted(done, key=lambda name: name in commanded) == ordinary + commanded


def test_a_lane_on_the_loop_takes_turns_from_any_thread_and_outlives_a_failed_one(caplog):
    async def scenario():
        lane, threads = LoopLane(), asyncio.Queue()
        for _ in range(20):  # it falls asleep in between
            lane.submit(lambda: 1 / 0)
            await asyncio.to_thread(lane.submit, lambda: threads.put_nowait(threading.get_ident()))
            assert await threads.get() == threading.get_ident()

    asyncio.run(asyncio.wait_for(scenario(), 60))
    assert caplog.text.count("A background turn failed") == 20


@pytest.mark.parametrize(("passes", "all_go_first"), [(2, True), (1000, False)])
def test_a_lane_on_the_loop_lets_messages_go_first_but_not_for_ever(
    monkeypatch, passes, all_go_first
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
    assert "x" in order.partition("T")[0]
    assert ("x" not in order.partition("T")[2]) == all_go_first


def test_a_run_can_skip_its_forecast_and_nothing_else_changes():
    settings = DEFAULTS.changed({"N": 300, "L": 12, "show_forecast": True})
    usual, spared = (Run(Script(settings)) for _ in range(2))

    def advance():
        for run in (usual, spared) * 10:
            run.advance(10)

    advance()
    spared.skip_forecast(True)
    advance()
    assert spared.forecast is None and not spared.averages.forecast and usual.averages.forecast
    assert (spared.observed.cov == usual.observed.cov).all()
    assert spared.predicted.cov == pytest.approx(usual.predicted.cov, abs=1e-12)
    spared.skip_forecast(False)
    advance()
    assert spared.forecast.cov == pytest.approx(usual.forecast.cov, abs=1e-12)
    assert 0 < spared.averages.forecast.generations < 100
