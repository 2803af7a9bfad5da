import io
import itertools
import tracemalloc

import numpy as np
import pytest

import qlecore as qle
from qleapp.dashboard.lessons.format import CONTENT, all_lessons, read_presets
from qleapp.dashboard.plotting.colour_scales import palettes
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.live.scheduling.admission import run_bytes
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES
from qleapp.live.traces import TRACES
from qlecore.landscapes import LANDSCAPES
from tests.unit.live.driving import controller_for, play, rewind

SMALL = "alleles=4&N=300&L=8&paused=1&speed=max"


def frequencies(page, alleles=4):
    return np.transpose([page.layers[f"profile_allele{a}"]["mean"] for a in range(alleles)])


@pytest.mark.parametrize(
    ("preset", "overlap"), [("mixed stays mixed", 0.005), ("a clone stays ordered", 0.44)]
)
def test_eight_alleles_keep_the_state_that_they_start_in(visit, preset, overlap):
    page = visit().ready()
    settings = read_presets()[f"Eight alleles: {preset}"]
    quick = {"paused": True, "speed": "max", "closure": "free"}  # each restart takes a second
    page.dashboard.handle.load(settings | quick | {"terms": "paper"})
    page.ready().play(150)
    assert float(page.facts["status_q"]) == pytest.approx(overlap, rel=0.1, abs=0.003)
    page.until(lambda: page.facts["status_phase"] == "both states last")
    page.until(lambda: page.has("phase_both"))
    shade = page.layers["phase_both"]
    ends = [np.interp(np.log(15), np.log(shade["y"]), shade[end]) for end in ("_x1", "_x2")]
    assert ends == pytest.approx([0.4828, 1.0550], abs=0.003)
    closure = page.layers["profile_closure"]["mean"].reshape(8, -1)[:, :-1].T
    assert abs(closure - frequencies(page, 8)).mean() < 0.02
    assert not page.notices


@pytest.mark.parametrize("landscape", LANDSCAPES)
def test_every_landscape_runs_with_every_switch_and_trace(visit, landscape):
    switches = "&".join(f"show_{key}=1" for key in THEORIES)
    page = visit(f"{SMALL}&landscape={landscape}&{switches}&lower=genomes").ready()
    for trace, alleles in zip(TRACES, itertools.cycle((4, 2, 3)), strict=False):
        page.click("pin")
        page.set(trace=trace, alleles=alleles)
        page.play(3)
        assert page.dashboard.population().model.alleles == alleles
    assert (page.notices, page.visit.runner.fault) == ([], None)


def test_what_is_off_says_why(visit):
    page = visit(f"{SMALL}&start=mutant&trace=replicates").ready()
    page.play(60)
    page.click("more-theory")
    assert page.notices == ["One mutant needs two alleles. This start is random instead."]
    assert "needs two alleles" in page.drawings["replicates"]["note"]
    assert "needs two alleles" in page.facts["alleles_note"]
    assert "map needs two alleles" in page.facts["map_caption"]
    assert page.widget("show_exact").visible
    assert not page.widget("recompute").visible
    page.set(view="inference")
    assert page.drawings["inferred"]["note"] == "This plot needs two alleles."
    assert "infer from that file" in page.facts["inference_footnote"]


def test_the_exact_answer_is_on_offer_for_a_few_loci(visit):
    page = visit("alleles=3&L=4&landscape=random&mu=0.08&show_exact=1&paused=1").ready()
    page.until(lambda: page.has("scatter_exact"))
    pairs, truth = (
        page.layers["scatter_exact"],
        qle.exact.stationary(page.dashboard.population().model),
    )
    places = tuple(pairs[key].astype(int) for key in "ijab")
    assert pairs["predicted"] == pytest.approx(truth.cov[places], abs=1e-5)


def test_the_biologists_terms_are_heterozygosity_and_D():
    population = qle.Population(qle.landscapes.model(alleles=5, L=6), N=200, seed=1, start=0.4)
    moments, terms = population.moments(), terms_of(Settings(alleles=5, terms="biology"))
    genomes = population.genomes()
    assert terms.overlap.of(moments.overlap) == pytest.approx((genomes[:, None] != genomes).mean())
    like_alleles = moments.cov[0, 1].diagonal().mean()
    assert terms.correlation.of(moments.agreement[0, 1]) == pytest.approx(like_alleles)


def test_the_closure_takes_domains_from_the_population_and_nothing_else():
    controller = controller_for("alleles=4&L=20&N=3000&f=0.1&mu=0.03&r=3&rho=0&trace=walls")
    play(controller, 400)
    run = controller.run
    assert run.patterns
    assert run.unaided.overlap < 1e-6
    assert np.median(abs(run.predicted.mean - run.observed.mean).max(axis=1)) < 0.03
    leaders = run.observed.mean.argmax(axis=1)
    assert run.rows[-1].walls == (leaders != np.roll(leaders, 1)).sum() > 0


