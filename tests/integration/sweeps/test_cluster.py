import socket
import subprocess
import sys

import pytest
import xarray as xr

import qlecore as qle
from qlecore.sweeps import cluster
from tests.integration.sweeps.conftest import GRID
from tests.support.processes import ENVIRONMENT

distributed = pytest.importorskip("distributed")

LOOPBACK = "127.0.0.1"


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
        silence_logs=50,
    ) as local:
        yield local


@pytest.fixture
def start_worker(scheduler, tmp_path):
    """Start worker processes, with no nanny, so that a killed one stays dead."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", LOOPBACK]
    command += ["--dashboard-address", f"{LOOPBACK}:0", "--local-directory", str(tmp_path)]
    processes = []

    def start(*flags):
        processes.append(subprocess.Popen([*command, *flags], env=ENVIRONMENT))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_cluster_that_loses_a_worker_gives_the_local_dataset(
    scheduler, start_worker, unbroken, after_each_cell, tmp_path
):
    workers = {name: start_worker("--name", name) for name in ("first", "second")}
    with distributed.Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        names = {key: entry["name"] for key, entry in client.scheduler_info()["workers"].items()}

        def kill_a_busy_worker(count):
            if count == 1:
                busy = next(address for address, cells in client.processing().items() if cells)
                workers[names[busy]].kill()

        stored = after_each_cell(kill_a_busy_worker)
        output = tmp_path / "cluster.nc"
        qle.sweep(**GRID, scheduler=scheduler.scheduler_address, output=output)
        assert len(client.nthreads()) == 1
        assert sorted(stored) == list(range(12))
        xr.testing.assert_identical(xr.load_dataset(output), unbroken)

        # A Client serves as well as an address, and is left open.
        after_each_cell()
        first_row = qle.sweep(**GRID | {"x": GRID["x"][:1]}, scheduler=client)
        xr.testing.assert_identical(first_row, unbroken.isel(x=[0]))
        assert client.status == "running"


def test_worker_without_the_package_is_reported(scheduler, start_worker):
    start_worker("--preload", "import sys; sys.modules['qlecore'] = None")
    with pytest.raises(ValueError, match="install this package on every Dask worker"):
        qle.sweep(**GRID, scheduler=scheduler.scheduler_address)


def test_silent_address_is_named_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{reserved.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answers at {address}"):
            qle.sweep(**GRID, scheduler=address, output=tmp_path / "out.nc")
    assert not list(tmp_path.iterdir())


def test_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="pip install"):
        qle.sweep(**GRID, scheduler=object())
