"""What a student meets first."""

import csv
import io

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.test_teaching import serious_faults


def table(tab, view):
    tab.page.click(f".view-{view} .icon.download")
    text = tab.download("dialog .row >> nth=0 >> text=CSV").decode()
    tab.page.keyboard.press("Escape")
    return [row for row in csv.DictReader(io.StringIO(text)) if row["series"] == "simulation"]


def test_it_opens_in_plain_words_and_the_switch_converts_every_number(open_tab):
    tab = open_tab("N=1000&L=10&speed=200", terms=None)
    tab.shows(".intro", "haploid")
    tab.run_past(100)
    tab.click(".play")
    words = " ".join(tab.page.locator(".status span, .legend button:visible, h2").all_inner_texts())
    assert [word for word in ("losure", "magnetic", "alidity", "χ") if word in words] == []
    views = {"domains": ("frequency", "mean"), "order": ("heterozygosity", "overlap")}
    views["correlations"] = ("D", "correlation")

    def column(side):
        return [
            np.array([float(row[names[side]]) for row in table(tab, view)])
            for view, names in views.items()
        ]

    p, H, D = column(0)
    np.testing.assert_allclose(tab.means, p)
    tab.shows("[data-fact=status_H]", f"H = {H[-1]:.3f}")
    tab.select("terms", "The paper's")
    chi, q, correlation = column(1)
    for ours, theirs in ((p, (1 + chi) / 2), (H, (1 - q) / 2), (D, correlation / 4)):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)
    assert H[-1] == pytest.approx(np.mean(2 * p * (1 - p)))
    tab.shows("[data-fact=status_q]", f"q = {q[-1]:.3f}")
    assert (
        tab.page.evaluate("qle.plots.profile.figure.model.left[0].axis_label") == "Allele mean χᵢ"
    )


def test_the_tour_goes_round_and_can_be_skipped(open_tab):
    tab = open_tab("N=100&paused=1")
    page = tab.page
    page.click(".start-tour")
    for number, part in enumerate(
        ["view-domains", "mu", "f", "r", "N", "view-order", "lessons"], 1
    ):
        tab.shows(".tour h2", f"({number} of 7)")
        expect(page.locator(f".{part}").first).to_have_css("outline-style", "solid")
        if number == 2:
            assert serious_faults(tab) == []
        page.click(".tour .primary")
    page.click(".start-tour")
    page.click("text=Skip the tour")
    assert page.locator(".tour").count() == 0
    expect(page.locator(".view-domains")).to_have_css("outline-style", "none")


def test_the_glossary_is_one_click_from_a_term(open_tab):
    tab = open_tab("lesson=1", terms=None)
    openers = {
        "[data-fact=status_H] button": "Heterozygosity",
        ".rho .tip button": "Linkage",
        ".lesson .term:has-text('alleles')": "Allele",
        ".view-correlations .help": "Linkage disequilibrium",
    }
    for opener, title in openers.items():
        tab.page.click(opener)
        expect(tab.page.locator("dialog dt").first).to_have_text(title)
        if title == "Allele":
            assert serious_faults(tab) == []
        tab.page.keyboard.press("Escape")


@pytest.mark.parametrize("by_finger", [False, True])
def test_values_show_on_hover_and_on_tap(open_tab, by_finger):
    tab = open_tab("N=100&start=domains&paused=1", terms=None, has_touch=by_finger)
    point = tab.page.touchscreen.tap if by_finger else tab.page.mouse.move
    point(*tab.screen_point("profile", 30, 0.02))
    tab.shows("[data-plot=profile] output", "Simulation: locus 30, frequency 0")
    tab.choose("lower", "Genomes")
    point(*tab.screen_point("genomes", 3, 20))
    tab.shows("[data-plot=genomes] output", "individual 20, locus 3, allele 1")


def test_a_curve_can_be_hidden_on_the_page_and_in_exports(open_tab):
    tab = open_tab("N=100&L=3&paused=1")
    drawn = """qle.plots.correlations.figure.sources.find(
        ({ name }) => name === "correlation_closure").renderers[0]"""
    tab.until(f"{drawn}.visible && {drawn}.glyph.type === 'Scatter'")  # one point is no line
    tab.page.click("[data-plot=correlations] .legend >> text=Closure, no drift")
    tab.until(f"!{drawn}.visible")
    tab.page.click(".view-correlations .icon.download")
    picture = tab.download("dialog >> text=SVG").decode()
    assert "Simulation" in picture and "Closure" not in picture


def test_the_band_is_drawn_and_exported_and_legends_say_what_was_given(open_tab):
    tab = open_tab("N=100&speed=1000", terms=None)
    tab.shows("[data-plot=profile] .legend", "Theory, no drift (N = ∞), given domains")
    tab.click(".play")
    tab.until(f"qle.plots.order.figure.poured.order_band?.generation.at(-1) === {tab.generation}")
    H, *ends = (tab.plotted("order", "order_band", c)[-1] for c in ("overlap", "lower", "upper"))
    assert 0.1 < min(ends) < H < max(ends) < 0.35
    tab.page.click("[data-fact=status_verdict] button")
    tab.shows("dialog dd", "Now. The band's doubt is")
    tab.page.keyboard.press("Escape")
    tab.page.click(".view-correlations .icon.download")
    picture = tab.download("dialog >> text=SVG").decode()
    assert "90% band" in picture and "given domains" in picture
    tab.page.keyboard.press("Escape")
    tab.page.click(".view-order .icon.download")
    rows = csv.DictReader(tab.download("dialog >> text=CSV").decode().splitlines())
    *_, last = (row for row in rows if row["series"] == "band")
    assert float(last["lower"]) < float(last["heterozygosity"]) < float(last["upper"])


@pytest.mark.parametrize(
    "lack", ["delete HTMLScriptElement.supports", "CSS.supports = (what) => !/:has/.test(what)"]
)
def test_a_browser_that_is_too_old_is_told_so(open_tab, lack):
    tab = open_tab("N=100&paused=1", locale="en")
    notice = tab.page.get_by_text("This browser is too old")
    expect(notice).to_be_hidden()
    tab.page.add_init_script(lack)
    tab.page.reload()
    expect(notice).to_be_in_viewport()
    tab.shows("#too-old", "Safari 16.4")


@pytest.mark.slow
def test_each_locus_has_a_line_and_every_view_is_accessible(open_tab):
    tab = open_tab("N=100&L=6&trace=frequencies&start=mutant")
    tab.run_past(20)
    tab.click(".play")
    loci, means = (
        np.array(tab.plotted("frequencies", "frequencies_simulation", c)) for c in ("locus", "mean")
    )
    np.testing.assert_allclose([means[loci == i][-1] for i in range(6)], tab.means, atol=1e-6)
    tab.select("trace", "Replicates")
    tab.select("landscape", "Random")
    assert serious_faults(tab) == []
    tab.choose("view", "Figures")
    tab.until("qle.state.facts.figures_done")
    tab.drawn()
    assert serious_faults(tab) == []
