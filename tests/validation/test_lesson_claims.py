"""What each built-in lesson says, held against the run that it sets up.

Every numeral in a step's question, right answer and explanation needs a `says` here, in both
vocabularies.
"""

import copy
import math
import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

import qlecore as qle
from qleapp.dashboard.lessons.format import CONTENT, read_lessons
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.limits import Limits
from qleapp.live.jobs.assessment import assessment
from qleapp.live.jobs.replicates import Repeats
from qleapp.live.pictures import correlations, verdict, windows
from qleapp.live.run.windows import Windows, windows_may_differ
from qleapp.live.scheduling.admission import Admission
from qleapp.live.script import Script
from tests.unit.live.driving import controller_for, followed, new_follower, play

LESSONS = read_lessons(CONTENT / "lessons")

NUMERAL = r"−?\d+(?:,\d{3})*(?:\.\d+)?"
WORDS = {
    **{"a twentieth": 1 / 20, "half": 1 / 2, "two": 2, "twice": 2, "tripled": 3},
    **{"four": 4, "sixteen": 16},
}


class Claim(NamedTuple):
    phrase: str
    values: tuple
    within: float

    def holds_for(self, quoted, value):
        if quoted in WORDS:
            return abs(value - WORDS[quoted]) <= self.within
        rounding = 0.5 / 10 ** len(quoted.partition(".")[2])
        return abs(value - float(quoted.replace(",", "").replace("−", "-"))) <= min(
            self.within, rounding
        )


def faults(text, claims):
    """Return the claims that the text gets wrong, and its numerals that no claim covers."""
    found, covered = [], set()
    number = f"({'|'.join([NUMERAL, *WORDS])})"
    for claim in claims:
        pattern = number.join(map(re.escape, claim.phrase.split("#")))
        matches = list(re.finditer(pattern, text))
        if not matches:
            found.append(f"the text lacks {claim.phrase!r}")
        for match in matches:
            covered.update(range(*match.span()))
            pairs = zip(match.groups(), claim.values, strict=True)
            if not all(claim.holds_for(*pair) for pair in pairs):
                found.append(f"the text says {match[0]!r}, and the run {claim.values}")
    for match in re.finditer(NUMERAL, text):
        if not covered.issuperset(range(*match.span())):
            found.append(f"nothing checks the last number of {text[: match.end()][-40:]!r}")
    return found


class Outcome:
    """A step, and the state in which it leaves its run."""

    def __init__(self, run, paths, theory):
        self.settings = run.settings
        self.means, self.q = run.observed.mean, run.observed.overlap
        self.rows = run.rows
        self.picture = correlations.picture(run)
        self.genomes = run.population.genomes()
        if run.settings.has_more_alleles:
            facts = {**self.picture.facts, "band_absence": "needs two alleles"}
            self.verdict = verdict.verdict(run, (), facts)
            return
        followed(run, paths)
        *_, estimate = assessment(
            run.model, run.settings.on_ring, run.closure_start(), Admission(Limits())
        )
        self.band = paths.shown[-1].bands
        facts = {**self.picture.facts, **estimate.facts}
        facts["band_absence"] = "" if run.settings.show_band else "is switched off"
        if run.settings.show_windows and windows_may_differ(run.script, run.model):
            followed(run, theory)
        self.windows = windows.worth_showing(run, theory.shown)
        self.verdict = verdict.verdict(run, paths.shown, facts, self.windows)

    def as_told(self, step, terms):
        told = copy.copy(self)
        told.answer, told.generations = step.choices[step.answer - 1], step.generations
        told.text = " ".join(f"{step.ask} | {told.answer} | {step.explain}".split())
        told.claims, told.is_paper = [], terms == "paper"
        units = terms_of(self.settings.changed({"terms": terms}))
        told.mean, told.pair, told.order = units.mean.of, units.correlation.of, units.overlap.of
        told.symbol = units.overlap.symbol
        return told

    def either(self, biology, paper):
        return paper if self.is_paper else biology

    def says(self, phrase, *values, within=1e-9):
        """Claim that the text has this phrase, with the values in place of each #.

        A value must also round to the numeral. Only definitions and formulas go without a #.
        """
        self.claims.append(Claim(phrase, values, within))

    def walls(self):
        return qle.walls.find(self.means, amplitude=self.settings.domain_height)

    def correlations(self, source="simulation"):
        return self.pair(self.picture.layers[f"correlation_{source}"]["correlation"])


