"""`Dashboard` as a notebook's user meets it."""

import gc
import json
import re
import threading
import weakref

import numpy as np
import panel as pn
import pytest
from bokeh.core.validation import check_integrity

import qlecore as qle
from qleapp import Chart, Dashboard, Plot, View
from qleapp.dashboard.views import VIEWS
from qleapp.live.settings import DEFAULTS
from qlecore.landscapes import LANDSCAPES
from tests.support.package_copy import copy_of_package, edit, printed
from tests.support.processes import wait_until


def working_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("qle-")]


def test_keywords_are_link_keys_and_the_population_is_a_copy_of_the_run():
    dashboard = Dashboard(mu=0.01, N=300, L=9, seed=4, paused=True, speed=200, changes="0:r:2")
    population = dashboard.population()
    model = qle.Model.ring(L=9, f=0.028, mu=0.01, r=2, rho=0.6)
    assert population.model == model
    np.testing.assert_array_equal(
        population.genomes(), qle.Population(model, N=300, seed=4).genomes()
    )
    population.evolve(5)
    assert (dashboard.population().time, dashboard.settings.r) == (0, 2)
    dashboard.close()


def test_a_setting_acts_on_the_run_which_has_the_last_word():
    dashboard = Dashboard(N=300, L=512, paused=True)
    dashboard.settings.mu = 0.03
    dashboard.settings.speed = 10
    dashboard.settings.N = 1_000_000
    population = dashboard.population()
    assert (population.model.mu, population.N, dashboard.settings.N) == (0.03, 125_000, 125_000)
    dashboard.close()


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"mu": 7}, "mu must be a number from 0 to 0.2, got “7”"), ({"size": 3}, "called “size”")],
)
def test_a_bad_keyword_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        Dashboard(**keys)


def test_a_bad_setting_is_named():
    settings = Dashboard().settings
    with pytest.raises(ValueError, match=r"mu.*0\.2.*7"):
        settings.mu = 7
    with pytest.raises(AttributeError, match="no setting 'mutation_rate'"):
        settings.mutation_rate = 0.1


def test_widgets_and_settings_follow_each_other(visit):
    page = visit("N=200&paused=1").ready()
    slider = page.widget("mu")
    assert isinstance(slider, pn.widgets.WidgetBase)
    page.set(mu=0.03)
    assert slider.value == 0.03
    slider.value = 0.05
    assert page.ready().settings["mu"] == 0.05
    page.widget("seed").value = "1e3"
    assert (page.ready().settings["seed"], page.widget("seed").value) == (1000, "1000")
    page.widget("seed").value = "many"
    assert "seed must be a whole number" in page.until(lambda: page.notices)[0]
    assert page.widget("seed").value == "1000"


@pytest.mark.parametrize("ending", ["closed", "dropped", "no longer shown"])
def test_no_thread_is_left_working(ending, monkeypatch):
    monkeypatch.setattr("qleapp.live.scheduling.lanes.IDLE_SECONDS", 0.3)
    dashboard = Dashboard(N=300, speed="max")
    dashboard.answer(json.dumps({"id": 1, "requests": []}))
    population = weakref.ref(dashboard.visit.call(lambda controller: controller.run.population))
    assert working_threads()
    if ending == "closed":
        dashboard.close()
        with pytest.raises(ValueError, match="has been closed"):
            dashboard.population()
    elif ending == "dropped":
        del dashboard
        gc.collect()
    wait_until(lambda: not working_threads())
    gc.collect()
    assert (population() is None) == (ending != "no longer shown")


@pytest.mark.parametrize("key", [view.key for view in VIEWS])
def test_each_view_draws_in_a_layout_of_ones_own(key):
    dashboard = Dashboard(N=200, L=8, landscape="random" if key == "matrices" else "ring")
    view = dashboard.views[key]
    assert isinstance(view, pn.viewable.Viewer)
    assert check_integrity(pn.Row(view).get_root().references()).error == []
    if key != "sequences":  # which has nothing to draw before an upload

        def drawn():
            return dashboard.visit.answer('{"id": 1, "requests": []}', dashboard).get("drawings")

        wait_until(drawn)
    dashboard.close()


def test_only_the_views_on_show_are_built(visit):
    page = visit("N=200&paused=1").ready()
    assert set(page.drawings) == {"profile", "history", "order", "phase", "correlations"}
    with pytest.raises(ValueError, match="unpack"):
        page.widget("view-sequences")
    page.set(view="inference")
    assert page.widget("view-sequences").visible and not page.widget("view-domains").visible
    assert "profile" not in page.drawings


def test_a_fault_in_a_users_plot_is_told_once_and_stops_no_other(visit):
    class Faulty(Plot):
        name, title = "faulty", "Mine"

        def chart(self, settings):
            return Chart("x", "y")

        def layers(self, frame):
            return {"a": 1 / 0}

    page = visit("N=200&paused=1").ready()
    mine = type("Mine", (View,), {"key": "mine", "title": "Mine", "plots": (Faulty,)})
    page.dashboard.add_view(mine)
    page.play(20)
    assert page.notices == ["Mine failed (ZeroDivisionError: division by zero)."]
    assert page.has("profile_simulation")
    with pytest.raises(ValueError, match="'mine' already"):
        page.dashboard.add_view(mine)


def test_no_label_shows_a_raw_subscript():
    dashboard = Dashboard()
    plots = [plot for view in dashboard.views.values() for plot in view.own_plots.values()]
    charts = [plot.built(DEFAULTS, for_export=True).packed.tobytes().decode() for plot in plots]
    labels = re.findall(r'"(?:label|axis_label|title)": "([^"]*)"', " ".join(charts))
    labels += [parameter.label for parameter in DEFAULTS.param.objects(False).values()]
    assert len(labels) > 60 and [label for label in labels if "_" in label] == []


@pytest.mark.parametrize("landscape", LANDSCAPES)
def test_every_landscape_runs_from_a_link_with_its_own_sliders(visit, landscape):
    page = visit(f"landscape={landscape}&N=200&L=6&f=0.05&h=-0.01&paused=1").ready()
    own = {"f": 0.05, "h": -0.01}
    own = {key: own[key] for key in LANDSCAPES[landscape].names if key in own}
    assert page.dashboard.population().model == qle.landscapes.model(landscape, L=6, **own)
    assert all(page.widget(key).visible for key in LANDSCAPES[landscape].names)
    page.play(30)
    names = {}
    exec(page.download("snippet"), names)
    np.testing.assert_array_equal(
        names["population"].genomes(), page.dashboard.population().genomes()
    )
    assert page.notices == []


NEW_LANDSCAPE = """
import json
from qleapp import Dashboard
from qleapp.live.script import Script

dashboard = Dashboard(link="landscape=steps&favoured=2&L=3")
(slider,) = dashboard.__panel__().select(lambda part: "favoured" in part.css_classes)
fields = [Script(dashboard.settings).model(dashboard.settings).fields.tolist()]
slider.value = 3
fields.append(Script(dashboard.settings).model(dashboard.settings).fields.tolist())
print(json.dumps([fields, slider.label, slider.end]))
"""


def test_a_new_entry_of_the_library_is_a_link_key_and_a_slider(tmp_path):
    from tests.integration.cli.test_new_landscape import ENTRY

    table = "LANDSCAPES: Mapping[str, NamedLandscape] = {"
    edit(copy_of_package(tmp_path) / "landscapes.py", table, table + ENTRY)
    assert printed(NEW_LANDSCAPE, tmp_path) == [[[1, 1, 0], [1, 1, 1]], "Loci", 3]
