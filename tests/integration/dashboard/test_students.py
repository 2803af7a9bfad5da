"""The plots and starts of a first course, and the lesson player."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from qleapp import Dashboard
from qleapp.dashboard.host import Host
from qleapp.dashboard.lessons import guide
from qleapp.dashboard.lessons.worksheet import worksheet
from qleapp.dashboard.page import status
from qleapp.dashboard.views import VIEWS
from qleapp.limits import Limits

MUTANT = "landscape=one-locus&mu=0&L=3&start=mutant&trace=replicates&speed=max&paused=1"


def test_heterozygosity_follows_the_curve_of_drift_only_where_that_holds(visit):
    page = visit("mu=0&f=0&N=500&L=512&rho=0&speed=max&paused=1").ready()
    page.play(250)
    curve = page.layers["order_drift"]
    expected = math.exp(-250 / 500)
    assert 1 - np.interp(250, curve["generation"], curve["overlap"]) == approx(expected, abs=0.003)
    variety = 1 - page.layers["profile_simulation"]["mean"] ** 2
    assert variety.mean() == approx(expected, abs=4 * variety.std() / math.sqrt(512))
    assert float(page.facts["status_H"]) == approx(variety.mean() / 2, abs=1e-3)
    page.set(mu=0.001)
    assert not page.has("order_drift")


@pytest.mark.parametrize("start", ["frequency", "mutant"])
def test_the_new_starts_and_their_snippets(visit, start):
    page = visit(f"start={start}&p0=0.2&N=10000&L=5&paused=1").ready()
    plus = page.dashboard.population().genomes() == 1
    assert plus[:, 0].mean() == approx(0.2, abs=4 * 0.004)
    assert (plus[:, 2].sum() == 1) == (start == "mutant")
    page.play(3)
    exec(page.download("snippet"), names := {})
    np.testing.assert_array_equal(
        names["population"].genomes(), page.dashboard.population().genomes()
    )


def test_mean_fitness_is_that_of_the_genomes(visit):
    page = visit("landscape=random&L=7&N=300&trace=fitness&paused=1").ready()
    page.play(20)
    population = page.dashboard.population()
    assert page.visit.frame.rows[-1].fitness == approx(
        population.model.fitness(population.genomes()).mean()
    )
    assert "fitness" in page.drawings


def replicates_done(page, count):
    def caption():
        found = re.match(
            r"Of \d+: (\d+) fixed .*, (\d+) lost", page.facts.get("replicates_caption") or ""
        )
        return found and int(found[1]) + int(found[2]) == count and found

    return int(page.until(caption)[1])


def test_replicates_fix_as_kimura_says_and_are_drawn(visit):
    page = visit(f"{MUTANT}&s=0.05&N=40&replicates=500").ready()
    page.play(1000)
    chance = (1 - math.exp(-0.1)) / (1 - math.exp(-4))
    fixed = replicates_done(page, 500)
    assert fixed / 500 == approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / 500))
    assert f"Kimura expects {chance:.1%}" in page.facts["replicates_caption"]
    assert (page.layers["replicates_simulation"]["mean"] == 1).sum() == fixed
    page.set(mu=0.01)
    page.until(lambda: "needs μ = 0" in (page.facts.get("replicates_caption") or ""))


def test_replicates_stay_within_the_caps(visit):
    page = visit(f"{MUTANT}&N=1000&replicates=500", host=Host(Limits(max_bits=30_000))).ready()
    page.until(lambda: "Of 10:" in (page.facts.get("replicates_caption") or ""))
    page = visit(f"{MUTANT}&N=10000&replicates=500", host=Host(Limits(memory_mb=16))).ready()
    page.until(lambda: "16 MB are shared out" in (page.facts.get("replicates_caption") or ""))


@pytest.mark.parametrize(
    ("query", "plot", "why"),
    [
        ("mu=0.05&trace=walls", "walls", "no walls"),
        ("landscape=random&trace=walls", "walls", "needs the ring"),
        ("view=inference&paused=1", "inferred", "Press Play"),
    ],
)
def test_a_blank_plot_says_why(visit, query, plot, why):
    assert why in visit(f"N=100&{query}").ready().drawings[plot]["note"]


def test_without_selection_there_is_no_x(visit):
    page = visit("N=100&mu=0&f=0").ready()
    assert "status_x" not in page.facts and "∞" not in "".join(map(str, page.facts.values()))


def test_every_term_has_an_entry_in_the_glossary(visit):
    used = {term for view in VIEWS for term in view.glossary} | {
        item.get("term") for item in status._ITEMS
    }
    for landscape in ("ring", "random", "one-locus"):
        sliders = visit(f"landscape={landscape}").layout.select(lambda p: "slider" in p.css_classes)
        used |= {slider.options["term"] for slider in sliders}
    assert used - {None} - guide.read("glossary").keys() == set()


def screen(page):
    page.poll()
    return page.facts["lesson_screen"]


def pick(page, choice):
    page.ready().dashboard.lessons.act_on({"pick": choice})
    page.until(lambda: page.status["stop_at"] or "explain" in screen(page))


def finish(page):
    page.set(speed="max")
    page.until(lambda: screen(page).get("explain") or screen(page).get("interrupted"))
    return screen(page)


def test_a_link_to_a_later_step_replays_the_steps_before_it(visit):
    walked = visit("lesson=3-linkage").ready()
    for _ in range(2):
        pick(walked, 1)
        finish(walked)
        walked.dashboard.lessons.act_on("next")
    linked = visit("lesson=3&step=3")
    linked.until(lambda: linked.settings.get("rho") == 0.95 and linked.has("correlation_pinned"))
    assert walked.ready().facts["address"] == linked.facts["address"] == "lesson=3-linkage&step=3"
    np.testing.assert_array_equal(
        *(page.dashboard.population().genomes() for page in (walked, linked))
    )
    assert linked.layers["correlation_pinned"]["correlation"][0] == approx(0.03, abs=0.005)
    assert linked.drawings["correlations"]["ranges"][1][1] == 0.12 / 4  # as D


@pytest.mark.parametrize("interruption", ["reset", "preset", "slider", "rewind"])
def test_a_changed_run_gets_no_verdict_until_it_is_run_again(visit, interruption):
    page = visit("lesson=1")
    pick(page, 3)
    page.until(lambda: page.status["generation"] > 2)
    {
        "reset": lambda: page.click("reset"),
        "preset": lambda: setattr(page.widget("presets"), "value", "Two walls"),
        "slider": lambda: page.set(mu=0.01),
        "rewind": lambda: page.ask("rewind", generation=1),
    }[interruption]()
    page.until(lambda: screen(page).get("interrupted"))
    assert "verdict" not in screen(page)
    page.dashboard.lessons.act_on("again")
    assert (finish(page)["verdict"], page.status["generation"]) == ("Your prediction held.", 500)


@pytest.mark.parametrize("step", [1, 2, 3])
def test_kimuras_chance_waits_for_the_prediction(visit, step):
    page = visit(f"lesson=7&step={step}")
    page.until(
        lambda: page.visit.frame and page.visit.frame.picture.facts.get("replicates_caption")
    )
    page.poll()
    assert "Kimura" not in str(page.facts.get("replicates_caption"))
    pick(page, 1)
    page.until(lambda: "Kimura" in str(page.facts.get("replicates_caption")))


@pytest.mark.parametrize(
    ("step", "layer"), [("lesson=1&step=2", "order_drift"), ("lesson=2", "profile_level")]
)
def test_a_curve_that_gives_the_answer_away_waits_for_the_prediction(visit, step, layer):
    page = visit(step).ready()
    page.until(lambda: page.has("profile_simulation"))
    assert not page.has(layer)
    pick(page, 1)
    page.until(lambda: page.has(layer))


def test_equations_in_choices_are_marked_up_and_other_signs_are_left_alone(visit, tmp_path):
    choices = """choices = ['$q = 1$', '$5 or $10', '2*3*4 <b>']"""
    step = f'title = "T"\nplot = "order"\nask = "?"\n{choices}\nanswer = 1\nexplain = "."'
    (tmp_path / "mine.toml").write_text(f'title = "T"\n[[step]]\n{step}')
    host = Host(lessons_dir=tmp_path)
    equation, *others = screen(visit("lesson=mine", host=host).ready())["choices"]
    assert equation == '<span class="math inline">q = 1</span>'
    assert others == ["$5 or $10", "2*3*4 &lt;b&gt;"]
    assert worksheet(host.lessons["mine"]).count(equation) == 2


def test_playing_before_the_prediction_does_not_move_the_steps_end(visit):
    page = visit("lesson=1").ready()
    page.play(20)
    pick(page, 1)
    assert finish(page)["verdict"].startswith("What happened") and page.status["generation"] == 500


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("lesson=99", "no lesson “99”"),
        ("lesson=1&step=0", "step must be from 1 to 3"),
        ("step=2", "no lesson"),
    ],
)
def test_a_bad_link_to_a_lesson_is_named(visit, query, message):
    page = visit(f"N=100&{query}").ready()
    assert message in page.notices[0] and page.settings["N"] == 100


def copied_link(page):
    page.click("copy-link")
    return page.until(lambda: page.deliveries).pop()["link"]["query"]


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("lesson=1-drift&step=1", {"seed": 7}),
        ("lesson=1-drift&step=1", {"trace": "fitness"}),
        ("lesson=9-large-enough&step=2", {"mu": 0.01}),  # goes on from the step before
    ],
)
def test_a_link_copied_in_a_lesson_keeps_the_students_changes(visit, step, change):
    page = visit(step).ready()
    page.until(lambda: page.facts["lesson"]["stand"] == "ready")
    assert copied_link(page) == step
    page.play(5)
    page.set(**change)
    linked = visit(copied_link(page)).ready()
    linked.until(lambda: linked.status["replayed"] is None)
    assert linked.settings == page.settings and linked.notices == []
    assert screen(linked)["heading"] == screen(page)["heading"]
    end = max(each.status["generation"] for each in (page, linked)) + 3
    for each in (page, linked):
        each.play(end - each.status["generation"])
    np.testing.assert_array_equal(*(p.dashboard.population().genomes() for p in (page, linked)))


def test_a_released_link_to_a_step_still_opens_the_steps_own_run(visit):
    assert visit("lesson=1&N=555").ready().settings["N"] == 100


def test_a_bad_lesson_keyword_is_refused():
    with pytest.raises(ValueError, match="no lesson"):
        Dashboard(lesson="none")


@pytest.mark.parametrize(("terms", "other"), [("biology", "paper"), ("paper", "biology")])
def test_lessons_keep_the_visitors_terms_and_speak_in_them(visit, terms, other):
    start = {"biology": "H = 0", "paper": "q = 1"}
    page = visit(f"terms={terms}&paused=1").ready()
    player = page.dashboard.lessons
    player.toggle()
    for number in (0, 2, 3):
        player.act_on({"open": number})
        assert page.ready().settings["terms"] == terms
    assert start[terms] in player.screen["ask"]
    page.set(terms=other)
    assert start[other] in player.screen["ask"] and "[[" not in str(player.screen)
    pick(page, 2)
    finish(page)
    assert page.settings["terms"] == other and "[[" not in player.screen["explain"]


def test_a_released_lesson_file_keeps_the_papers_terms_and_its_text_stays_text(visit, tmp_path):
    step = 'title = "<i>"\nplot = "order"\nask = "<b>?"\nchoices = ["<u>", "No"]\n'
    step += 'answer = 1\nexplain = "So."'
    (tmp_path / "1-drift.toml").write_text(f'title = "<script>"\n[[step]]\n{step}')
    host = Host(lessons_dir=tmp_path)
    page = visit("lesson=own-1-drift", host=host).ready()
    assert page.settings["terms"] == "paper"
    page.dashboard.lessons.act_on("list")
    assert page.ready().settings["terms"] == "biology"
    questions, key = worksheet(host.lessons["own-1-drift"]).split("Answer key")
    assert not re.search("<(script|i|b|u)>", questions + key)
    assert "So." in key and "So." not in questions and "&lt;u&gt;" in key