@cache
def outcomes(name):
    controller, found = controller_for(), []
    for step in LESSONS[name].steps:
        if step.restart:
            controller.load(step.settings)
            paths, theory = new_follower(), new_follower(Windows)
        else:
            controller.set(step.settings)
        stride = max(5, step.generations // 200)
        found.append(Outcome(play(controller, step.generations, stride=stride), paths, theory))
    return found


@cache
def class_of(settings, generations, count):
    """Return the last χ_i of many students, as (count, L). Their text must hold for any seed."""
    populations = [Script(settings).first_population(seed=seed) for seed in range(count)]
    for population in populations:
        population.evolve(generations)
    return np.array([population.means() for population in populations])


def drift(small, large, each):
    small.says("Here are # individuals, each with # **loci**", small.settings.N, small.settings.L)
    small.says(
        "at # if everyone has +, at # if nobody has, and at # if", *map(small.mean, (1, -1, 0))
    )
    small.says("in # generations", small.generations)
    fixed = small.means[np.abs(small.means) == 1]
    assert len(fixed) >= 0.85 * small.settings.L
    for phrase in ("| Nearly all at # or #", "stays at # or #"):
        small.says(phrase, *np.unique(small.mean(fixed)))
    small.says("about # the loci", np.mean(small.means > 0), within=4 * 0.5 / math.sqrt(50))
    assert small.rows[-1].closure_overlap == 0
    assert (small.band["mean"].lower, small.band["mean"].upper) == (-1, 1)

    N, t = large.settings.N, large.generations
    large.says("It starts at #", large.order(large.rows[0].overlap), within=0.01)
    large.says("it went to about #", large.order(small.q), within=0.04)
    large.says("there are # individuals", N)
    large.says("the same # generations", t)
    assert t == small.generations
    large.says("| About # |", large.order(large.either(large.q, 1 - math.exp(-t / N))), within=0.01)
    large.says("# is only # of that", t, t / N)
    expected = 1 - math.exp(-t / N)
    assert large.q == approx(expected, abs=4 * expected * math.sqrt(2 / 50))

    N, t = each.settings.N, each.generations
    each.says("gets # individuals with # loci", N, each.settings.L)
    each.says("after # generations", t)
    assert t == N and each.answer == "A bit over a third"
    each.says("leaves #% after $N$", 100 / math.e, within=0.5)
    left = (1 - 1 / N) / math.e  # the first generation is a sample too
    each.says(f"${each.symbol} = #$", each.order(1 - left), within=0.005)
    q = (class_of(each.settings, each.generations, 1000) ** 2).mean(axis=1)
    assert 1 - q.mean() == approx(left, abs=3 * q.std() / math.sqrt(1000))
    inside = np.mean((each.band["overlap"].lower <= q) & (q <= each.band["overlap"].upper))
    each.says("about # populations in #", 10 * inside, 10, within=0.5)


def mutation_selection(first, doubled):
    before, after = (outcome.mean(outcome.means.mean()) for outcome in (first, doubled))
    first.says("about once in # generations", 1 / first.settings.mu)
    assert first.answer == "They sink a little, then hold"
    first.says("** of about #", before, within=0.01)
    assert np.mean((first.genomes == 1).all(axis=1)) < 0.03

    ratios = doubled.settings.mu / first.settings.mu, doubled.settings.f / first.settings.f
    doubled.says("now # as fast, and selection # as strong", *ratios)
    doubled.says("| At about # again", after, within=0.01)
    doubled.says(doubled.either(r"close to $(1 + \sqrt{1 - x})/2$", r"close to $\sqrt{1 - x}$"))
    assert after == approx(doubled.mean(math.sqrt(1 - doubled.settings.x)), abs=0.01)
    assert doubled.rows[3].overlap < first.rows[3].overlap


def linkage(hidden, more_sex, tighter):
    assert hidden.answer == "Only close loci are alike"
    assert (more_sex.answer, tighter.answer) == ("It shrinks", "It grows")
    assert hidden.q < 0.01
    assert np.abs(hidden.correlations()[4:]).max() < hidden.pair(0.003)
    assert hidden.picture.facts["error"] < 0.1
    hidden.says(
        hidden.either("of about $D = #$", "** of about #"), hidden.correlations()[0], within=0.005
    )
    more_sex.says("gone from # to #", hidden.settings.r, more_sex.settings.r)
    more_sex.says("falls to about #", more_sex.correlations()[0], within=0.005)
    tighter.says(r"$\rho = #$", tighter.settings.rho)
    tighter.says("rises to about #", tighter.correlations()[0], within=0.005)
    tighter.says(r"near $r\,(1 - \rho)/2$, and that is now lower")
    first, last = (each.settings.r * (1 - each.settings.rho) for each in (hidden, tighter))
    assert last < first


def transition(halfway, over, back):
    order, x = halfway.order, halfway.settings.x
    halfway.says("is # if all genomes are alike, and # if each allele", order(1), order(0))
    halfway.says(
        f"at $x = #$. It starts at ${halfway.symbol} = #$", x, order(halfway.rows[0].overlap)
    )
    for phrase in ("| Near # |", "settles near #"):
        halfway.says(phrase, order(halfway.band["overlap"].mean), within=0.01)
    assert halfway.q == approx(1 - x, abs=0.03)
    halfway.says(halfway.either(r"$H \approx x/2$", r"$q \approx 1 - x$"))

    x, y = over.settings.x, over.settings.y
    over.says("has just #, to $x = #$", over.settings.mu / halfway.settings.mu, x)
    over.says(" to almost exactly # |", order(over.q), within=0.01)
    over.says(r"Past $x \approx #$", qle.ring.critical_x(y, rho=over.settings.rho), within=0.05)

    back.says("back at $x = #$", back.settings.x)
    assert back.answer == "Order returns, in patches of + and −"
    assert back.q > 0.25
    assert len(back.walls()) >= 2


def domains(large, small, each):
    large.says("there are # **walls**", len(large.walls()))
    large.says("in # generations", large.generations)
    large.says("among # individuals", large.settings.N)
    assert large.answer == "No, both stay about where they are"
    assert max(min(abs(w.position - at) for at in (-0.5, 24.5, 49.5)) for w in large.walls()) < 4

    small.says("only # individuals", small.settings.N)
    small.says("over # generations", small.generations)
    assert small.answer == "Fall, ever more slowly"
    counts = np.array([row.walls for row in small.rows])
    peak, middle, end = counts[:10].max(), counts[len(counts) // 2], counts[-1]
    assert peak >= 6
    assert peak - middle > middle - end
    assert end <= peak / 2
    small.says("grows as $N L^2$")  # figure 6 measures it, and test_gallery.py holds it to that

    each.says("gets # individuals", each.settings.N)
    each.says("After # generations", each.generations)
    assert each.answer == "Different numbers, all even"
    height = each.settings.domain_height
    walls = np.array(
        [
            len(qle.walls.find(m, amplitude=height))
            for m in class_of(each.settings, each.generations, 200)
        ]
    )
    assert not (walls % 2).any()
    commonest = np.argsort(np.bincount(walls))[-2:]
    each.says("have # or #", *sorted(commonest))
    assert np.isin(walls, commonest).mean() > 0.5 + 3 * math.sqrt(0.25 / 200)
    band = each.band["walls"]
    inside = np.mean((band.lower <= walls) & (walls <= band.upper))
    assert inside > 0.9 - 3 * math.sqrt(0.09 / 200)


def failure(works, false_order, triples, families, breakdown, windows):
    assert works.answer == "Almost on top of each other"
    gap = np.mean([abs(row.overlap - row.closure_overlap) for row in works.rows])
    works.says("differ by about #", abs(works.order(gap) - works.order(0)), within=0.0005)

    settings, last = false_order.settings, false_order.rows[-1]
    model = qle.landscapes.model(**settings.model_values)
    false_order.says("and $x = #$", settings.x)
    assert false_order.answer == "The theory"
    assert settings.x < qle.ring.critical_x(settings.y, rho=0.6)
    order, symbol = false_order.order, false_order.symbol
    false_order.says(rf"holds on to ${symbol} \approx #$", order(last.closure_overlap), within=0.01)
    assert false_order.q < 0.03 and last.forecast_overlap < 0.05

    triples.says("The closure of **order 3** also follows triples")
    triples.says("| Order 3 |")
    assert triples.settings.show_order3 and triples.q < 0.03
    third = qle.closure.stationary(model, order=3).overlap
    triples.says(f"Order 3 has ${symbol} = #$", order(third), within=1e-6)

    classes = 16
    families.says("follows # age groups", classes)
    families.says("Look at distance 1.")
    assert families.answer == "The green mixture"
    model = qle.landscapes.model(**families.settings.model_values)
    mixture = qle.closure.stationary(model, start=0.0, classes=classes).by_distance()[1]
    families.says("The closure gives about #", families.correlations("closure")[0], within=0.005)
    for value in (families.pair(mixture), families.correlations()[0]):
        families.says("The mixture gives about #, and so does the simulation", value, within=0.005)

    assert breakdown.answer == "It vanishes: the equations break down"
    assert math.isnan(breakdown.rows[-1].closure_overlap)

    assert windows.answer == "The green windows" and windows.settings.r == 0
    assert abs(windows.windows[-1].overlap - windows.q) < 0.02
    assert windows.rows[-1].closure_overlap > windows.q + 0.06


def replicates_fix(outcome, share):
    if outcome.is_paper:
        return  # the same replicates
    repeats = Repeats(Script(outcome.settings), Admission(Limits()))
    *_, picture = repeats.steps(outcome.rows[-1].generation)
    caption = picture.facts["replicates_caption"]
    count, fixed, lost = map(
        int, re.match(r"Of (\d+): (\d+) fixed .*, (\d+) lost", caption).groups()
    )
    assert count == outcome.settings.replicates >= fixed + lost >= count - 2
    assert fixed / count == approx(share, abs=2 * math.sqrt(share * (1 - share) / count))


def new_mutant(neutral, favoured, larger, each):
    N, tries = neutral.settings.N, neutral.settings.replicates
    neutral.says("One individual in # carries", N)
    neutral.says("one of # **replicates**", tries)
    neutral.says("| In about #% |", 100 / N)
    neutral.says("just one of the #", N)
    neutral.says("in 1 population of #, or #%, give or take the luck of # tries", N, 100 / N, tries)
    replicates_fix(neutral, 1 / N)

    s, N = favoured.settings.s, favoured.settings.N
    favoured.says("is #% fitter, and it starts in one individual of #", 100 * s, N)
    favoured.says("| In about #% |", 200 * s)
    favoured.says("about twice its advantage, so about #%", 200 * s)
    replicates_fix(favoured, 2 * s)

    larger.says("a population # times as large", larger.settings.N / N)
    assert larger.answer == "About the same"
    larger.says("still about #%", 200 * s)
    replicates_fix(larger, 2 * s)

    s, N = each.settings.s, each.settings.N
    chance = (1 - math.exp(-2 * s)) / (1 - math.exp(-2 * N * s))
    each.says("gets # individuals", N)
    each.says("makes it #% fitter", 100 * s)
    each.says("| In about # of # |", 1, 1 / chance, within=0.5)
    each.says("a chance of #%", 100 * chance, within=0.5)
    spread = math.sqrt(30 * chance * (1 - chance))
    each.says(
        "class of # should only expect # winners, give or take #",
        30,
        30 * chance,
        spread,
        within=0.5,
    )
    ends = class_of(each.settings, each.generations, 1500)[:, each.settings.focal_locus]
    assert np.mean(ends == 1) == approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / 1500))
    assert np.mean(np.abs(ends) < 1) < 0.01


