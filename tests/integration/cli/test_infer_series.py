from pathlib import Path

import numpy as np
import pytest

import qlecore as qle
from tests.integration.cli.running import refusal, run_json

RATES = "--mu 0.001 --r 0.1 --rho 0.6 --N 1000"
TIMES = [0, 10, 30]
SAMPLES = [
    np.where(np.random.default_rng(k).random((20 + k, 3)) < 0.3 + 0.2 * k, 1, -1) for k in range(3)
]
FILES = "a.fasta b.fasta c.fasta"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, sample in zip(FILES.split(), SAMPLES, strict=True):
        qle.write_genomes(name, sample)


def sheet(text):
    Path("sheet.csv").write_text(text)
    return "--sample-sheet sheet.csv"


def all_in_one(times=TIMES):
    qle.write_genomes("all.fasta", np.vstack(SAMPLES))
    every = np.repeat(times, [20, 21, 22])
    return "all.fasta " + sheet(
        "Sample ID,Time\n" + "".join(f"genome{k},{t}\n" for k, t in enumerate(every, 1))
    )


def exported(name):
    qle.write_series(name, TIMES, SAMPLES)
    return name


def rows():
    lines = (
        f"{time} 1 {' '.join(str(int(spin > 0)) for spin in genome)}\n"
        for time, sample in zip(TIMES, SAMPLES, strict=True)
        for genome in sample
    )
    Path("s.dat").write_text("".join(lines))
    return "s.dat"


WAYS = {
    "list": lambda: f"{FILES} --times 0,10,30",
    "list in any order": lambda: "c.fasta a.fasta b.fasta --times 30,0,10",
    "list of dates": lambda: (
        f"{FILES} --times 2024-02-20,2024-03-11,2024-04-20 --generation-days 2"
    ),
    "sheet of files": lambda: sheet("file;time\nb.fasta;10\na.fasta;0\nc.fasta;30\n"),
    "sheet of stems": lambda: f"{FILES} " + sheet("sample,generation\na,0\nb,10\nc,30\n"),
    "sheet of samples": all_in_one,
    "sheet of dates": lambda: (
        all_in_one(["2023-12-31", "2024-01-05", "2024-01-15"]) + " --generation-days 0.5"
    ),
    "titles": lambda: exported("s.fasta"),
    "column": lambda: exported("s.csv"),
    "rows": rows,
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_giving_times_gives_one_result(way):
    expected = qle.infer_from_series([(TIMES, SAMPLES)], mu=0.001, r=0.1, rho=0.6, N=1000)
    data = run_json(f"infer {WAYS[way]()} {RATES}")
    assert (data["method"], data["times"], data["warnings"]) == ("series", TIMES, [])
    assert [site["field"] for site in data["sites"]] == pytest.approx(expected.fields)
    assert [pair["z"] for pair in data["pairs"]] == pytest.approx([p.z for p in expected.pairs()])


def test_replicates():
    qle.write_series("one.csv", TIMES, SAMPLES)
    qle.write_series("two.csv", [5, 6], SAMPLES[:2])
    data = run_json(f"infer one.csv two.csv {RATES} --fields-only")
    assert (data["replicates"], data["pairs"]) == (["one.csv"] * 3 + ["two.csv"] * 2, [])
    qle.write_genomes("d.fasta", SAMPLES[0][:9])
    line = sheet("file,time,replicate\na.fasta,0,x\nb.fasta,0,y\nc.fasta,9,x\nd.fasta,4,y\n")
    data = run_json(f"infer {line} {RATES}")
    assert (data["replicates"], data["times"]) == (["x", "x", "y", "y"], [0, 9, 0, 4])


def test_mpl_takes_gaps_for_an_allele_and_a_labelled_matrix():
    Path("x.fasta").write_text(">a size=9\nAC\n>b size=1\n-C\n")
    Path("y.fasta").write_text(">a size=1\nAC\n>b size=9\n-C\n")
    Path("rates.csv").write_text(",T,C\nT,0,0\nC,0.001,0\n")
    line = "infer x.fasta y.fasta --times 0,100 --method mpl --gamma 10 --mutation-matrix rates.csv"
    data = run_json(f"{line} --sites s.csv --report r.html")
    # The variance integrates to 100 × (0.09 + 0.8²/6); at site 2, 0.1 of C failed to become T.
    s = 0.8 / (2 * 100 * (0.09 + 0.64 / 6) + 10)
    assert data["alleles"] == list("-ACGT")
    np.testing.assert_allclose(
        data["selection"], [[s, -s, 0, 0, 0], [0, 0, 0.01, 0, -0.01]], atol=1e-12
    )
    assert Path("s.csv").read_text().startswith("name,'-,A,C,G,T\nsite1,")
    assert "Allele trajectories" in Path("r.html").read_text("utf-8")


def test_sampling_a_run_leaves_its_trajectory():
    line = "simulate --L 5 --N 300 --generations 25 --seed 1"
    assert run_json(f"{line} --export-series s.tsv --sample-every 12 --sample 7") == run_json(line)
    series = qle.read_series("s.tsv")
    assert (series.timing.times.tolist(), series.sequences.size) == ([0, 12, 24], 21)
    assert "needs 2 samples" in refusal(f"{line} --export-series t.csv --sample-every 30")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,time\na.fasta,0\nb.fasta,ten\n", "sheet.csv, line 3: expected a number"),
        ("file,time\na.fasta,0\nb.fasta,1\n", "sheet.csv: no row gives the time of c.fasta"),
        (
            "file,time\na.fasta,0\na.fasta,1\n",
            "line 3: 'a.fasta' has another time or replicate on line 2",
        ),
        ("file;time\na.fasta;1,000\n", "line 2: the time '1,000' may have"),
        (
            "file,date\na.fasta,2024-01-01\n",
            "line 2: dates and days need the length of a generation",
        ),
        ("file,when\na.fasta,0\n", "line 1: expected a header"),
        ("file,time,rep\na.fasta,0,x\nb.fasta,1,x\nc.fasta,2,y\n", "replicate 'y' has 1"),
    ],
)
def test_a_bad_sheet_names_the_line_and_the_cause(text, message):
    assert message in refusal(f"infer {FILES} {sheet(text)} {RATES}")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"--times 0,10 {RATES}", "one time for each of the 3 files"),
        (f"--times 1/2/2024,2/2/2024,3/2/2024 {RATES}", "dates with the year first"),
        (f"--times 0,1,2 --method kns {RATES}", "--times has no use with the method kns"),
        (f"--method series {RATES}", "the files give no times"),
        (f"--gamma 2 {RATES}", "--gamma has no use with the method closure"),
        (
            "--times 0,1,2 --method mpl --mutation-matrix turned.txt",
            "line 1: a rate on the diagonal",
        ),
        ("--times 0,1,2 --method mpl", "'--mu' / '--mutation-matrix'"),
        ("--times 0,1,2 --method mpl --mu 0 -o l.csv", "mpl gives no landscape"),
        (
            "--times 0,1,2 --method mpl --mutation-matrix m.txt",
            "the data have 5 alleles (- A C G T)",
        ),
    ],
)
def test_refusals(line, message):
    Path("turned.txt").write_text("1e-5 0\n0 1e-5\n")
    Path("m.txt").write_text("0 1e-5\n1e-5 0\n")
    assert message in refusal(f"infer {FILES} {line}")
