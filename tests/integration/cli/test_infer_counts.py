import csv
from pathlib import Path

import numpy as np
import pytest

import qlecore as qle
from benchmarks.counts import Design, lines
from qleapp.inference.graphics import count_trajectories
from qleapp.inference.scan import scan
from tests.integration.cli.running import refusal, run, run_json
from tests.unit.files.test_sequences import vcf

FIELDS = np.where(np.arange(20) == 6, 0.05, 0)
POOLS = Design(2, 3, 10, 200, 2000).simulate(FIELDS, np.random.default_rng(2))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("form", ["sync", "VCF", "wide table", "long table"])
def test_pools_need_no_rates_and_give_the_selected_site(form):
    Path("pools").write_text("\n".join(lines(POOLS, form)))
    data = run_json("infer pools --N 2000")
    (site,) = [site for site in data["sites"] if site["significant"]]
    assert (data["method"], site["name"]) == ("counts", "2L:7")
    assert site["field"] == pytest.approx(0.05, abs=3 * site["error"])
    assert "do not show linkage" in data["assumptions"][0]


def test_what_is_printed_and_written():
    Path("a.csv").write_text(
        "when,tank,=1+1,<b>\n0,x,5/50,9/30\n20,x,45/50,9/30\n0,y,4/40,1/20\n9,y,30/60,1/20\n"
    )
    line = "infer a.csv --columns generation=when,replicate=tank --N 5000"
    printed = run(f"{line} --sites s.csv --report r.html")
    assert "Replicate y, generation (mean depth): 0 (30), 9 (40)" in printed.stderr
    assert "at or near 1 of the 2 sites" in printed.stdout
    with Path("s.csv").open() as file:
        assert [(row["name"], row["significant"]) for row in csv.DictReader(file)] == [
            ("'=1+1", "True"),
            ("<b>", "False"),
        ]
    report = Path("r.html").read_text("utf-8")
    assert "Along the genome" in report and "<td>&lt;b&gt; (counted)" in report
    assert "counts gives no landscape" in refusal(f"{line} -o l.csv")
    assert "--gamma has no use with the method counts" in refusal(f"{line} --gamma 2")
    assert "one heading for each role" in refusal("infer a.csv --columns when")


def test_unphased_diploids_give_fields_if_only_those_are_asked_for():
    for name, calls in (("a.vcf", "0/1 0/0"), ("b.vcf", "1/1 0/1")):
        Path(name).write_bytes(vcf(f"1 5 A G . GT {calls}"))
    line = "infer a.vcf b.vcf --times 0,10 --mu 0 --r 1 --rho 0"
    assert "fit fields alone (--method counts)" in refusal(line)
    assert "Generation (mean depth): 0 (4), 10 (4)" in run(f"{line} --fields-only").stderr


def test_the_plot_thins_a_genome_but_keeps_its_peaks():
    L, rng = 50_000, np.random.default_rng(0)
    data = qle.AlleleCounts.from_arrays([0, 1], np.ones((2, L)), 2)
    positions = np.tile(np.arange(L / 2), 2)
    data = qle.AlleleCounts(
        **vars(data)
        | {"chromosomes": np.repeat(["2L", "X"], L // 2).tolist(), "positions": positions}
    )
    z = rng.normal(size=L)
    z[30_000] = -9
    rest = dict.fromkeys(("fields", "low", "high", "mu", "N", "N_origin", "pool_size"))
    found = scan(
        qle.CountInference(data=data, field_z=z, withheld=(), warnings=(), assumptions=(), **rest)
    )
    assert sum(len(layer["z"]) for layer in found.layers.values()) < L / 5
    (position,), (height,) = found.layers["scan_significant"].values()
    # The middle of X is 7,500 further on.
    assert (max(found.ticks) - position, height) == (7499.5, 9)
    assert list(found.ticks.values()) == ["2L", "X"]


def test_ancient_genomes_give_a_diploid_s_in_one_command_and_every_output_says_which():
    rng, ages = np.random.default_rng(1), np.linspace(3000, 500, 400).round()
    calls = rng.binomial(1, 1 / (1 + np.exp(3 - 0.06 * (3000 - ages) / 25)))
    Path("ages.tsv").write_text(
        "GenID\tMeanYBP\n" + "".join(f"i{k}\t{a:g}\n" for k, a in enumerate(ages))
    )
    Path("a.vcf").write_text(
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
        + "\t".join(f"i{k}" for k in range(400))
        + "\n2L\t5\t.\tA\tG\t.\t.\t.\tGT\t"
        + "\t".join(map(str, calls))
        + "\n"
    )
    line = "infer a.vcf --sample-sheet ages.tsv --generation-days 9131.25 --N 1e5 --ploidy 2"
    assert "count back from the present? Then say so (--ages)" in refusal(line)
    printed = run(f"{line} --ages --sites s.csv --report r.html")
    with Path("s.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert row["name"] == "2L:5" and float(row["s_low"]) < np.expm1(0.12) < float(row["s_high"])
    assert "diploid s" in printed.stdout
    texts = row["s_definition"], printed.stderr, Path("r.html").read_text("utf-8")
    for text in (*texts, run_json(f"{line} --ages")["s_definition"]):
        assert "1, 1 + Hs and 1 + s" in text


def test_a_table_of_dosages_over_time_gives_fields():
    Path("a.csv").write_text("generation,a,b\n" + "0,0,1\n" * 20 + "0,1,1\n30,2,1\n30,1,1\n" * 10)
    assert run_json("infer a.csv --N 1e4")["sites"][0]["significant"]


def test_missing_rates_hide_no_fault_of_the_file():
    Path("a.csv").write_text("ID\tk1\tm1\tk2\tm2\nx\t3\t10\t7\t12\ny\t4\t10\t9\t12\n")
    assert "--columns 'count=d*,depth=n*'" in refusal("infer a.csv")
    Path("a.fasta").write_text(">a\nAC\n>b\nAG\n")
    assert "Missing option '--mu'. Read 2 genomes" in refusal("infer a.fasta")


def test_the_plot_adds_up_samples_of_single_genomes():
    calls = np.arange(400)[:, None] % 4 < np.repeat([1, 3], 200)[:, None]
    result = qle.infer_from_counts(qle.AlleleCounts.from_arrays(np.arange(400), calls, 1), N=1e4)
    drawn = count_trajectories(result).layers["trajectories_observed0"]
    assert drawn["frequency"] == pytest.approx(np.repeat([0.25, 0.75], 5), abs=0.03)