def hitchhiking(clonal, crossing):
    assert clonal.means[30] == crossing.means[30] == 1
    clonal.says("makes it #% fitter", 100 * clonal.settings.s)
    neutral_start = np.mean(np.delete(clonal.rows[0].means, 30))
    clonal.says("** of #", clonal.mean(neutral_start), within=0.01)
    clonal.says("| Each goes to # or #", *np.unique(clonal.mean(clonal.means)))
    crossing.says("furthest from #", clonal.mean(neutral_start), within=0.01)
    assert crossing.answer == "Those near the middle"
    distance = np.abs(crossing.means)
    assert distance[27:34].mean() > 4 * np.r_[distance[:8], distance[-8:]].mean()


def is_inside(outcome):
    return outcome.band["overlap"].lower <= outcome.q <= outcome.band["overlap"].upper


def large_enough(few, many, edge, never):
    order, equals = few.order, f"${few.symbol} = #$"
    few.says(f"so that {equals}", order(few.rows[-1].closure_overlap))
    few.says("There are # individuals", few.settings.N)
    few.says(f"balance near {equals}", order(few.band["overlap"].mean), within=0.02)
    assert few.answer == "The gold band" and is_inside(few)

    many.says("grown to #", many.settings.N)
    many.says(
        "It was #, and is now #", *(each.settings.N * each.settings.mu for each in (few, many))
    )
    assert many.answer == "Close in on the orange line"
    assert max(many.band["overlap"]) < 0.005

    settings = edge.settings
    edge.says("there are # individuals, at $x = #$", settings.N, settings.x)
    stationary = qle.ring.finite(qle.landscapes.model(**settings.model_values), N=settings.N)
    edge.says(f"settles at {equals}", order(stationary.overlap), within=0.005)
    assert edge.answer == "No, it fades away gradually" and is_inside(edge)
    assert qle.ring.stationary(settings.x, settings.y, rho=settings.rho).overlap < edge.q / 4

    never.says("and # individuals", never.settings.N)
    for outcome in (never, many):
        never.says(r"$N\mu$ is #, as it was", outcome.settings.N * outcome.settings.mu)
    assert never.answer == "No, the population leaves it" and is_inside(never)
    assert never.rows[-1].closure_overlap == 0 < 0.5 < never.q


