import gzip

import numpy as np
import pytest

import qlecore as qle
from tests.unit.files.test_sequence_formats import workbook
from tests.unit.files.test_sequences import vcf

TIMES = [0, 10, 30]
COUNTS, DEPTHS = [[5, 30], [20, 0], [45, 10]], [[50, 40], [80, 0], [60, 100]]
LONG = "2L,7,0,5,50\n2L,7,10,20,80\n2L,7,30,45,60\n2L,9,0,30,40\n2L,9,30,10,100\n2L,9,10,NA,NA\n"
SYNC = (
    "2L\t7\tA\t45:0:0:5:3:0\t60:0:0:20:0:0\t15:0:0:45:0:0\n"
    "2L\t9\tt\t0:10:30:0:0:0\t.:.:.:.:.:.\t1:90:10:0:0:0\n"
)
POOLS = ("2L 7 A G . GT:AD 0:45,5 0:60,20 1:15,45", "2L 9 T C . GT:AD 1:10,30 . 0:90,10")
LISTED = {"times": TIMES}

FORMS = {
    "long": ("chrom,pos,time,count,depth\n" + LONG, {}),
    "long, with #": ("# my pools\n#chrom,pos,time,count,depth\n" + LONG, {}),
    "long, with headings named": (
        "chrom,pos,when,k,n\n" + LONG,
        {"columns": {"time": "when", "count": "k", "depth": "n"}},
    ),
    "long, by both alleles": (
        "alt_count;SNP;ref_count;gen\n5;a;45;0\n20;a;60;10\n45;a;15;30\n30;b;10;0\n10;b;90;30\n",
        {},
    ),
    "long, by ref and alt": (
        "snp gen ref alt\na 0 45 5\na 10 60 20\na 30 15 45\nb 0 10 30\nb 30 90 10\n",
        {},
    ),
    "long, by a sheet": (
        "site,sample,AF,DP\na,x,.1,50\na,y,.25,80\na,z,75%,60\nb,x,.75,40\nb,z,.1,100\n",
        {"sample_sheet": b"sample,time\nz,30\nx,0\ny,10\n"},
    ),
    "times in rows": ("a,time,b\n20/80,10,\n5/50,0,30/40\n45/60,30,10/100\n", {}),
    "times in rows, with depths": (
        "time a_freq a_depth b_freq b_depth\n0 0,1 50 0,75 40\n10 0,25 80 NA 0\n30 0,75 60 0,1 100",
        {},
    ),
    "sites in rows": ("snp,0,10,30\na,5/50,20/80,45/60\nb,30/40,0/0,10/100\n", {}),
    "sites in rows, in days": (
        "pos,day0_alt,day0_ref,day20_alt,day20_ref,day60_alt,day60_ref\n"
        "7,5,45,20,60,45,15\n9,30,10,0,0,10,90\n",
        {"generation_days": 2},
    ),
    "a workbook": (
        workbook(
            [
                ["snp", "F0", "F10", "F30"],
                ["a", "5/50", "20/80", "45/60"],
                ["b", "30/40", None, "10/100"],
            ]
        ),
        {},
    ),
    "sync": (SYNC, LISTED),
    "sync, packed": (gzip.compress(SYNC.encode()), LISTED),
    "sync with names": ("#chr\tpos\tref\tgen0\tgen10\tgen30\n" + SYNC, {}),
    "sync by a sheet": (SYNC, {"sample_sheet": b"sample,time\n3,30\n1,0\n2,10\n"}),
    "WFABC": ("2 3\n0,10,30,\n50,80,60,\n5,20,45,\n40,0,100,\n30,0,10,\n", {}),
    "VCF": (vcf(*POOLS, samples="x\ty\tz"), LISTED),
    "VCF with names": (vcf(*POOLS, samples="g0\tg10\tg30"), {}),
    "VCF of VarScan": (
        vcf("1 7 A G . RD:AD 45:5 60:20 15:45", "1 9 T C . RD:AD 10:30 . 90:10", samples="x\ty\tz"),
        LISTED,
    ),
}


