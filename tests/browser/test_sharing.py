import csv
import io
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

import qlecore as qle


def paused_after_a_change(open_tab):
    tab = open_tab("N=500&L=20&seed=3")
    tab.run_past(20)
    tab.type("mu", 0.02)
    tab.run_past(tab.generation + 10)
    tab.click(".play")
    return tab


def test_a_link_names_its_bad_keys_and_applies_the_rest(open_tab):
    tab = open_tab("MU=0,01&<img src%3Dx>=1&rho=7&n=1e3&Theme=DARK")
    tab.notice("no setting called “<img src=x>”")
    tab.notice("rho must be a number from 0 to 1")
    assert {"mu": 0.01, "N": 1000, "rho": 0.6}.items() <= tab.settings.items()
    assert tab.page.get_attribute(".shell", "data-theme") == "dark"


# The socket of the frames stays quick, so the first poll overtakes the word that the page is ready.
_SLOW_WIDGETS = """{
    const { send } = WebSocket.prototype;
    WebSocket.prototype.send = function (data) {
        if (this.protocol === "bokeh") setTimeout(() => send.call(this, data), 1000);
        else send.call(this, data);
    };
}"""


def test_a_link_brings_its_cards_and_sliders_over_a_slow_network(open_tab, server):
    tab = open_tab("view=figures", locale="en")
    tab.until("qle.state.facts.figures_done")  # so that the next page gets them all at once
    tab.page.add_init_script(_SLOW_WIDGETS)
    for query, part in (("view=figures&N=100", ".view-figure-1"), ("lesson=7", ".s.slider")):
        tab.page.goto(f"{server.url}?{query}")
        expect(tab.page.locator(part)).to_be_visible()


def test_copied_link_and_snippet_replay_the_run(open_tab):
    tab = paused_after_a_change(open_tab)
    tab.page.click(".copy-link")
    tab.page.get_by_text("replays this run").wait_for()
    query = tab.page.input_value("dialog input").partition("?")[2]
    tab.page.keyboard.press("Escape")
    replay = open_tab(query)
    replay.run_past(tab.generation)
    replay.page.evaluate("(generation) => qle.send({ op: 'rewind', generation })", tab.generation)
    replay.until(f"qle.state.status.generation === {tab.generation} && !qle.state.status.seeking")
    replay.drawn()
    assert replay.means == tab.means
    tab.open_files()
    names = {}
    exec(tab.download(".save-snippet"), names)
    np.testing.assert_allclose(names["population"].moments().mean, tab.means, atol=1e-12)


def download_rows(tab):
    """Yield each card and row of its dialog of downloads, while that is open."""
    for card, rows in {"domains": 2, "order": 1, "phase": 1, "correlations": 1}.items():
        tab.page.click(f".view-{card} .icon.download")
        assert tab.page.locator("dialog .row").count() == rows
        yield from ((card, row) for row in range(rows))
        tab.page.keyboard.press("Escape")


def test_plots_download_as_png_svg_and_csv(open_tab):
    tab = open_tab("N=500&L=20")
    tab.run_past(30)
    tab.click(".play")
    for card, row in download_rows(tab):
        png, svg, table = (
            tab.download(f"dialog .row >> nth={row} >> text={format}")
            for format in ("PNG", "SVG", "CSV")
        )
        assert png.startswith(b"\x89PNG") and len(png) > 5000
        words = "".join(ElementTree.fromstring(svg).itertext())
        assert "Simulat" in words and ("N = 500, seed 1" in words) == (card != "phase")
        assert struct.unpack(">II", png[16:24]) == (1280, 720)
        assert any(label in words for label in ("Locus i", "Generation", "Mutation x", "Distance"))
        records = list(csv.DictReader(io.StringIO(table.decode())))
        assert {"simulation", "map"} & {record["series"] for record in records}
        if (card, row) == ("domains", 0):
            means = [float(r["mean"]) for r in records if r["series"] == "simulation"]
            assert means == pytest.approx(tab.means)


def test_a_figure_downloads_like_any_other_plot(open_tab):
    tab = open_tab("N=100&paused=1&view=figures")
    tab.until("qle.plots['figure-1-1']?.figure")
    tab.page.click(".view-figure-1 .icon.download")
    assert tab.page.locator("dialog .row >> nth=0 >> button").all_inner_texts() == [
        "PNG",
        "SVG",
        "CSV",
    ]
    png, svg, table = (
        tab.download(f"dialog .row >> nth=0 >> text={format}") for format in ("PNG", "SVG", "CSV")
    )
    assert struct.unpack(">II", png[16:24]) == (1280, 720)
    words = "".join(ElementTree.fromstring(svg).itertext())
    assert "Figure 1. " in words and "Monasson" in words and "seed" not in words
    headings, *rows = csv.reader(io.StringIO(table.decode()))
    assert headings[0] == "series" and headings[1] in words and len(rows) > 10


def test_a_saved_run_resumes_in_another_tab(open_tab):
    tab = paused_after_a_change(open_tab)
    tab.open_files()
    data = tab.download(".save-run")
    other = open_tab("N=100")
    other.upload("run", "mine.nc", data)
    other.notice(f"mine.nc is open at generation {tab.generation}")
    other.until("qle.state.settings.N === 500")
    other.click(".step")
    other.run_past(tab.generation)
    other.drawn()
    population = qle.load_run(data).population
    population.evolve(1)
    np.testing.assert_allclose(other.means, population.means(), atol=1e-12)


def test_a_landscape_goes_in_and_comes_back(open_tab):
    tab = open_tab("N=500")
    tab.upload("landscape", "bad.csv", b"0,.1,0\n.2,0,0\n0,0,0\n")
    tab.notice("bad.csv")
    assert tab.settings["landscape"] == "ring"
    landscape = qle.Landscape([0.01, 0, 0], 0.02 * (1 - np.eye(3)), ["=1+1", "<b>", "c"])
    file = io.BytesIO()
    qle.write_landscape(file, landscape)
    tab.upload("landscape", "<i>mine.csv", file.getvalue())
    tab.page.locator(".status").get_by_text("<i>mine.csv").wait_for()
    tab.until("qle.plots.scatter.figure?.poured.scatter_closure?.simulated.length === 3")
    tab.open_files()
    assert qle.read_landscape(tab.download(".save-landscape")) == landscape


def test_simulate_export_infer_and_simulate_again(open_tab):
    tab = open_tab("landscape=random&L=8&mu=0.08&coupling_sd=0.05&N=30000&speed=200")
    tab.run_past(100)
    tab.open_files()
    fasta = tab.download(".save-fasta")
    true = qle.read_landscape(tab.download(".save-landscape")).couplings
    tab.page.keyboard.press("Escape")
    tab.choose("view", "Inference")
    tab.until_plotted("convergence", "convergence_closure")
    tab.upload("sequences", "short.fasta", b">a\nACGT\n>b\nAC\n")
    tab.page.click(".open-sequences .primary")
    tab.page.locator(".view-sequences .warning").get_by_text("short.fasta").wait_for()
    tab.enter("option-N", 30000)
    tab.upload("sequences", "genomes.fasta", fasta)
    tab.page.click(".open-sequences .primary")
    tab.page.locator(".pairs tbody tr").nth(27).wait_for()
    assert tab.download(".save-pairs").count(b"\n") == 29
    tab.click(".simulate")
    assert (tab.settings["landscape"], tab.settings["view"]) == ("file", "live")
    tab.run_past(10)
    tab.open_files()
    running = qle.read_landscape(tab.download(".save-landscape")).couplings
    assert np.linalg.norm(running - true) < 0.25 * np.linalg.norm(true)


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