def hysteresis(clone, over, again, under, closed):
    lower, upper, *_ = qle.ring.phase_lines(clone.settings.y, alleles=clone.settings.alleles)
    symbol = clone.symbol
    clone.says(f"alike, at ${symbol} = #$", clone.order(1))
    clone.says(f"would have ${symbol} = #$", clone.order(0))
    clone.says("| About # the order", clone.q, within=0.1)
    clone.says("settles near #", clone.order(clone.q), within=0.05)
    for step in (clone, over, again, under, closed):
        step.says("$x = #$", step.settings.x)
    assert under.settings.x < lower < clone.settings.x < upper < over.settings.x
    assert clone.settings.values() == again.settings.values() == closed.settings.values()
    assert (over.answer, again.answer) == ("Vanish", "No") and max(over.q, again.q) < 0.01
    assert under.answer == "Colour returns" and len(set(under.means.argmax(axis=1))) > 1
    assert closed.answer == "Ordered" and min(under.q, closed.q) > 0.25


def sex(race, late, early, each, peaks, cost):
    script = Script(race.settings)
    model, founders = script.model(race.settings), script.founders().genomes
    fitness, is_better = model.fitness(founders), founders * model.fields > 0
    best, possible = fitness.argmax(), np.abs(model.fields).sum()
    race.says("from # **founders**, with random alleles at # loci", *founders.shape)
    race.says("at only # loci", is_better[best].sum())
    assert "fittest" in race.answer and race.rows[-1].clones[best] == 1
    assert is_better.any(axis=0).all()

    late.says(
        "is #, and the best possible genome would have #", fitness[best], possible, within=0.005
    )
    assert late.answer == "Stay where it is" and late.rows[-1].fitness == approx(fitness[best])
    assert "rare genomes" in late.verdict.words

    assert early.answer == "The recombinants" and early.rows[-1].clones[-1] > 0.99
    early.says("soon do better than its #", fitness[best], within=0.005)
    assert next(row for row in early.rows if row.generation >= 30).fitness > fitness[best]
    assert (np.diff([row.clones[best] for row in early.rows]) <= 0).all()

    ends = class_of(each.settings, each.generations, 300) @ model.fields
    each.says("gets # individuals", each.settings.N)
    each.says("fittest founder's #", fitness[best], within=0.005)
    each.says("They end near #", ends.mean(), within=0.005)
    each.says("possible #", possible, within=0.005)
    assert each.answer == "All of them" and fitness[best] < ends.min() < ends.max() < possible

    assert peaks.answer == "Both stay" and peaks.rows[-1].clones[:2].min() > 0.4
    course = [row.fitness for row in cost.rows]
    assert cost.answer.startswith("Fall") and min(course) < 0.6 * course[0] < course[-1]
    assert abs(cost.means.mean()) > 0.5 and not cost.windows[-1].means.round(3).any()