def read(text, **options):
    return qle.read_counts(text.encode() if isinstance(text, str) else text, **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_counts(form):
    text, options = FORMS[form]
    data = read(text, **options)
    assert data.timing.times.tolist() == TIMES
    np.testing.assert_allclose(data.counts, COUNTS, rtol=1e-6)
    np.testing.assert_allclose(data.depths, DEPTHS, rtol=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_counts_are_never_taken_for_genomes(form):
    text, options = FORMS[form]
    with pytest.raises(qle.FileFormatError, match="these are allele counts"):
        qle.read_series(text.encode() if isinstance(text, str) else text, **options)


def test_which_allele_is_plus():
    data = read(SYNC, **LISTED)
    assert (data.names, data.alleles) == (("2L:7", "2L:9"), (("G", "A"), ("C", "T")))
    major = read(SYNC, plus="major", **LISTED)
    assert (major.alleles[0], major.counts[:, 0].tolist()) == (("A", "G"), [45, 60, 15])


def test_frequencies_need_a_depth():
    table = "time,a,b\n0,0,0.5\n10,0.25,1\n"
    with pytest.raises(qle.FileFormatError, match=r"line 2: how many .* \(depth="):
        read(table)
    assert read(table, depth=40).counts.tolist() == [[0, 20], [10, 40]]


def test_rows_of_time_depth_and_count_need_a_header():
    rows = "0 40 3\n8 40 11\n16 40 29\n"
    for text in (rows, "0 40 3 40 7\n8 40 11 40 9\n" * 2):
        with pytest.raises(qle.FileFormatError, match="put a header above them"):
            qle.read_series(text.encode())
    assert read("time depth count\n" + rows).counts.ravel().tolist() == [3, 11, 29]


def test_each_allele_that_a_table_names_is_set_against_the_rest():
    data = read("gen,pos,allele,freq\n0,7,A,.1\n0,7,G,.2\n5,7,G,.6\n5,7,A,.3\n", depth=10)
    assert (data.names, data.alleles) == (("7", "7:G"), (("A", "other"), ("G", "other")))
    assert data.counts.tolist() == [[1, 2], [3, 6]]


def test_files_join_by_sample_or_by_chromosome():
    cells = [line.split("\t") for line in SYNC.splitlines()]
    by_sample = ["".join("\t".join([*row[:3], row[k]]) + "\n" for row in cells) for k in (3, 4, 5)]
    for texts in (by_sample, SYNC.splitlines()):
        data = qle.read_counts([text.encode() for text in texts], **LISTED)
        assert (data.counts.tolist(), data.depths.tolist()) == (COUNTS, DEPTHS)


def test_replicates_come_from_names_or_a_list_and_are_never_guessed():
    sync = "X 1 A 9:1:0:0:0:0 8:2:0:0:0:0 7:3:0:0:0:0 6:4:0:0:0:0\n"
    with pytest.raises(ValueError, match="2 pools have the same time"):
        read(sync, times=[0, 0, 5, 5])
    for data in (
        read(sync, times=[0, 0, 5, 5], replicates=["R1", "R2"] * 2),
        read("#chr pos ref F0.R1 F0.R2 F5.R1 F5.R2\n" + sync),
    ):
        assert (data.timing.names, data.counts.ravel().tolist()) == (("R1", "R2"), [1, 3, 2, 4])


def test_unphased_diploids_count_by_their_genotypes():
    data = vcf(
        "1 5 A G . GT 0/1 0/0 1/1 ./1", "1 6 A G q5 GT 0/1 0/0 1/1 0/1", samples="a\tb\tc\td"
    )
    found = read(data, sample_sheet=b"sample,time\na,0\nb,0\nc,9\nd,9\n")
    assert (found.counts.tolist(), found.depths.tolist()) == ([[1], [3]], [[4], [3]])
    assert found.dropped == {"FILTER is not PASS": ["1:6"]}


def test_inbred_lines_count_as_one_genome():
    data = vcf("1 5 A G . GT " + "0/0 1/1 " * 20, samples="\t".join(f"s{k}" for k in range(40)))
    found = qle.read_counts([data, data + b"\n"], times=[0, 5])
    assert (found.counts.tolist(), found.depths.tolist()) == ([[20]] * 2, [[40]] * 2)


def test_pools_or_individuals_is_asked_where_it_is_in_doubt():
    data = vcf("1 5 A G . GT:AD 0/1:12,8 0/1:8,12")
    with pytest.raises(qle.FileFormatError, match="vcf_samples='pools'"):
        read(data, sample_sheet=b"sample,time\nx,0\ny,9\n")
    for kind, counts in (("pools", [8, 12]), ("individuals", [1, 1])):
        found = read(data, sample_sheet=b"sample,time\nx,0\ny,9\n", vcf_samples=kind)
        assert found.counts.ravel().tolist() == counts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,count,depth\n0,61,60\n", "line 2: the count 61 is more than its depth"),
        ("time;count;depth\n0;5;1.200\n", "line 2: a count or a depth is a whole number"),
        ("time,count,depth\n0,5,60\n0,6,60\n", "line 3: an earlier row has the same site, time"),
        ("time,a,b\n0,5/9,7/9\n9,1/9\n", "line 3: 2 cells under 3 headings"),
        ("time,a\n0,0.5\n9,45\n", "line 3: expected a frequency from 0 to 1"),
        ("snp,t1,t2,t3\na,.1,.2,.3\n", "the files give no times"),
        ("snp,0,10\na,.1,.2\na,.2,.3\n", "line 3: the site 'a' comes twice"),
        (SYNC + "2L\t11\tA\t1:0:0:0:0:0\n", "line 3: expected 6 columns, found 4"),
        (SYNC.replace("15:0", "15:x"), "line 1: expected counts as A:T:C:G:N:del"),
        ("2 3\n0,5,9\n9,9,9\n1,2,3\n", "says 2 sites, but there are 1"),
        ("1 3\n0,5,9\n1,2,3\n9,9,9\n", "line 4: a count is not from 0 to the sample size"),
        (vcf("1 5 A G . AD 3,4 5"), "line 4: expected AD to count the reads of 2 alleles"),
        (">a\nAC\n", "this is FASTA"),
    ],
)
def test_bad_counts_name_the_line_and_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        read(text, depth=50)


@pytest.mark.parametrize("form", ["long", "times in rows", "sites in rows", "sync", "WFABC", "VCF"])
def test_the_limits_hold(form):
    text, options = FORMS[form]
    with pytest.raises(qle.FileFormatError, match="more than the limit of 5 counts"):
        read(text, limits=qle.ReadLimits(calls=20), **options)
