"""The recipes of CONTRIBUTING.md, followed on a copy of the app, and the slips that are errors."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from qleapp import Chart, Plot, View
from qleapp.dashboard.views import VIEWS
from qleapp.live import declarations
from qleapp.live.frame import Picture
from qleapp.live.pictures import presenter
from qleapp.live.pictures.layers import LAYERS
from tests.support.package_copy import copy_of_package, edit, printed
from tests.support.processes import python
from tests.support.serving import ROOT

RECIPES = re.findall(r"```diff\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.S)

VISIT = """
import json
import numpy as np
import qlecore as qle
from qleapp.dashboard.host import Host
from qleapp.live.links import write_query
from tests.integration.dashboard.visiting import Page

seen = {}
page = Page(Host(), "N=300&L=8&mu=0.007&speed=max&paused=1&trace=validity").ready()
page.play(20)
row, frame = page.visit.frame.rows[-1], page.visit.frame
chart = json.loads(page.drawings["validity"]["chart"].tobytes())
seen["trace"] = [row.validity == frame.moments.validity > 0, row.closure_validity > 0]
seen["legend"] = [entry["label"] for entry in chart["legend"]]

page.click("more-theory")
page.widget("show_free").value = ["Infinite r"]
page.set(trace="order")
page.until(lambda: page.has("order_free") and page.has("profile_free"))
seen["theory"] = [page.layers["order_free"]["overlap"][0], page.has("correlation_free")]

page.widget("bias").value = 0.05
page.ready().play(20)
expected = qle.Population(qle.landscapes.model(L=8, mu=0.007), N=300, seed=1)
expected.evolve(20)
expected.model = expected.model.replace(fields=np.full(8, 0.05))
expected.evolve(20)
snippet = {}
exec(page.download("snippet").replace(b"print(", b"str("), snippet)
link, _ = write_query(page.visit.frame.script, page.visit.frame.settings)
linked = Page(Host(), f"{link}&paused=1")
linked.ready().play(40)
saved = Page(Host(), "paused=1").ready()
saved.upload("run.nc", page.download("run"), "run")
saved.until(lambda: saved.status["generation"] == 40)
found = [snippet["population"], *(each.dashboard.population() for each in (page, linked, saved))]
seen["slider"] = [
    each.model == expected.model and np.array_equal(each.genomes(), expected.genomes())
    for each in found
]
seen["saved trace"] = row.validity in [each.validity for each in saved.visit.frame.rows]
seen["on the ring"], seen["notices"] = page.visit.frame.settings.on_ring, page.notices
print(json.dumps(seen))
"""


def follow(recipe, folder):
    """Apply a diff, and return how many files it touches."""
    _, *hunks = re.split(r"^--- app/(\S+)\n", recipe, flags=re.M)
    for path, hunk in zip(hunks[::2], hunks[1::2], strict=True):
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if line[0] == " ")
        edit(folder / path, before, "".join(line[1:] for line in lines))
    return len(hunks) // 2


def test_a_trace_a_theory_and_a_slider_take_at_most_two_files_each(tmp_path):
    shutil.copytree(ROOT / "app" / "qleapp", tmp_path / "qleapp")
    assert [follow(recipe, tmp_path) for recipe in RECIPES[:3]] == [1, 1, 2]
    assert printed(VISIT, tmp_path) == {
        "trace": [True, True],
        "legend": ["Simulation", "Pinned", "Theory, no drift (N = ∞)"],
        "theory": [pytest.approx(1 - 0.007 / 0.028), True],
        "slider": [True] * 4,
        "saved trace": True,
        "on the ring": False,
        "notices": [],
    }


INFER = """
import json
from pathlib import Path
from qleapp.dashboard.host import Host
from tests.integration.cli.running import refusal, run, run_json
from tests.integration.dashboard.visiting import Page

fasta = b">a\\nAC\\n>b\\nAG\\n>c\\nTC\\n>d\\nTC\\n"
Path("a.fasta").write_bytes(fasta)
line = "infer a.fasta --method diversity"
seen = {"printed": run(f"{line} --report a.html").stdout, "json": run_json(line)}
seen |= {"report": Path("a.html").read_text(), "refusal": refusal(f"{line} --mu 0.1")}

