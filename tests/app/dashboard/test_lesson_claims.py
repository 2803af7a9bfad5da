"""What each built-in lesson says, held against the run that it sets up."""

import math
import re
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from qleapp.dashboard.lessons.format import CONTENT, read_lessons
from qleapp.limits import Limits
from qleapp.live.jobs.replicates import Repeats
from qleapp.live.pictures import correlations
from qleapp.live.scheduling.admission import Admission
from qleapp.live.script import Script
from tests.app.live.driving import controller_for, play

LESSONS = read_lessons(CONTENT / "lessons")


class Outcome(NamedTuple):
    answer: str
    settings: object
    means: np.ndarray
    q: float
    rows: tuple
    picture: object
    walls: list
    genomes: np.ndarray

    def correlations(self, source="simulation"):
        return self.picture.layers[f"correlation_{source}"]["correlation"]


def outcomes(name):
    controller = controller_for()
    for step in LESSONS[name].steps:
        if step.restart:
            controller.load(step.settings)
        else:
            controller.set(step.settings)
        run = play(controller, step.generations, stride=max(5, step.generations // 200))
        yield Outcome(
            step.choices[step.answer - 1],
            run.settings,
            run.observed.mean,
            run.observed.overlap,
            run.rows,
            correlations.picture(run, {}),
            run.walls,
            run.population.genomes(),
        )


def drift(small, large):
    assert small.answer == "Nearly all at 0 or 1"
    assert np.mean(np.abs(small.means) == 1) >= 0.85
    assert np.mean(small.means > 0) == approx(0.5, abs=4 * 0.5 / math.sqrt(50))
    assert (1 - small.q) / 2 < 0.02 and small.rows[-1].closure_overlap == 0
    assert (large.answer, (1 - large.q) / 2) == ("About 0.48", approx(0.48, abs=0.01))
    expected = 1 - math.exp(-500 / 10_000)
    assert large.q == approx(expected, abs=4 * expected * math.sqrt(2 / 50))


def mutation_selection(first, doubled):
    assert (first.answer, doubled.answer) == ("They sink a little, then hold", "At about 0.9 again")
    for outcome in (first, doubled):
        assert (1 + outcome.means.mean()) / 2 == approx(0.9, abs=0.01)
    assert np.mean((first.genomes == 1).all(axis=1)) < 0.03
    assert doubled.rows[3].overlap < first.rows[3].overlap


def linkage(hidden, more_sex, tighter):
    assert hidden.answer == "Only close loci are alike"
    assert (more_sex.answer, tighter.answer) == ("It shrinks", "It grows")
    assert hidden.q < 0.01
    assert np.abs(hidden.correlations()[4:]).max() < 0.003
    assert hidden.picture.facts["error"] < 0.1
    neighbours = [outcome.correlations()[0] for outcome in (hidden, more_sex, tighter)]
    assert neighbours == approx([0.08, 0.03, 0.1], abs=0.005)
    assert tighter.settings.r * (1 - tighter.settings.rho) < hidden.settings.r * 0.4


def transition(halfway, over, back):
    assert (halfway.answer, halfway.settings.x) == ("Near 0.5", approx(0.5))
    assert halfway.q == approx(0.5, abs=0.03)
    assert (over.answer, over.settings.x) == ("Fall to almost exactly 0", approx(1.5))
    assert over.q < 0.01
    assert back.answer == "Order returns, in patches of + and −"
    assert back.q > 0.25
    assert len(back.walls) >= 2


def domains(large, small):
    assert large.answer == "No, both stay about where they are"
    distances = sorted(min(abs(w.position - at) for at in (-0.5, 24.5, 49.5)) for w in large.walls)
    assert len(distances) == 2
    assert distances[-1] < 4
    assert small.answer == "Fall, ever more slowly"
    counts = np.array([row.walls for row in small.rows])
    peak, middle, end = counts[:10].max(), counts[len(counts) // 2], counts[-1]
    assert peak >= 6
    assert peak - middle > middle - end
    assert end <= peak / 2


def failure(works, false_order, triples, families, breakdown):
    assert works.answer == "Almost on top of each other"
    assert np.mean([abs(row.overlap - row.closure_overlap) for row in works.rows]) < 0.015
    assert (false_order.answer, false_order.settings.x) == ("The theory", approx(1.05))
    assert false_order.settings.x < qle.ring.critical_x(false_order.settings.y, rho=0.6)
    assert false_order.rows[-1].closure_overlap == approx(0.1, abs=0.01)
    assert false_order.q < 0.03
    model = qle.landscapes.model(**false_order.settings.model_values)
    assert qle.closure.error_estimate(model) == approx(0.3, abs=0.05)
    assert false_order.rows[-1].forecast_overlap < 0.05
    assert (triples.answer, triples.settings.show_order3) == ("Order 3", True)
    assert triples.q < 0.03 and qle.closure.stationary(model, order=3).overlap < 1e-6
    assert families.answer == "The green mixture"
    model = qle.landscapes.model(**families.settings.model_values)
    mixture = qle.closure.stationary(model, start=0.0, classes=16).by_distance()[1]
    neighbours = [families.correlations("closure")[0], mixture, families.correlations()[0]]
    assert neighbours == approx([0.09, 0.11, 0.11], abs=0.005)
    assert breakdown.answer == "It vanishes: the equations break down"
    assert math.isnan(breakdown.rows[-1].closure_overlap)


def new_mutant(neutral, favoured, larger):
    answers = [outcome.answer for outcome in (neutral, favoured, larger)]
    assert answers == ["In about 2%", "In about 10%", "About the same"]
    for outcome, share in ((neutral, 0.02), (favoured, 0.1), (larger, 0.1)):
        repeats = Repeats(Script(outcome.settings), Admission(Limits()))
        *_, picture = repeats.steps(outcome.rows[-1].generation)
        count, fixed, lost = map(
            int,
            re.match(
                r"Of (\d+): (\d+) fixed .*, (\d+) lost", picture.facts["replicates_caption"]
            ).groups(),
        )
        assert count == 400 >= fixed + lost >= 398
        assert fixed / count == approx(share, abs=2 * math.sqrt(share * (1 - share) / count))


def hitchhiking(clonal, crossing):
    assert (clonal.answer, crossing.answer) == ("Each goes to 0 or 1", "Those near the middle")
    assert clonal.means[30] == crossing.means[30] == 1
    assert set(clonal.means) == {-1, 1}
    distance = np.abs(crossing.means)
    assert distance[27:34].mean() > 4 * np.r_[distance[:8], distance[-8:]].mean()


CLAIMS = {
    "1-drift": drift,
    "2-mutation-selection": mutation_selection,
    "3-linkage": linkage,
    "4-transition": transition,
    "5-domains": domains,
    "6-failure": failure,
    "7-new-mutant": new_mutant,
    "8-hitchhiking": hitchhiking,
}


@pytest.mark.parametrize("name", LESSONS)
def test_claims_hold_in_the_run_that_students_see(name):
    CLAIMS[name](*outcomes(name))
