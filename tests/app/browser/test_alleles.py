import csv
import io

import numpy as np
import pytest

pytestmark = pytest.mark.browser


def test_four_alleles_are_drawn_rewound_and_exported(open_tab):
    tab = open_tab("N=5000&L=10&mu=0.002&start=domains&trace=frequencies")
    tab.type("alleles", 4)
    tab.until_plotted("profile", "profile_allele3")
    tab.run_past(20)
    tab.click(".play")
    legend = tab.page.locator("[data-plot=profile] .legend button:visible").all_inner_texts()
    assert legend[-4:] == list("ACGT")
    shown = np.transpose([tab.plotted("profile", f"profile_allele{a}", "mean") for a in range(4)])
    assert shown.sum(axis=1) == pytest.approx(1)
    assert shown[[2, 7]].argmax(axis=1).tolist() == [0, 1]
    middle = "qle.plots.frequencies.figure.shown.frequencies_allele1.mean.at(-2)"
    tab.until(f"Math.abs({middle} - {shown[5, 1]}) < 1e-6")

    tab.page.mouse.move(*tab.screen_point("history", 7, 10))
    tab.shows("[data-plot=history] output", "locus 7, allele C, frequency 0.9")

    tab.page.click(".view-domains .icon.download")
    table = tab.download("[aria-label='Allele frequencies through time as CSV']")
    rows = csv.DictReader(io.StringIO(table.decode()))
    last = [row for row in rows if row["allele"] and float(row["generation"]) == tab.generation]
    assert [float(row["frequency"]) for row in last] == pytest.approx(shown.ravel().tolist())
    tab.page.keyboard.press("Escape")

    tab.drag("history", (5, 15), (5, -50))
    tab.until("qle.state.status.generation === 0 && !qle.state.status.seeking")
    tab.drawn()
    assert tab.plotted("profile", "profile_allele0", "mean") == [1] * 5 + [0] * 5
    tab.type("alleles", 2)
    tab.until_plotted("profile", "profile_simulation")