page = Page(Host(), "view=inference&N=50&paused=1").ready()
form = page.dashboard.views["sequences"].options
form.method = form.param.method.names["Diversity alone"]
page.upload("a.fasta", fasta, "sequences")
seen["card"] = page.until(lambda: page.widget("headline").object)
seen["download"] = page.download("report").decode()
print(json.dumps(seen))
"""


def test_a_method_of_inference_takes_one_file_and_shows_everywhere(tmp_path):
    shutil.copytree(ROOT / "app" / "qleapp", tmp_path / "qleapp")
    assert follow(RECIPES[3], tmp_path) == 1
    seen = printed(INFER, tmp_path)
    # The minor alleles have the frequencies 1/2 and 1/4, so H is the mean of 1/2 and 3/8.
    assert seen["json"] == {"method": "diversity", "H": 0.4375}
    for place in ("printed", "report", "card", "download"):
        assert "The heterozygosity is 0.438." in seen[place]
    assert "The diversity of a sample" in seen["report"]
    assert "--mu has no use with the method diversity" in seen["refusal"]


TYPED_VIEW = """
import qlecore as qle
from qleapp.live.frame import Frame

def read(frame: Frame) -> None:
    frame.moments.frequencies, frame.moments.overlap, frame.moments.by_distance()
    frame.moments.mean  # wrong
    qle.approximations.additive(frame.model)  # wrong
    if isinstance(frame.moments, qle.Moments):
        frame.moments.mean
"""


def test_mypy_reports_a_view_that_takes_a_frame_to_have_two_alleles(tmp_path):
    (view := tmp_path / "view.py").write_text(TYPED_VIEW)
    with python("-m", "mypy", view, cwd=ROOT) as mypy:
        reported = re.findall(r"view.py:(\d+): error", mypy.communicate()[0])
    lines = enumerate(TYPED_VIEW.splitlines(), 1)
    assert reported == [str(number) for number, line in lines if "# wrong" in line]


@pytest.mark.parametrize("name", ["k", "scale", "top", "n", "lesson"])
def test_a_new_parameter_cannot_take_the_name_of_a_setting(name):
    with pytest.raises(ValueError, match=f"'{name}' is taken"):
        declarations._add(name, declarations._number("mu"))


@pytest.mark.parametrize("name", ["top", "mu", "f", "x"])
def test_a_landscape_whose_parameter_clashes_is_an_error(tmp_path, name, capfd):
    edit(copy_of_package(tmp_path) / "landscapes.py", 'name="s",', f'name="{name}",')
    with pytest.raises(subprocess.CalledProcessError):
        printed("import qleapp.live.settings", tmp_path)
    assert re.search(
        rf"ValueError: the names? \[?'{name}'\]? (is|are) taken", capfd.readouterr().err
    )


@pytest.mark.parametrize("own_layers", [False, True])
def test_a_misspelt_layer_is_named_and_the_rest_is_drawn(visit, own_layers, caplog):
    class Misspelt(Plot):
        name = title = "misspelt"

        def chart(self, settings):
            chart = Chart("x", "y")
            for layer in ("profile_simulation", "bars" if own_layers else "profile_closrue"):
                chart.draw("line", layer, x="locus", y="mean")
            return chart

    if own_layers:
        Misspelt.layers = lambda self, frame: {**Plot.layers(self, frame), "brs": {}}

    class Card(View):
        key = title = "card"
        plots = (Misspelt,)

    page = visit().ready()
    page.dashboard.add_view(Card)
    page.until(lambda: page.notices)
    assert ("'brs'" if own_layers else "'profile_closrue'") in page.notices[0]
    assert "failed" in caplog.text and "profile_simulation" in page.drawings["misspelt"]["layers"]


def test_a_frame_cannot_hold_a_layer_that_no_plot_takes(visit, monkeypatch):
    stray = Picture({"phase_markr": {"x": np.zeros(1)}})
    monkeypatch.setattr(presenter.phase, "marker", lambda settings: stray)
    page = visit()
    page.until(lambda: "phase_markr" in page.last.get("fault", ""))


def test_the_built_in_charts_and_their_data_name_the_same_layers(visit):
    page = visit("N=100&L=6&paused=1&show_paper=1&show_window=1&show_order3=1&show_mixture=1")
    page.set(show_exact=True)
    solved = ("paper", "window", "order3", "mixture", "exact")
    page.until(lambda: all(page.has(f"order_{name}") for name in solved))
    frame, drawn = page.visit.frame, set()
    for view in (page.dashboard.views[kind.key] for kind in VIEWS):
        for plot in view.own_plots.values():
            plot._chart = chart = plot.built(frame.settings)
            assert chart.layer_names - LAYERS <= plot.layers(frame).keys(), plot.name
            drawn |= (
                chart.layer_names | plot.built(frame.settings.changed({"alleles": 3})).layer_names
            )
    assert drawn >= LAYERS