CLAIMS = {
    "1-drift": drift,
    "2-mutation-selection": mutation_selection,
    "3-linkage": linkage,
    "4-transition": transition,
    "5-domains": domains,
    "6-failure": failure,
    "7-new-mutant": new_mutant,
    "8-hitchhiking": hitchhiking,
    "9-large-enough": large_enough,
    "hysteresis": hysteresis,
    "sex": sex,
}
# At the end of each step.
VERDICTS = {
    "1-drift": "band band band",
    "2-mutation-selection": "closure closure",
    "3-linkage": "closure closure closure",
    "4-transition": "closure closure band",
    "5-domains": "closure band band",
    "6-failure": "closure partly partly partly broken windows",
    "7-new-mutant": "band band band band",
    "8-hitchhiking": "band band",
    "9-large-enough": "band closure band band",
    "hysteresis": "closure closure closure neither neither",
    "sex": "windows neither windows band windows neither",
}


@cache
def claimed(name):
    found = []
    for terms in ("biology", "paper"):
        pairs = zip(outcomes(name), LESSONS[name].in_terms(terms).steps, strict=True)
        CLAIMS[name](*(steps := [outcome.as_told(step, terms) for outcome, step in pairs]))
        found += steps
    return found


@pytest.mark.parametrize("name", LESSONS)
def test_each_step_ends_with_the_verdict_that_it_teaches(name):
    assert " ".join(outcome.verdict.kind for outcome in outcomes(name)) == VERDICTS[name]


@pytest.mark.parametrize("name", LESSONS)
def test_claims_hold_in_the_run_that_students_see(name):
    assert [fault for step in claimed(name) for fault in faults(step.text, step.claims)] == []


def misquotations(text):
    """Yield the text with one number more, and with each numeral's last digit changed."""
    yield f"{text} It ends at 0.25."
    for match in re.finditer(NUMERAL, text):
        at = match.end() - 1
        for change in (-1, 1):
            yield f"{text[:at]}{(int(text[at]) + change) % 10}{text[at + 1 :]}"


@pytest.mark.parametrize("name", LESSONS)
def test_a_changed_or_added_number_is_noticed(name):
    for step in claimed(name):
        assert [text for text in misquotations(step.text) if not faults(text, step.claims)] == []
