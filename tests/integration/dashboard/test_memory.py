"""Files and maps count against the cap on memory, and a saved run is read apart."""

import gzip
import io
import sys
import tracemalloc

import numpy as np
import psutil
import pytest

import qlecore as qle
from qleapp.dashboard.host import Host
from qleapp.dashboard.transfers import run_reader
from qleapp.dashboard.transfers.uploads import Upload
from qleapp.limits import Limits
from qleapp.live.scheduling.admission import Admission
from qleapp.live.settings import DEFAULTS
from tests.support.processes import wait_until


def claimed(page):
    """The bytes in use, once the check of the closure has given its own back."""
    if not page.visit.closed:
        page.until(lambda: not page.facts["assessing"])
    return page.visit.admission.claimed_bytes


def test_an_upload_counts_while_it_arrives(visit):
    page = visit().ready()
    before = claimed(page)
    steps = [
        {"step": "begin"},
        {"step": "file", "name": "a"},
        {"step": "piece", "data": "AAAA" * 1000},
    ]
    page.poll(*({"op": "upload", **step} for step in steps))
    assert claimed(page) == before + 3000
    page.dashboard.close()
    wait_until(lambda: claimed(page) == 0)  # a turn in flight lets go when it ends


@pytest.mark.parametrize("data", [b"0" * 2_000_000, gzip.compress(b"0" * 20_000_000)], ids=range(2))
def test_an_upload_that_does_not_fit_is_refused_and_its_memory_freed(visit, data):
    page = visit(host=Host(Limits(memory_mb=16))).ready()
    before = claimed(page)
    page.upload("big.csv", data, "landscape")
    assert "16 MB are shared out" in page.until(lambda: page.notices)[0]
    page.until(lambda: claimed(page) == before)


@pytest.mark.parametrize("format", ["fasta", "csv"])
def test_the_reservation_covers_what_reading_takes(format):
    file = io.BytesIO()
    genomes = np.random.default_rng(1).choice([-1, 1], size=(20_000, 100))
    qle.write_genomes(file, genomes, format=format)
    upload = Upload(Admission(Limits()))
    upload.files.append(("a", bytearray(file.getvalue())))
    limits = upload.begin_reading(200)
    qle.read_sequences(file.getvalue(), limits=limits)  # imports are no part of it
    tracemalloc.start()
    qle.read_sequences(upload.files[0][1], limits=limits)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak + upload.size < upload.memory.size


def test_a_recomputed_map_counts_until_it_is_cancelled(visit):
    page = visit("N=100000&paused=1&show_band=0", host=Host(Limits(memory_mb=26))).ready()
    before = claimed(page)
    page.click("recompute")
    assert claimed(page) == 2 * before
    page.click("recompute")
    page.until(lambda: claimed(page) == before)
    page.set(N=200_000)
    page.click("recompute")
    assert "A new map needs about" in page.until(lambda: page.notices)[0]
    assert not page.facts["recomputing"]


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("import os; os.abort()", "mine.nc is damaged: it made the reader fail"),
        ("import time; time.sleep(600)", "mine.nc could not be read within 2 s"),
        ("import time; held = b'x' * 600_000_000; time.sleep(600)", "100 MB are shared out"),
    ],
    ids=["crash", "hang", "memory"],
)
def test_a_reader_that_goes_wrong_stops_nobody(visit, monkeypatch, tmp_path, program, message):
    monkeypatch.chdir(tmp_path)  # for a core dump
    monkeypatch.setattr(run_reader, "COMMAND", [sys.executable, "-c", program])
    if "within" in message:
        monkeypatch.setattr(run_reader, "LONGEST_SECONDS", 2)
    page = visit(host=Host(Limits(memory_mb=100))).ready()
    before = claimed(page)
    page.upload("mine.nc", b"anything", "run")
    assert message in page.until(lambda: page.notices)[0]
    page.play(5)
    page.until(lambda: claimed(page) == before)


def test_the_cap_reaches_a_reader_behind_the_launcher_of_a_windows_venv(monkeypatch):
    reader = [sys.executable, "-c", "import time; held = b'x' * 600_000_000; time.sleep(30)"]
    launcher = [sys.executable, "-c", f"import subprocess; subprocess.run({reader!r})"]
    monkeypatch.setattr(run_reader, "COMMAND", launcher)
    earlier, started = set(psutil.Process().children(recursive=True)), set()

    def reserve(size):
        if size > 100_000_000:
            started.update(set(psutil.Process().children(recursive=True)) - earlier)
            raise ValueError("over the cap")

    killed, kill = set(), psutil.Process.kill
    monkeypatch.setattr(psutil.Process, "kill", lambda each: (killed.add(each), kill(each)))
    with pytest.raises(ValueError, match="over the cap"):
        run_reader.read_run_apart(bytearray(), "mine.nc", DEFAULTS, 1000, reserve)
    assert len(started) == 2
    assert killed == started


def test_two_processes_cannot_share_out_more_than_there_is():
    told = {}

    def process(name):
        def exchange(*own):
            told[name] = own
            return next((each for other, each in told.items() if other != name), (0, 0))

        admission = Admission(Limits(max_visitors=2, memory_mb=100))
        admission.exchange = exchange
        return admission

    first, second = process(1), process(2)
    assert first.enter("a", 60e6) and not second.enter("b", 60e6) and second.enter("b", 10e6)
    assert not first.enter("c", 0)
    with pytest.raises(ValueError, match="shared out"):
        second.claim("b", 50e6)
    assert told == {1: (1, 60e6), 2: (1, 10e6)}
    first.leave("a")
    second.claim("b", 50e6)
