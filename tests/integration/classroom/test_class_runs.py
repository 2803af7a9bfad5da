"""Students' populations as replicates: who is pooled, and what the pool says."""

import json
import math
import re

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from qleapp.classroom.records import Sample
from qleapp.dashboard.classroom.experiment import Experiment, unit_of
from qleapp.dashboard.classroom.pooling import Pool
from qleapp.live.settings import DEFAULTS, RUN_KEYS, Settings
from tests.integration.classroom.test_leading import table
from tests.integration.manual.pages import examples


def finish(page):
    """Run a class step to its end, and wait until the class has the result."""
    page.pick(1)
    page.set(speed="max")
    page.until(lambda: page.screen.get("explain") and has_its_brick(page))


def has_its_brick(page):
    drawings = (each for name, each in page.drawings.items() if name.startswith("outcomes"))
    return any(each["layers"].get("class_own") for each in drawings)


def summary(room, start):
    teacher = room.teacher
    teacher.until(lambda: (teacher.facts.get("class_summary") or "").startswith(start))
    return teacher.facts["class_summary"]


def test_a_hundred_students_lose_variety_as_drift_predicts(room):
    room.send("1-drift/3")
    seeds = set()
    for _ in range(100):
        finish(page := room.join())
        seeds.add(page.settings["seed"])
        page.dashboard.close()
    assert len(seeds) == 100
    words = summary(room, "100 of 100 have reached generation 100.")

    rows = table(room.teacher, "runs")
    assert {row["quantity"] for row in rows} == {"heterozygosity"}
    H = np.array([float(row["value"]) for row in rows]).reshape(100, -1)
    times = np.array([int(row["generation"]) for row in rows]).reshape(100, -1)
    assert (times == times[0]).all() and times[0, -1] == 100
    left = H / H[:, :1]
    error = left.std(axis=0, ddof=1) / 10
    gaps = np.abs(left.mean(axis=0) - np.exp(-times[0] / 100))
    assert gaps[-1] < 3 * error[-1]
    assert (gaps <= 4 * error).all()  # of 35 generations, one may well be three errors off

    said = map(float, re.search(r"left: (.*)% ± (.*)%\. .* = (.*)%", words).groups())
    assert list(said) == approx([100 * left[:, -1].mean(), 100 * error[-1], 100 / math.e], abs=0.06)
    layers = {name: each["layers"] for name, each in room.teacher.drawings.items()}
    assert (1 - layers["class_overlap"]["class_mean"]["overlap"]) / 2 == approx(H.mean(axis=0))
    assert layers["outcomes_overlap"]["class_simulation"]["populations"].sum() == 100


def test_a_students_line_is_their_own_population_and_waits_for_their_prediction(room):
    first, second = room.join(), room.join()
    room.send("5-domains/3", first, second)
    finish(first)
    second.poll()
    assert "prediction" in second.drawings["class_walls"]["note"]
    assert not any(second.drawings["class_walls"]["layers"].values())
    own = first.drawings["class_walls"]["layers"]["class_own"]
    model = qle.landscapes.model("ring", rho=0)
    alone = qle.Population(model, N=1000, seed=first.settings["seed"])
    for generation, walls in zip(own["generation"], own["walls"], strict=True):
        alone.evolve(generation - alone.time)
        assert walls == qle.walls.count(alone.means(), amplitude=math.sqrt(1 - 0.3))
    assert np.array_equal(alone.genomes(), first.dashboard.population().genomes())


def test_only_equal_settings_and_generations_are_pooled(room):
    room.teacher.set(N=40, L=6, mu=0.01, speed="max")
    room.teacher.do("pause", is_paused=True)
    room.teacher.do("run_settings", generations=80)
    whole, changed, reseeded = pages = [room.join() for _ in range(3)]
    reseeded.set(seed=5)
    changed.start_playing(30)
    room.teacher.do("pause", is_paused=False)
    changed.until(lambda: changed.status["stop_at"] is None)
    changed.set(mu=0.02)
    for page in (changed, reseeded):
        page.play(100)
        page.until(lambda page=page: "not pooled" in (page.facts.get("class_caveat") or ""))
    whole.until(lambda: has_its_brick(whole))
    assert whole.status["generation"] == 80
    summary(room, "1 of 2 have reached generation 80.")
    last = {row["student"]: int(row["generation"]) for row in table(room.teacher, "runs")}
    assert sorted(last.values()) == [30, 80]
    assert [has_its_brick(page) for page in pages] == [True, False, False]


def test_another_round_has_new_seeds_and_needs_no_new_prediction(room):
    page = room.join()
    room.send("7-new-mutant/4", page)
    finish(page)
    summary(room, "1 of 1")
    earlier = page.settings["seed"]
    room.teacher.do("pause", is_paused=True)
    room.send("7-new-mutant/4", page)
    assert page.settings["seed"] != earlier and page.status["stop_at"] == 200
    assert room.teacher.drawings["class_mean"]["note"] == "No population has started yet."
    assert {row["round"] for row in table(room.teacher, "runs")} == {"1"}


