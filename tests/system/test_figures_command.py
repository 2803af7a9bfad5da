import re
import signal
from pathlib import Path

import psutil
import pytest
import xarray as xr

from qlecore.sweeps.journal import Journal
from tests.integration.cli.running import refusal, run, run_json
from tests.support import processes


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_writes_the_page_and_the_data():
    result = run_json("figures 5 2 --quick --workers 1 --seed 3")
    assert [figure["number"] for figure in result["figures"]] == [2, 5]
    assert Path(result["page"]).read_text("utf-8").count("<figure ") == 2
    data = xr.load_dataset(result["figures"][1]["file"])
    assert (data.format, data.seed, data.N, data.sizes["locus"]) == ("qle-figure", 3, 10_000, 50)


@pytest.mark.parametrize("name", ["index.html", "figure2.nc"])
def test_nothing_is_overwritten_unasked(name):
    precious = Path("figures", name)
    precious.parent.mkdir()
    precious.write_bytes(b"mine")
    assert f"{name} already exists" in refusal("figures")
    assert list(precious.parent.iterdir()) == [precious]
    run("figures 2 --overwrite")
    assert precious.read_bytes() != b"mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [("9", "9 is not in the range"), ("--seed -1", "seed must"), ("--workers 0", "workers must")],
)
def test_bad_input_leaves_no_folder(words, message):
    assert message in refusal(f"figures {words}")
    assert not Path("figures").exists()


@processes.needs_signals
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_a_stop(stop):
    command = ("-m", "qleapp", "figures", 6, "--quick", "--workers", 2)
    with (
        processes.terminal() as (screen, device),
        processes.python(*command, stderr=device) as process,
    ):
        next(line for line in screen if re.search(r"\d left", line))  # one run is done
        workers = psutil.Process(process.pid).children()
        assert len(workers) >= 2
        process.send_signal(getattr(signal, stop))
        process.wait(timeout=60)
        processes.wait_until(lambda: not any(map(processes.is_alive, workers)))
        device.write(b"\nThe end\n")
        device.flush()
        messages = "".join(iter(screen.readline, "The end\n"))
    assert "Traceback" not in messages
    assert stop == "SIGKILL" or "run the same command to resume" in messages
    assert list(Path("figures").glob("*.nc")) == []


def test_an_interrupted_command_resumes_to_the_same_figures(monkeypatch):
    line = "figures 2 5 --quick --workers 1 --data-only"
    run(f"{line} --output unbroken")
    stored = []

    def add(journal, key, record, store=Journal.add):
        store(journal, key, record)
        stored.append(key)
        if len(stored) == 10:
            raise KeyboardInterrupt

    monkeypatch.setattr(Journal, "add", add)
    run(line, status=130)
    assert "unfinished figure that differs in seed" in refusal(f"{line} --seed 2")
    assert "Resuming: 10 of 24 runs are done" in run(line).stderr
    assert len(stored) == len(set(stored)) == 24
    assert sorted(path.name for path in Path("figures").iterdir()) == ["figure2.nc", "figure5.nc"]
    xr.testing.assert_identical(
        *(xr.load_dataset(f"{at}/figure5.nc") for at in ("figures", "unbroken"))
    )
