"""A download holds what the page shows, and says truly where that came from."""

import numpy as np
import pytest

import qlecore as qle
from tests.integration.dashboard.test_inference import SPINS, written


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_snippet_of_an_opened_run_takes_that_file_and_no_other(visit, in_empty_folder):
    model = qle.landscapes.model(L=6)
    mine, other = (written(qle.save_run, qle.Population(model, N=50, seed=k)) for k in (1, 2))
    page = visit("N=100&paused=1").ready()
    page.upload("it's mine.nc", mine, "run")
    page.until(lambda: page.script["from_file"])
    page.play(5)
    snippet = page.download("snippet")
    (in_empty_folder / "run.nc").write_bytes(other)
    (in_empty_folder / "it's mine.nc").write_bytes(mine)
    exec(snippet, names := {})
    np.testing.assert_array_equal(
        names["population"].genomes(), page.dashboard.population().genomes()
    )
    (in_empty_folder / "it's mine.nc").write_bytes(other)
    with pytest.raises(SystemExit, match="is not the run that was opened"):
        exec(snippet, {})


def test_the_snippet_of_an_opened_landscape_takes_no_other(visit, in_empty_folder):
    page = visit("N=100&paused=1").ready()
    page.upload("mine.csv", written(qle.write_landscape, qle.landscapes.model(L=6)), "landscape")
    page.until(lambda: page.settings["landscape"] == "file")
    page.set(paused=True)
    snippet = page.download("snippet")
    (in_empty_folder / "landscape.csv").write_bytes(page.download("landscape"))
    exec(snippet, names := {})
    assert names["model"] == page.dashboard.population().model
    qle.write_landscape("landscape.csv", qle.landscapes.model(L=6, f=0.1), overwrite=True)
    with pytest.raises(SystemExit, match="is not the landscape of this run"):
        exec(snippet, {})


@pytest.mark.parametrize("landscape", ["ring", "chain"])
def test_a_landscape_comes_back_on_the_same_chromosome(visit, landscape):
    page = visit(f"landscape={landscape}&N=100&L=6&paused=1").ready()
    model = page.dashboard.population().model
    page.upload("mine.csv", page.download("landscape"), "landscape")
    page.until(lambda: page.settings["landscape"] == "file")
    assert page.dashboard.population().model == model


def test_a_picture_of_the_phase_map_names_the_maps_settings_and_not_the_runs(visit):
    page = visit("N=123&L=7&seed=77&paused=1").ready()
    assert "N = 123, seed 77; generation 0" in page.fetch("subtitle", "profile")
    page.until(lambda: page.facts.get("map_caption"))
    words = page.fetch("subtitle", "phase")
    assert "N = 10,000" in words and "seed" not in words and "x = 0.3" in words


def inferring(visit, **options):
    page = visit("view=inference&L=5&N=123&mu=0.03&paused=1").ready()
    page.dashboard.views["sequences"].options.param.update(**options)
    return page


GENOMES = written(qle.write_genomes, SPINS[0, :, :6])


def test_an_uploads_result_and_pictures_name_its_file_and_rates(visit):
    page = inferring(visit, mu="0.011", N="5000", resamples="10")
    page.upload("<i>mine.fasta", GENOMES, "sequences")
    page.until(lambda: page.has("coupling_map"))
    assert "From &lt;i&gt;mine.fasta" in page.widget("headline").object
    words = page.fetch("subtitle", "coupling_map")
    assert all(part in words for part in ("<i>mine.fasta", "μ = 0.011", "N = 5,000"))
    assert "123" not in words and "0.03" not in words


def test_a_result_survives_a_refused_upload(visit):
    page = inferring(visit, resamples="10")
    page.upload("good.fasta", GENOMES, "sequences")
    page.until(lambda: page.has("coupling_map"))
    pairs = page.download("pairs")
    page.upload("short.fasta", b">a\nACGT\n>b\nAC\n", "sequences")
    page.until(lambda: "short.fasta" in str(page.facts.get("sequences_trouble")))
    assert page.has("coupling_map") and "good.fasta" in page.widget("headline").object
    assert page.download("pairs") == pairs


def test_the_inferred_landscape_is_simulated_at_the_rates_that_were_typed(visit):
    page = inferring(visit, mu="0.011", r="1.5", rho="0.25", N="5000", resamples="10")
    page.upload("mine.fasta", GENOMES, "sequences")
    page.until(lambda: page.has("coupling_map"))
    page.click("simulate")
    population = page.dashboard.population()
    model = population.model
    assert (model.mu, model.r, model.rho, population.N) == (0.011, 1.5, 0.25, 5000)


def test_the_card_counts_sites_from_one_on_every_plot(visit):
    page = inferring(visit, mu="0.01")
    page.upload("a.fasta", written(qle.write_series, [0, 1, 2], SPINS[..., :6]), "sequences")
    page.until(lambda: page.has("coupling_map") and page.has("coefficients_estimate"))
    assert max(page.layers["coefficients_estimate"]["site"]) == 6
    assert page.drawings["coupling_map"]["ranges"][0] == [0.5, 6.5]


def test_the_scans_table_has_every_site_at_its_own_position(visit):
    page = inferring(visit, N="1000")
    places = [(chromosome, 1000 + 7 * k) for chromosome in ("2L", "=X") for k in range(400)]
    rows = "".join(f"{name} {at} A 50:50:0:0:0:0 52:48:0:0:0:0\n" for name, at in places)
    page.upload("pools.sync", f"#chr pos ref g0 g10\n{rows}".encode(), "sequences")
    page.until(lambda: "scan" in page.drawings)
    sites = page.fetch("table", "scan")["sites"]
    assert list(sites["position"]) == [at for _, at in places]
    assert set(sites["chromosome"]) == {"2L", "'=X"} and len(set(sites["site"])) == 800


SERIES = np.vstack(SPINS[..., :4])
SHEET = (
    "sample,generation\n" + "".join(f"genome{k + 1},{k // 300}\n" for k in range(900))
).encode()


@pytest.mark.parametrize("order", [1, -1])
def test_data_and_their_sheet_can_be_chosen_together(visit, order):
    page = inferring(visit, method="mpl")
    files = [("a.fasta", written(qle.write_genomes, SERIES)), ("days.csv", SHEET)]
    page.upload_together(dict(files[::order]), "sequences")
    page.until(lambda: page.has("trajectories_observed0") or page.facts.get("sequences_trouble"))
    assert not page.facts.get("sequences_trouble")
    assert "From a.fasta, with the sample sheet days.csv" in page.widget("headline").object


def test_a_sheet_in_use_is_in_view_while_the_options_are_folded(visit):
    page = inferring(visit)
    page.upload("days.csv", SHEET, "sample_sheet")
    assert "days.csv" in page.widget("chosen-files").object