def test_a_teachers_own_step_is_pooled_in_its_lessons_terms(open_class, tmp_path):
    lesson = examples("lessons", "toml")[0].replace("answer = 2", "answer = 2\nas_class = true")
    (tmp_path / "mine.toml").write_text(lesson, encoding="utf-8")
    room = open_class(tmp_path)
    room.send("mine/1", page := room.join())
    finish(page)
    summary(room, "1 of 1")
    rows = table(room.teacher, "runs")
    assert {row["quantity"] for row in rows} == {"overlap"}
    assert float(rows[-1]["value"]) > float(rows[0]["value"])  # the lesson's answer: q rises
    for screen in (room.teacher, page):
        chart = json.loads(screen.drawings["class_overlap"]["chart"].tobytes())
        assert chart["units"]["overlap"]["scale"] == 1


def test_after_an_erasure_no_student_is_blamed_for_a_changed_run(room):
    page = room.join()
    room.send("1-drift/3", page)
    finish(page)
    room.teacher.do("erase")
    assert "teacher has erased" in page.until(lambda: page.facts.get("class_caveat"))


def test_a_student_at_their_own_pace_is_pooled_too(room):
    finish(page := room.join("lesson=1&step=3"))
    room.teacher.do("show", what="1-drift/3")
    assert page.settings["seed"] != DEFAULTS.seed and summary(room, "1 of 1")


@pytest.mark.parametrize("key", [key for key in RUN_KEYS if key != "seed"])
def test_every_setting_that_decides_a_run_makes_another_experiment(key):
    parameter = Settings.param[key]
    values = getattr(parameter, "bounds", None) or parameter.objects
    usual = DEFAULTS.changed({"start": "founders"})  # With this start, every key counts.
    other = next(value for value in values if value != getattr(usual, key))
    assert Experiment(usual.changed({key: other}), 9).key != Experiment(usual, 9).key


def test_other_settings_do_not():
    same = DEFAULTS.changed({"seed": 5, "speed": "2", "theme": "dark", "mu": 0})
    assert Experiment(same, 9).key == Experiment(DEFAULTS.changed({"mu": 0.0}), 9).key


def test_the_histogram_of_a_mutant_tells_fixed_from_nearly_fixed():
    values = {"landscape": "one-locus", "s": 0.1, "mu": 0, "N": 100, "start": "mutant"}
    experiment = Experiment(DEFAULTS.changed(values | {"trace": "frequencies"}), 1)
    ends = [-1, -1, -1, -0.98, 0.98, 1]
    samples = [Sample(f"s{k}", k, "mean", (0, 1), (-0.98, end)) for k, end in enumerate(ends)]
    pool = Pool(experiment, [*samples, Sample("late", 9, "mean", (0,), (-0.98,))], None)
    assert (*pool.counts[:2], *pool.counts[-2:]) == (3, 1, 1, 1)
    assert pool.kimura == approx((1 - math.exp(-0.2)) / (1 - math.exp(-20)))
    assert pool.summary(unit_of("mean", DEFAULTS)).startswith(
        "6 of 7 have reached generation 1. 1 fixed, 3 lost. Kimura expects 1.1 ± 0.9"
    )


def test_a_band_that_cannot_be_trusted_says_so(room):
    room.teacher.set(N=200, L=20, r=0.01, speed="max")
    room.teacher.do("run_settings", generations=100)
    page = room.join()
    page.until(lambda: has_its_brick(page))
    room.teacher.until(
        lambda: "Do not trust the band" in (room.teacher.facts.get("class_caveat") or "")
    )


@pytest.mark.parametrize(
    ("trace", "column"), [("order", "heterozygosity"), ("frequencies", "frequency")]
)
def test_a_class_run_with_four_alleles_keeps_its_units(room, trace, column):
    teacher, student = room.teacher, room.join()
    teacher.set(alleles=4, mu=0, f=0, trace=trace, speed="max")
    teacher.do("run_settings", generations=20)
    student.until(lambda: has_its_brick(student))
    teacher.set(alleles=2)
    summary(room, "1 of 1 have reached generation 20.")
    genomes = student.dashboard.population().genomes()
    differ, is_first = genomes[:, None] != genomes, genomes[:, student.settings["L"] // 2] == 0
    expected = differ.mean() if trace == "order" else is_first.mean()
    last = table(teacher, "runs")[-1]
    assert (last["quantity"], float(last["value"])) == (column, approx(expected))
    assert teacher.facts["class_caveat"] == "The band needs two alleles."
    if trace == "order":
        chart = json.loads(teacher.drawings["class_overlap"]["chart"].tobytes())
        assert chart["units"]["overlap"]["offset"] == 0.75
