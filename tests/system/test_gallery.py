import holoviews as hv
import pytest
from bokeh.models import ColorBar

from qleapp.figures import gallery, page
from qleapp.figures.trial_runner import TrialRunner
from qleapp.live.parsing import read_settings
from qlecore.walls.fitting import fit_power_law


@pytest.fixture(params=range(1, 9), scope="module")
def entry(request):
    return gallery.shipped()[request.param - 1]


@pytest.fixture(scope="module")
def figures(entry):
    return [hv.render(plot, backend="bokeh") for plot in entry.plots()]


def check_findings(entries):
    """Hold a run to values from elsewhere: the exact solver's, and the printed equations'."""
    scatter, radius, correlations, phases, profiles, times, errors, clones = entries
    assert scatter.results["closure"] < 2 * scatter.results["noise"]
    assert scatter.results["large_r"] > 0.5
    assert radius.data.z_c[-1] == pytest.approx(4.94328296)
    assert radius.data.chi_1[-1] == pytest.approx(0.05012565)
    # FFPopSim 3.1.2 haploid_lowd, in the middle of a ring of 10; drift and L move it by about 1%.
    assert correlations.data.simulated.sel(rho=0.6, r=0.85, d=1) == pytest.approx(0.0968, rel=0.02)
    ordered = phases.data.overlap.sel(x=slice(0, 0.6), y=slice(2, None))
    assert abs(ordered - (1 - ordered.x)).max() < 0.03
    assert phases.results["closure"] == pytest.approx(0.10, abs=0.005)
    assert phases.results["simulated"] < 0.03
    assert abs(profiles.data.allele_mean.sel(x=0.3)).median() == pytest.approx(0.7**0.5, abs=0.02)
    # Computed apart from this project, for orders 2 and 3 against the exact answer.
    orders = {"quantity": ["order_2", "order_3"]}
    assert errors.data.scaled.sel(coupling_sd=0.03, **orders).values == pytest.approx(
        [0.096, 0.012], abs=5e-4
    )
    assert errors.data.ring.sel(x=0.8, **orders).values == pytest.approx([0.108, 0.012], abs=5e-4)
    assert errors.results["large_flagged"] >= 0.95 * errors.results["large"] > 0
    # The runs share no code with the theories. Their mean fitness on the ring rises by about 0.3.
    race = clones.data.sel(race="ring", quantity="fitness", generation=slice(0, 40))
    gaps = abs(race.predicted - race.simulated.mean("run"))
    noise = float(race.simulated.std("run").max()) / race.sizes["run"] ** 0.5
    assert gaps.sel(theory="windows").max() < 0.01 + 3 * noise < gaps.sel(theory="gaussians").max()
    assert gaps.sel(theory="one_gaussian", generation=10).isnull()
    for size, runs, expected in (
        (times.data.N, times.data.time_by_N.sel(x=0.3), 1),
        (times.data.L, times.data.time_by_L, 2),
    ):
        fit = fit_power_law(size.values, runs.values)
        assert abs(fit.exponent - expected) < 4 * fit.error


def test_the_shipped_figures_come_from_a_full_run_and_hold_up():
    assert [(e.number, e.data.quick) for e in gallery.shipped()] == [(n, 0) for n in range(1, 9)]
    check_findings(gallery.shipped())


@pytest.mark.slow
def test_a_quick_run_holds_up():
    entries = [gallery.compute(number, TrialRunner(seed=2, quick=True)) for number in range(1, 9)]
    check_findings(entries)
    assert page.render(entries).count("<figure ") == 8


def test_captions_mark_what_was_chosen(entry):
    _, found, parameters = entry.caption.split("\n\n")
    assert "nan" not in found.split()
    assert parameters.count("†") > 1


@pytest.mark.parametrize(
    ("number", "landscape", "drawn"),
    [
        (1, "random", {"L": 15, "field_sd": 0.01, "coupling_sd": 0.02, "mu": 0.08}),
        (2, "ring", {"mu": 1.5 * 0.028, "r": 2 * 0.056, "rho": 0}),
        (3, "ring", {"mu": 0.03}),
        (4, "ring", {"mu": 1.05 * 0.028, "r": 2 * 0.056, "start": "plus"}),
        (5, "ring", {"mu": 0.3 * 0.028}),
        (6, "ring", {"mu": 0.3 * 0.028, "rho": 0, "N": 200}),
        (7, "ring", {"mu": 0.8 * 0.028, "r": 7 * 0.056, "L": 10, "N": 100_000, "start": "plus"}),
    ],
)
def test_the_live_run_opens_at_a_point_that_the_figure_draws(number, landscape, drawn):
    expected = {"L": 50, "r": 0.85, "rho": 0.6, "N": 10_000, "start": "random", **drawn}
    expected |= {"f": 0.028} if landscape == "ring" else {"landscape_seed": 1}
    settings = gallery.shipped()[number - 1].settings
    assert settings == pytest.approx({"landscape": landscape, **expected})
    assert read_settings(settings.items())[1] == []  # a link can hold them


def test_plots_follow_the_width_and_suit_both_themes(figures):
    for figure in figures:
        assert figure.sizing_mode == "stretch_width"
        assert figure.legend[0].background_fill_alpha == 0
        colours = {getattr(part.glyph, "line_color", None) for part in figure.renderers}
        assert not colours & {"black", "white", "#000000", "#ffffff"}


def test_no_text_holds_a_subscript_as_an_underscore(entry, figures):
    texts = [entry.title, entry.caption]
    for figure in figures:
        texts += [figure.title.text, *(item.label.value for item in figure.legend[0].items)]
        texts += [axis.axis_label for axis in figure.axis]
        texts += [bar.title or "" for bar in figure.select(ColorBar)]
    assert [text for text in texts if "_" in text] == []


def test_capped_runs_are_reported():
    data = gallery.shipped()[5].data.copy(deep=True)
    data.capped_by_N[:], data.capped_by_L[:] = False, False
    assert "None of the" in gallery.Entry(data).caption
    data.capped_by_L[0, :3] = True
    assert "3 of" in gallery.Entry(data).caption
    assert "lower bounds" in gallery.Entry(data).caption


def test_the_page_draws_on_a_phone_without_asking_for_anything(browser, tmp_path):
    path = tmp_path / "index.html"
    path.write_text(page.render(gallery.shipped()), "utf-8")
    requests, errors = [], []
    tab = browser.new_page(viewport={"width": 390, "height": 800})
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("pageerror", errors.append)
    tab.goto(path.as_uri(), timeout=120_000)
    tab.wait_for_function("window.Bokeh?.documents[0]?.is_idle", timeout=120_000)
    assert tab.locator(".bk-Figure").count() == 19
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert not errors