def test_a_rewind_a_snippet_and_a_saved_run_give_the_same_genomes(visit):
    page = visit(f"{SMALL}&start=frequency&p0=0.7").ready()
    assert frequencies(page).mean(axis=0) == pytest.approx([0.7, 0.1, 0.1, 0.1], abs=0.04)
    page.play(10)
    page.set(f=0.1, N=400)
    page.play(10)
    genomes, script = page.dashboard.population().genomes(), {}
    exec(page.download("snippet"), script)
    assert np.array_equal(script["population"].genomes(), genomes)
    assert np.array_equal(qle.read_alignment(page.download("fasta")).genomes, genomes)

    other = visit().ready()
    other.upload("run.nc", page.download("run"), "run")
    other.until(lambda: other.settings["alleles"] == 4)
    assert (other.settings["landscape"], other.generations) == ("ring", page.generations)
    assert np.array_equal(frequencies(other), frequencies(page))

    controller = controller_for(f"{SMALL}&start=frequency&p0=0.7&changes=10:f:0.1:N:400")
    play(controller, 35)
    rewind(controller, 20)
    assert np.array_equal(controller.run.population.genomes(), genomes)


def landscape_file(alleles, L=5):
    file, model = io.BytesIO(), qle.potts.Model.ring(L=L, alleles=alleles, f=0.1, mu=0, r=0, rho=0)
    qle.write_landscape(file, qle.Landscape.from_model(model))
    return file.getvalue()


@pytest.mark.parametrize("alleles", [2, 5])
def test_a_landscape_file_brings_its_alleles(visit, alleles):
    page = visit(SMALL).ready()
    page.upload("mine.csv", landscape_file(alleles), "landscape")
    page.until(lambda: page.settings["landscape"] == "file")
    page.set(alleles=3)
    assert (page.settings["alleles"], page.settings["L"]) == (alleles, 5)
    assert page.dashboard.population().model.ring_coupling == pytest.approx(0.1)
    assert qle.read_landscape(page.download("landscape")).alleles == alleles


def test_what_does_not_fit_is_refused_and_the_run_goes_on(visit):
    page = visit(SMALL).ready()
    page.set(L=200)
    assert "at most 512, got 800, which would need" in page.notices[-1]
    saved = io.BytesIO()
    model = qle.landscapes.model(alleles=3, L=5).replace(mu=0.01 * np.tri(3))
    qle.save_run(saved, qle.Population(model, N=20))
    for name, data, message in (
        ("landscape", landscape_file(21), "up to 8 alleles"),
        ("landscape", landscape_file(8, L=70), "at most 512, got 560"),
        ("run", saved.getvalue(), "matrix of mutation rates"),
    ):
        page.upload(name, data, name)
        page.until(lambda message=message: message in page.notices[-1])
    assert (page.settings["alleles"], page.settings["L"]) == (4, 8)
    assert "N and L are at their defaults" in visit("alleles=8&L=500&paused=1").ready().notices[0]


@pytest.mark.parametrize("landscape", ["ring", "random"])
def test_a_run_takes_no_more_memory_than_it_claims(landscape):
    query = f"alleles=4&N=1000&mu=0.02&landscape={landscape}&show_forecast=1"
    play(controller_for(f"{query}&L=5"), 2)  # imports and compiles
    tracemalloc.start()
    play(controller_for(f"{query}&L=40"), 150)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run_bytes(1000, 40, 4) / 3 < peak < run_bytes(1000, 40, 4)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_each_allele_has_a_colour_that_fades_with_its_frequency(theme):
    full, faded = (palettes(name, 8)[theme] for name in ("alleles", "leading allele"))
    shades = np.char.lower(np.reshape(faded, (8, -1)))
    assert shades[:, -1].tolist() == [colour.lower() for colour in full]
    assert (len(set(full)), len(set(shades[:, 0]))) == (8, 1)


def test_the_lesson_takes_neither_the_number_nor_the_name_of_a_teachers_own(tmp_path):
    assert list(all_lessons(None))[9:] == ["hysteresis", "sex"]
    (tmp_path / "hysteresis.toml").write_bytes((CONTENT / "lessons" / "1-drift.toml").read_bytes())
    lessons = all_lessons(tmp_path)
    assert list(lessons)[9:] == ["hysteresis", "built-in-hysteresis", "sex"]
    assert lessons["hysteresis"].title == "Drift alone"
