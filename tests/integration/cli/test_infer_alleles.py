"""`qle infer --all-alleles`."""

import csv
from pathlib import Path

import numpy as np
import pytest

import qlecore as qle
from tests.integration.cli.running import refusal, run, run_json

COMMAND = "infer family.a3m --all-alleles"
RATES = "--mu 0.1 --r 1 --rho 0.5"


@pytest.fixture(autouse=True)
def family(tmp_path, monkeypatch):
    """Columns 3 and 11 agree, as do 6 and 7. Column 1 has 30% gaps, and column 2 has 60%."""
    monkeypatch.chdir(tmp_path)
    generator = np.random.default_rng(1)
    letters = generator.choice(list(qle.potts.alphabet(20)), (400, 12))
    letters[:150, 10], letters[200:, 6] = letters[:150, 2], letters[200:, 5]
    letters[:120, 0], letters[160:, 1], letters[0, 8] = "-", "-", "X"
    rows = ("".join(row) + "kv"[: k % 3] for k, row in enumerate(letters))
    Path("family.a3m").write_text("".join(f">P{k}/1-12\n{row}\n" for k, row in enumerate(rows)))


def test_a_family_is_ranked_without_rates():
    result = run(f"{COMMAND} --top 1 --pairs pairs.csv --report report.html")
    cells = result.stdout.splitlines()[2].split()
    assert (cells[:3], cells[-1]) == (["1", "site3", "site11"], "1")
    assert "dropped 1: over 50% gaps or unknown (site2)" in result.stderr
    page = Path("report.html").read_text("utf-8")
    assert "Contact map" in page
    for text in (result.stderr, page):
        assert "not one stationary population" in text
    rows = list(csv.DictReader(Path("pairs.csv").read_text().splitlines()))
    assert (rows[0]["name_j"], len(rows)) == ("site11", 28 - 6)


def test_the_options_reach_the_library():
    found = run_json(f"{COMMAND} --separation 1 --identity none --max-missing 0.2 --N inf --top 2")
    assert {(pair["name_i"], pair["name_j"]) for pair in found["pairs"]} == {
        ("site3", "site11"),
        ("site6", "site7"),
    }
    assert (found["identity"], found["N_origin"], len(found["letters"])) == (None, "given", 20)
    assert run_json(f"{COMMAND} --identity 0.9 --method kns")["identity"] == 0.9


def test_the_landscape_is_the_librarys():
    Path("rates.csv").write_text(",A,C\nA,0,0.1\nC,0.2,0\n")
    run(f"{COMMAND} --mutation-matrix rates.csv --r 1 --rho 0.5 --circular --output found.npz")
    mu = np.zeros((21, 21))
    mu[0, 1], mu[1, 0] = 0.1, 0.2
    alignment = qle.read_alignment("family.a3m")
    expected = qle.infer_from_alignment(alignment, mu=mu, r=1, rho=0.5, circular=True)
    assert qle.read_landscape("found.npz") == expected.landscape


def test_sites_too_close_to_rank_still_give_a_report():
    assert "no pair is ranked" in run(f"{COMMAND} --separation 50 --report report.html").stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{COMMAND} --output a.npz", "needs the rates"),
        (f"{COMMAND} --mu 0.1", "r is missing"),
        (f"{COMMAND} {RATES} --mutation-matrix family.a3m", "either --mu or --mutation-matrix"),
        (f"{COMMAND} --sites a.csv", "gives no sites"),
        (f"{COMMAND} --times 0", "--times has no use with the method all-alleles"),
        (f"{COMMAND} --no-regularise", "--no-regularise has no use"),
        (f"{COMMAND} --method mpl", "the method for --all-alleles must be one of"),
        (f"{COMMAND} --identity 80", "identity must be a number above 0 and at most 1"),
        (f"{COMMAND} --mu 0.1 --r 1 --rho 2", "rho must be a number from 0 to 1"),
        (
            f"infer family.a3m {RATES} --identity 0.8",
            "--identity has no use with the method closure",
        ),
    ],
)
def test_bad_options_are_refused_before_reading(line, cause):
    message = refusal(line)
    assert cause in message
    assert "Read " not in message


def test_sizes_past_the_limits_are_refused():
    qle.write_genomes("long.fasta", np.arange(4000).reshape(10, 400) % 21, alleles=21)
    assert "would need 8.47 GB" in refusal("infer long.fasta --all-alleles")
    assert "write it as .npz" in refusal(f"infer long.fasta --all-alleles {RATES} -o a.csv")
