"""The Muller plot, from an upload to its downloads."""

import csv
import io

import pytest


def test_uploaded_founders_are_stacked_and_download_for_ggmuller(open_tab):
    tab = open_tab("N=2000&r=0.02&speed=25")
    tab.upload("founders", "two.fasta", b">wild\nAAAAAAAAAA\n>mutant\nAATTTTTAAA\n")
    tab.until("qle.state.settings.trace === 'clones' && qle.state.status.generation > 20")
    tab.page.keyboard.press("Escape")
    tab.click(".play")
    tab.until_plotted("clones", "clones_windows")
    areas = "qle.plots.clones.figure.poured.clones_recombinants._ys[0]"
    outline = tab.page.evaluate(f"Array.from({areas})")
    top, bottom = outline[len(outline) // 2 - 1 : len(outline) // 2 + 1]

    tab.page.click(".view-order .icon.download")
    assert tab.download("dialog .row >> text=PNG").startswith(b"\x89PNG")
    rows = list(csv.DictReader(io.StringIO(tab.download("dialog .row >> text=CSV").decode())))
    assert [row["Identity"] for row in rows[-4:]] == ["ancestor", "wild", "mutant", "recombinants"]
    assert {row["Generation"] for row in rows[-4:]} == {str(tab.generation)}
    assert (top, float(rows[-1]["Population"])) == pytest.approx((1, top - bottom), abs=1e-5)
