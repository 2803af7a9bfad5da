import csv
import io

import numpy as np
import pytest

import qlecore as qle
from benchmarks.counts import Design, lines
from tests.browser.test_layout import faults_at_every_size
from tests.integration.cli.running import run
from tests.integration.manual.pages import examples

RATES = "mu=0.001&r=0.1&rho=0.6"


def test_a_series_is_simulated_exported_inferred_and_simulated_again(
    open_tab, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "truth.csv").write_text(examples("time-series", "csv")[0])
    for line in examples("time-series", "sh")[0].splitlines()[:2]:
        run(line.removeprefix("qle "))
    tab = open_tab(f"view=inference&L=8&N=2000&{RATES}&paused=1")
    tab.upload("sequences", "series.fasta", (tmp_path / "series.fasta").read_bytes())
    tab.page.click(".open-sequences .primary")
    tab.shows(".headline h3", "at 2 of the 8 sites and 2 of the 28 pairs")
    tab.until_plotted("trajectories", "trajectories_predicted0")
    tab.until_plotted("coefficients", "coefficients_significant")
    observed, predicted = (
        tab.plotted("trajectories", f"trajectories_{kind}0", "frequency")
        for kind in ("observed", "predicted")
    )
    assert abs(observed[-1] - observed[0]) > 0.3
    assert predicted[-1] == pytest.approx(observed[-1], abs=0.1)
    assert tab.plotted("coefficients", "coefficients_significant", "site") == [1, 4]
    assert b"Allele trajectories" in tab.download(".save-report")
    tab.page.click(".more-options")
    tab.page.wait_for_selector(".option-times")
    assert faults_at_every_size(tab) == {}

    tab.click(".simulate")
    assert (tab.settings["landscape"], tab.settings["view"]) == ("file", "live")
    tab.run_past(10)
    tab.open_files()
    running, by_command = map(qle.read_landscape, (tab.download(".save-landscape"), "inferred.csv"))
    np.testing.assert_allclose(running.couplings, by_command.couplings, atol=1e-9)


def test_pools_are_uploaded_and_plotted_along_the_genome(open_tab):
    fields = np.where(np.arange(300) == 200, 0.06, 0)
    pools = Design(3, 3, 10, 100, 2000).simulate(fields, np.random.default_rng(1))
    rows = list(lines(pools, "sync"))
    rows[151:] = [row.replace("2L", "X") for row in rows[151:]]
    tab = open_tab("view=inference&L=8&N=200&paused=1")
    tab.upload("sequences", "pools.sync", "\n".join(rows).encode())
    tab.page.click(".open-sequences .primary")
    tab.shows(".headline h3", "at or near 1 of the 300 sites")
    tab.until_plotted("scan", "scan_significant")
    (peak,) = tab.plotted("scan", "scan_significant", "z")
    assert peak > tab.plotted("scan", "scan_threshold", "z")[0] > 3
    tab.page.click(".view-sequences .icon.download")
    table = tab.download("dialog button[aria-label$='along the genome as CSV']").decode()
    tab.page.keyboard.press("Escape")
    sites = [row for row in csv.DictReader(io.StringIO(table)) if row["series"] == "sites"]
    (starred,) = (row for row in sites if row["significant"] == "1")
    assert (
        len(sites) == 300 and [starred["chromosome"], starred["position"]] == rows[201].split()[:2]
    )
    assert b"Along the genome" in tab.download(".save-report")
