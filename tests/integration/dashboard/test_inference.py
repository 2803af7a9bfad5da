import io
import tracemalloc

import numpy as np
import pytest

import qlecore as qle
from benchmarks.counts import Design
from qleapp.cli.infer import command
from qleapp.dashboard.transfers import inference_picture, sequences
from qleapp.dashboard.transfers.sequences import SequenceInference
from qleapp.dashboard.transfers.uploads import Upload
from qleapp.dashboard.views.inference_form import InferenceForm
from qleapp.inference.analysis import Analysis
from qleapp.inference.methods import EQUATIONS, METHODS
from qleapp.inference.options import FILES, OPTIONS
from qleapp.inference.request import File, Request
from qleapp.limits import Limits
from qleapp.live.scheduling.admission import Admission
from qlecore import inference
from qlecore.files import sequences as reading
from qlecore.inference.from_genomes import RESAMPLES
from tests.unit.files.test_sequence_formats import PACKINGS, workbook
from tests.unit.files.test_sequences import vcf

RATES = {"mu": 0.01, "r": 0.5, "rho": 0.5}
SPINS = np.random.default_rng(1).choice([-1, 1], (3, 300, 200))


def written(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def test_the_form_has_every_option_of_the_command():
    outputs = {
        "files",
        "top",
        "output",
        "pairs",
        "sites",
        "report",
        "overwrite",
        "quiet",
        "as_json",
    }
    flags = {option.name for option in command.params} - outputs
    assert flags == {*InferenceForm.param, *FILES} - {"name", "files"}


def test_the_options_have_the_librarys_choices_and_defaults():
    def choices(name):
        return set(OPTIONS[name].choices.values()) - {""}

    assert set(EQUATIONS) == set(inference.METHODS) < METHODS.keys()
    assert [choices(name) for name in ("alphabet", "unphased", "plus", "rows")] == [
        set(each) for each in (reading.ALPHABETS, reading.UNPHASED, reading.PLUS, reading.ROWS)
    ]
    assert (Request()["resamples"], Request()["max_missing"]) == (RESAMPLES, reading.MAX_MISSING)
    frequency = OPTIONS["min_frequency"]
    assert all(str(reading.MIN_FREQUENCY) in text for text in (frequency.help, frequency.blank))
    taken = {name for method in METHODS.values() for name in method.options}
    assert taken == OPTIONS.keys() - {"method", "all_alleles"}


def test_a_message_names_an_option_as_the_form_labels_it(visit):
    page = visit("view=inference&L=5&N=100&paused=1").ready()
    options = page.dashboard.views["sequences"].options
    rows = "".join(f"genome{k + 1},2024-01-0{1 + k // 300}\n" for k in range(900))
    files = {"a.fasta": written(qle.write_genomes, np.vstack(SPINS[..., :4]))}
    files["dates.csv"] = f"sample,date\n{rows}".encode()

    def trouble(words):
        page.upload_together(files, "sequences")
        page.until(lambda: words in str(page.facts.get("sequences_trouble")))
        assert "--" not in page.facts["sequences_trouble"]

    trouble("the length of a generation (“Days a generation”)")
    options.regularise = False
    trouble("“Regularise” off has no use")


def test_a_protein_is_uploaded_and_its_pairs_are_ranked(visit):
    genomes = np.random.default_rng(1).integers(0, 20, (600, 12))
    genomes[:300, 9] = genomes[:300, 2]
    page = visit("view=inference&L=5&N=100&paused=1").ready()
    page.dashboard.views["sequences"].options.param.update(method="all-alleles", identity="None")
    page.upload("family.fasta", written(qle.write_genomes, genomes, alleles=20), "sequences")
    page.until(lambda: page.has("contacts_own") or page.facts.get("sequences_trouble"))
    best = page.layers["contacts_own"]
    assert (best["x"][0], best["y"][0]) == (3, 10)
    assert page.download("pairs").splitlines()[1].startswith(b"2,9,")
    assert b"Contact map" in page.download("report")
    assert not page.widget("simulate").visible and not page.widget("save-sites").visible


def test_a_landscape_of_four_alleles_is_inferred_and_simulated(visit):
    genomes = np.random.default_rng(1).integers(0, 4, (400, 6))
    page = visit("view=inference&L=5&N=100&paused=1").ready()
    options = page.dashboard.views["sequences"].options
    options.param.update(all_alleles=True, method="kns", mu="0.05", r="1", rho="0")
    page.upload("dna.fasta", written(qle.write_genomes, genomes, alleles=4), "sequences")
    page.until(lambda: page.has("contacts_own"))
    page.click("simulate")
    model = page.dashboard.population().model
    assert (model.L, model.alleles, model.mu) == (6, 4, 0.05)
    assert qle.read_landscape(page.download("inferred")).alleles == 4


def test_a_sample_sheet_and_the_options_reach_the_method(visit):
    page = visit("view=inference&L=5&N=100&paused=1").ready()
    rows = "".join(f"genome{k + 1},2024-01-0{1 + k // 300}\n" for k in range(900))
    page.upload("<b>.csv", f"sample,date\n{rows}".encode(), "sample_sheet")
    options = page.dashboard.views["sequences"].options
    options.param.update(method="mpl", mu="1e-5", gamma="7", generation_days="0.5")
    page.click("more-options")
    assert "&lt;b&gt;.csv" in page.widget("chosen-files").object
    page.upload("a.fasta", written(qle.write_genomes, np.vstack(SPINS[..., :4])), "sequences")
    page.until(lambda: page.has("coefficients_estimate") and page.has("trajectories_observed0"))
    result = page.dashboard.handle.job(SequenceInference).outcome
    assert (result.gamma, result.series.timing.times.tolist()) == (7, [0, 2, 4])
    assert page.download("sites").startswith(b"name,'-,A,C,G,T\n")
    assert not page.widget("simulate").visible

    options.gamma = "1,5"
    page.upload("a.fasta", b">a\nA\n", "sequences")
    assert "must be a number such as 0.5" in page.until(lambda: page.notices)[0]


def test_allele_counts_are_plotted_along_the_genome(visit):
    page = visit("view=inference&L=5&N=100&mu=0.3&paused=1").ready()
    options = page.dashboard.views["sequences"].options
    options.param.update(N="1000", depth="100", columns="replicate=tank")
    table = b"time,tank,a,b\n0,<i>,0.1,0.5\n20,<i>,0.9,0.5\n"
    page.upload("pools.csv", table, "sequences")
    page.until(lambda: page.has("scan_significant") and page.has("trajectories_observed0"))
    assert list(page.layers["scan_significant"]["position"]) == [1]
    assert "do not show linkage" in page.widget("findings").object
    assert "Generation (mean depth): 0 (100), 20 (100)" in page.widget("findings").object
    assert page.download("sites").startswith(b"name,chromosome,position,")
    assert not page.widget("simulate").visible


def test_a_clonal_sample_gets_no_stars_and_the_reason(visit):
    page = visit("view=inference&L=5&N=100&paused=1").ready()
    page.dashboard.views["sequences"].options.resamples = "10"
    clones = np.tile(SPINS[0, :6, :12], (30, 1))
    page.upload("clones.fasta", written(qle.write_genomes, clones), "sequences")
    assert "the sample is clonal" in page.until(lambda: page.facts.get("sequences_trouble"))
    table = page.until(lambda: page.widget("pairs").object)
    assert "<td>" in table and "*" not in table


def test_an_upload_that_takes_too_long_is_stopped(visit, monkeypatch):
    monkeypatch.setattr(sequences, "LONGEST_SECONDS", -1)
    page = visit("view=inference&L=5&N=100&paused=1").ready()
    page.upload("a.fasta", written(qle.write_genomes, SPINS[0, :, :8]), "sequences")
    assert "has no such limit" in page.until(lambda: page.facts.get("sequences_trouble"))


def test_the_series_converges_in_the_middle_of_a_sweep(visit):
    landscape = "landscape=random&L=15&mu=0.001&r=0.5&field_sd=0.02&coupling_sd=0.005"
    page = visit(f"{landscape}&N=20000&view=inference&speed=max&paused=1").ready()
    for _ in range(10):
        page.play(5)

    def last(layer, column):
        return page.layers[f"convergence_{layer}"][column][-1]

    page.until(
        lambda: page.has("convergence_series fields") and last("series fields", "generations") == 50
    )
    # Drift leaves 1/√(Nt) = 0.001 in each value at the least, which is 0.05 and 0.2 of their size.
    assert last("series fields", "error") < 0.2
    assert last("series", "error") < 0.5
    assert last("closure fields", "error") > 0.7


def peak_of(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


SWELLING = {
    "xz": lambda: PACKINGS["xz"](written(qle.write_genomes, SPINS[0]) * 40),
    "bzip2 of long genomes": lambda: PACKINGS["bzip2"]((b">a\n" + b"A" * 30_000 + b"\n") * 20),
    "counts": lambda: b">a;size=9000\n" + b"AC" * 100 + b"\n>b;size=9000\n" + b"CA" * 100,
    "counts over time": lambda: b"0 90000 1 0\n5 90000 0 1\n",
    "Clustal": lambda: b"CLUSTAL W\n\n" + b"".join(b"s%04d  AC\n" % k for k in range(3000)),
    "NEXUS": lambda: (
        b"#NEXUS\nbegin data; dimensions ntax=300 nchar=100; format datatype=dna;\nmatrix\n"
        + b"".join(b"s%d %b\n" % (k, b"AC" * 50) for k in range(300))
        + b";\nend;"
    ),
    "xlsx": lambda: workbook(SPINS[0, :100, :30].tolist()),
    "VCF": lambda: vcf(*(f"1 {k} A G . GT 0 0" for k in range(3000))),
    "sync": lambda: (
        b"#chr pos ref g0 g5\n"
        + b"".join(b"1 %d A 1:1:1:1:0:1 1:2:1:1:0:1\n" % k for k in range(3000))
    ),
    "frequencies": lambda: b"site,0,5\n" + b"".join(b"%d,1/3,2/3\n" % k for k in range(3000)),
}


@pytest.mark.parametrize("form", SWELLING)
def test_the_reservation_covers_reading_whatever_the_form(form):
    upload = Upload(Admission(Limits()))
    upload.files.append(("a", data := SWELLING[form]()))
    allowed = []

    def read(limits):
        allowed.append(limits)
        return Analysis(Request(stand_ins=RATES)).read([File(data)], limits)

    upload.read(read, 200)  # which also imports the reader
    assert peak_of(lambda: read(allowed[-1]))[1] < upload.memory.size < 200e6


@pytest.mark.parametrize(
    ("L", "options"),
    [
        (120, {"method": "closure", "resamples": 10}),
        (25, {}),
        (60, {}),
        (200, {"fields_only": True}),
        (200, {"method": "mpl"}),
    ],
    ids=str,
)
def test_the_reservation_covers_inference(L, options):
    analysis = Analysis(Request(options, stand_ins=RATES))
    data = analysis.read([File(written(qle.write_series, [0, 1, 2], SPINS[..., :L]))])
    qle.Population(qle.Model.ring(L=3, f=0.1, mu=0.1, r=1, rho=0), N=9).evolve(1)  # loads numba
    assert_within_its_reservation(analysis, data)


def assert_within_its_reservation(analysis, data):
    def work():
        inference_picture.picture(analysis.method, analysis.infer(data, lambda *_: None))

    peak, reserved = peak_of(work)[1], analysis.method.bytes_to_infer(analysis.request, data)
    assert peak < reserved


@pytest.mark.parametrize(("size", "L", "alleles"), [(300, 25, 21), (3000, 60, 4), (6000, 8, 21)])
@pytest.mark.parametrize("rates", [{}, RATES], ids=["ranked", "with rates"])
def test_the_reservation_covers_inference_with_all_alleles(size, L, alleles, rates):
    genomes = np.random.default_rng(0).integers(0, alleles, (size, L))
    data = qle.Alignment.from_array(genomes, alleles=alleles)
    assert_within_its_reservation(Analysis(Request({"all_alleles": True, **rates})), data)


@pytest.mark.slow
@pytest.mark.parametrize(("times", "L"), [(2, 50_000), (100, 3000)])
def test_the_reservation_covers_inference_from_counts(times, L):
    data = Design(1, times, 1, 50, 1000).simulate(np.zeros(L), np.random.default_rng(0))
    assert_within_its_reservation(Analysis(Request({"method": "counts"})), data)
