import csv
import errno
import gzip
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import qlecore as qle
from qleapp.cli import main
from qleapp.cli.infer import command
from tests.integration.cli.running import refusal, run, run_json
from tests.integration.manual.pages import page

RATES = "--mu 0.08 --r 0.85 --rho 0.6"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def genomes():
    spins = np.random.default_rng(1).choice([-1, 1], (300, 5))
    spins[:, 2] = 1
    qle.write_genomes("a.fasta", spins)
    return spins


def test_every_flag_is_documented():
    flags = {flag for option in command.params[1:] for flag in option.opts + option.secondary_opts}
    pages = "".join(
        map(page, ("inference", "time-series", "allele-counts", "contacts", "file-formats"))
    )
    assert flags <= set(re.findall(r"`(-[\w-]+)", pages))


def test_it_tells_what_it_dropped_and_what_it_assumes(genomes):
    result = run(f"infer a.fasta {RATES} --top 2")
    assert "2 of 6 pairs" in result.stdout
    for text in ("kept 4", "dropped 1: no variation (site3)", "per alignment column", "ancestry"):
        assert text in result.stderr


def test_json_holds_the_library_result(genomes):
    expected = qle.infer_from_genomes(
        np.delete(genomes, 2, axis=1),
        positions=[1, 2, 4, 5],
        mu=0.08,
        r=0.85,
        rho=0.6,
        method="kns",
    )
    data = run_json(f"infer a.fasta {RATES} --method kns")
    assert [pair["z"] for pair in data["pairs"]] == pytest.approx([p.z for p in expected.pairs()])
    assert data["dropped"] == {"no variation": 1}
    assert [site["position"] for site in data["sites"]] == [1, 2, 4, 5]


def test_snapshots_and_output_files(genomes):
    qle.write_genomes("b.fa.gz", genomes[:50])
    assert gzip.decompress(Path("b.fa.gz").read_bytes()).startswith(b">")
    line = f"infer a.fasta b.fa.gz {RATES} --circular -o l.tsv --pairs p.csv --sites s.csv --json"
    data = json.loads(run(line).stdout)
    assert (data["genomes"], data["snapshots"]) == (350, 2)
    assert [len(Path(name).read_text().splitlines()) for name in ("p.csv", "s.csv")] == [7, 6]
    assert run_json("simulate --landscape l.tsv --circular --N 50 --generations 1")["L"] == 4
    assert "already exists" in refusal(line)
    run(line + " --overwrite")


def test_a_neutral_population_gets_no_star():
    run("simulate --f 0 --L 20 --N 2000 --seed 1 --generations 300 --export-genomes n.fasta")
    line = "infer n.fasta --mu 0.0084 --r 0.85 --rho 0.6 --circular --resamples 20 --quiet"
    assert "0 of the 190 pairs stand out" in run(line).stdout
    data = run_json(f"{line} --N 2000")
    assert (data["N"], data["N_origin"], data["withheld"]) == (2000, "given", [])
    assert {pair["significant"] for pair in data["pairs"]} == {False}


def test_the_standard_input(genomes):
    piped = CliRunner().invoke(main, f"infer - {RATES} --json", input=Path("a.fasta").read_bytes())
    assert json.loads(piped.stdout) == run_json(f"infer a.fasta {RATES}")


def test_alleles_that_are_numbers_stay_numbers(genomes):
    qle.write_genomes("a.csv", genomes)
    run(f"infer a.csv {RATES} --sites s.csv --pairs p.csv")
    site, pair = (
        next(csv.DictReader(Path(n).read_text().splitlines())) for n in ("s.csv", "p.csv")
    )
    assert (site["plus"], site["minus"], pair["plus_i"]) == ("1", "-1", "1")


def test_the_report_stands_alone_and_keeps_names_as_text(genomes):
    qle.write_genomes("a.csv", genomes, names=["<img src=x>", "</script>", "<i>", "d", "e"])
    run(f"infer a.csv {RATES} --report r.html")
    page = Path("r.html").read_text("utf-8").partition("<script>")[0]
    for text in ("&lt;img src=x&gt;", "Dropped 1 (no variation)", "give N (--N)", "null law"):
        assert text in page
    assert not re.search(r"<img|<i>|</script>|(src|href)=\"http", page)


@pytest.mark.parametrize(
    ("line", "result"),
    [
        (f"infer a.fasta {RATES} --pairs full.csv", "6 of 6 pairs"),
        ("simulate --N 20 --generations 1 --export-genomes full.csv", "overlap"),
        ("simulate --N 20 --generations 1 --save full.nc", "overlap"),
    ],
)
def test_a_full_disk_is_named_and_the_result_still_printed(genomes, monkeypatch, line, result):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    outcome = run(line, status=1)
    assert result in outcome.stdout
    assert f"cannot write {line.split()[-1]}: no space left" in outcome.stderr
    assert list(Path().iterdir()) == [Path("a.fasta")]


def test_advice_on_memory_fits_the_command(genomes, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(qle, "infer_from_genomes", exhausted)
    assert "not enough memory; give fewer genomes" in refusal(f"infer a.fasta {RATES}")


def test_closure_takes_quiet_too():
    assert "overlap" in run("closure --L 5 --no-estimate --generations 1 --quiet").stdout


def test_names_cannot_steer_the_terminal(genomes):
    rows = "\n".join(",".join(map(str, row)) for row in genomes)
    Path("t.csv").write_text("\x1b[2Ja,b,\x1b[31mc,d,e\n" + rows)
    result = run(f"infer t.csv {RATES}")
    assert "\ufffd[2Ja" in result.stdout
    assert "\ufffd[31mc" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.fasta --mu 0.1 --r 1", "Missing option '--rho'"),
        ("a.fasta --mu 0.1 --r 1 --rho 2", "rho must be a number from 0 to 1"),
        (f"absent.fasta {RATES}", "does not exist"),
        (f"a.fasta {RATES} --min-frequency 5", "min_frequency must be a number from 0 to 0.5"),
        (f"a.fasta {RATES} --min-frequency 0.5", "at least 2 sites"),
        (f"a.fasta {RATES} -o a.fasta --overwrite", "named twice"),
        (f"a.fasta {RATES} -o l.xlsx", "not .xlsx"),
        (f"a.fasta {RATES} -o l.csv --pairs absent/p.csv", "does not exist"),
        (f"a.fasta {RATES} --circular --length 3", "length must be a number above 4"),
    ],
)
def test_refusals_write_nothing(genomes, line, message):
    before = Path("a.fasta").read_bytes()
    assert message in refusal(f"infer {line}")
    assert [path.read_bytes() for path in Path().iterdir()] == [before]
