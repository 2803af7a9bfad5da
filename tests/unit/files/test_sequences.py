import gzip
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import qlecore as qle
from tests.unit.files.savings import SAVINGS

FASTA = ">a one\nACGTAC\n>b\nACGTTC\n>c\nGCGTTC\n>d\nACTTAC\n>e\nACGTTC\n"
FASTA_SPINS = [[1, 1, -1], [1, 1, 1], [-1, 1, 1], [1, -1, -1], [1, 1, 1]]
FASTA_SAVINGS = {
    "lower case": FASTA.lower().encode(),
    "wrapped": FASTA.replace("GTT", "G\nTT").replace("\nAC", "\nA\nC").encode(),
    "blocks and blank lines": FASTA.replace("CG", "C G").replace("\n", " \n\n").encode(),
    "title and comment": ("My alignment\n;made today\n" + FASTA).encode(),
    "no last line end": FASTA.rstrip().encode(),
    "Latin-1 title": FASTA.replace("one", "é").encode("latin-1"),
    "joined files with marks": FASTA.replace(">", "\ufeff>").encode(),
    "bgzip": gzip.compress(FASTA[:20].encode()) + gzip.compress(FASTA[20:].encode()),
} | {
    name: SAVINGS[name](FASTA)
    for name in ("plain", "byte-order mark", "UTF-16", "UTF-16, no mark", "Windows", "old Mac")
}

ROWS = ["1,0,1,0", "0,0,1,1", "1,1,0,0", "0,1,NA,0", "0,0,1,1"]
TABLE_SPINS = [[1, -1, 1, -1], [-1, -1, 1, 1], [1, 1, -1, -1], [-1, 1, 0, -1], [-1, -1, 1, 1]]
NAMES = ("a", "b", "c", "d")
NUMBERED = ("site1", "site2", "site3", "site4")


def table(header, row="{row}"):
    return header + "".join(row.format(k=k, row=cells) + "\n" for k, cells in enumerate(ROWS))


TABLES = {
    "bare": (table(""), NUMBERED),
    "signs": (table("").replace("0", "-1"), NUMBERED),
    "floats": (table("").replace("0", "0.0").replace("1", "1.0").replace("NA", ""), NUMBERED),
    "truth values": (table("").replace("0", "FALSE").replace("1", "TRUE"), NUMBERED),
    "header": (table("a,b,c,d\n"), NAMES),
    "savetxt header": (table("# a,b,c,d\n"), NAMES),
    "labels": (table("", "s{k},{row}"), NUMBERED),
    "both": (table("sample,a,b,c,d\n", "s{k},{row}"), NAMES),
    "serial numbers": (table("no,a,b,c,d\n", "{k},{row}"), NAMES),
    "pandas": (table(",0,1,2,3\n", "{k},{row}"), NUMBERED),
    "pandas, no index": (table("0,1,2,3\n"), NUMBERED),
    "R": (table('"a","b","c","d"\n', '"r{k}",{row}'), NAMES),
    "text at both ends": (table("id,place,a,b,c,d,remark\n", "{k},Lyon,{row},ok"), NAMES),
}


def vcf(*records, samples="x\ty", contig="##contig=<ID=1,length=5000>\n"):
    """Each record is `CHROM POS REF ALT FILTER FORMAT calls...`."""
    text = f"##fileformat=VCFv4.3\n{contig}"
    text += f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{samples}\n"
    for record in records:
        chromosome, position, ref, alt, verdict, *rest = record.split()
        text += "\t".join([chromosome, position, ".", ref, alt, "9", verdict, "DP=3", *rest]) + "\n"
    return text.encode()


VCF = vcf("1 100 A G PASS GT:DP 0|1:3 1|1:4", "1 250 CT C . GT 0/0 1|0")


def fasta(*sequences):
    return "".join(f">s{k}\n{letters}\n" for k, letters in enumerate(sequences)).encode()


def dropped(sequences):
    return {reason: list(names) for reason, names in sequences.dropped.items()}


@pytest.mark.parametrize("saving", FASTA_SAVINGS)
def test_fasta_reads_the_same_however_it_is_saved(saving):
    sequences = qle.read_sequences(FASTA_SAVINGS[saving])
    assert sequences.snapshots[0].tolist() == FASTA_SPINS
    assert sequences.positions.tolist() == [1, 3, 5]
    assert sequences.alleles == (("A", "G"), ("G", "T"), ("T", "A"))
    assert (sequences.length, sequences.kind) == (6, "DNA FASTA")
    assert dropped(sequences) == {"no variation": ["site2", "site4", "site6"]}


def test_gaps_ambiguity_codes_and_filters():
    columns = ["AAAAAAAGGG", "AAAAAAG-RN", "AAAAAAGG-Y", "AAAAAAAAAG", "TTTUUUCCGG", "-" * 10]
    data = fasta(*map("".join, zip(*columns, strict=True)))
    sequences = qle.read_sequences(data, min_frequency=0.2)
    assert dropped(sequences) == {
        "over 20% gaps or unknown": ["site2", "site6"],
        "minor allele under 20%": ["site4"],
    }
    assert sequences.snapshots[0][:, 1].tolist() == [1] * 6 + [-1, -1, 0, 0]
    assert sequences.alleles[2] == ("T", "C/G")
    assert "1 of the sites kept have more than two alleles" in sequences.notes[0]
    assert qle.read_sequences(data, min_frequency=0.1, max_missing=0.3).L == 5


def test_n_is_an_amino_acid_in_protein_only():
    protein = qle.read_sequences(fasta("MNLE", "MNLE", "MRLX"), max_missing=1)
    assert (protein.kind, protein.alleles) == ("protein FASTA", (("N", "R"),))
    unclear = fasta("ACGTN", "ACGTN", "ACGTA")
    assert qle.read_sequences(unclear).L == 0
    assert qle.read_sequences(unclear, alphabet="protein").alleles == (("N", "A"),)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", TABLES)
def test_tables_read_the_same_however_they_are_saved(layout, saving):
    text, names = TABLES[layout]
    sequences = qle.read_sequences(SAVINGS[saving](text))
    assert sequences.snapshots[0].tolist() == TABLE_SPINS
    assert sequences.names == names
    assert sequences.positions.tolist() == [1, 2, 3, 4]


def test_a_header_of_numbers_gives_positions():
    sequences = qle.read_sequences(table("id,1,250,900,1200\n", "s{k},{row}").encode())
    assert sequences.positions.tolist() == [1, 250, 900, 1200]
    assert (sequences.size, sequences.length) == (5, None)


def test_a_first_row_of_missing_calls_is_no_header():
    sequences = qle.read_sequences(table("NA,NA,NA,NA\n").encode())
    assert sequences.snapshots[0].tolist() == TABLE_SPINS
    assert sequences.notes == ("dropped 1 genomes that have no call at any site kept",)


def test_major_allele_on_request():
    sequences = qle.read_sequences(table("").encode(), plus="major")
    assert [plus for plus, minus in sequences.alleles] == ["0", "0", "1", "0"]
    assert (sequences.snapshots[0] * [-1, -1, 1, -1]).tolist() == TABLE_SPINS


@pytest.mark.parametrize(
    "saving", ["plain", "gzip", "byte-order mark", "Windows", "UTF-16, no mark"]
)
def test_phased_vcf(saving):
    sequences = qle.read_sequences(SAVINGS[saving](VCF.decode()))
    assert sequences.snapshots[0].T.tolist() == [[-1, 1, 1, 1], [1, 1, -1, 1]]
    assert sequences.alleles == (("G", "A"), ("CT", "C"))
    assert (sequences.names, sequences.length) == (("1:100", "1:250"), 5000)
    assert (sequences.positions.tolist(), sequences.unit) == ([100, 250], "base pair")


def test_haploid_vcf_accounts_for_every_record():
    data = vcf(
        "1 30 A G,T PASS GT 2 2 1",
        "1 10 A G PASS GT 0 1 0",
        "1 10 A AT PASS GT 0 1 1",
        "1 40 A G q10 GT 0 1 0",
        "1 50 A G PASS DP 3 4 5",
        "1 60 A . PASS GT 0 0 0",
        "1 70 A G,* PASS GT . 1 2",
        samples="x\ty\tz",
    )
    sequences = qle.read_sequences(data)
    assert sequences.snapshots[0].T.tolist() == [[1, -1, 1], [1, 1, -1]]
    assert sequences.alleles == (("A", "G"), ("T", "G"))
    assert dropped(sequences) == {
        "FILTER is not PASS": ["1:40"],
        "no GT field": ["1:50"],
        "over 20% gaps or unknown": ["1:70"],
        "no variation": ["1:60"],
        "same position as an earlier record": ["1:10"],
    }


@pytest.mark.parametrize("contig", ["", "<ID=1,length=many>", "<ID=1>", "<ID=1,length=0>", "1"])
def test_a_faulty_contig_line_only_leaves_the_length_unknown(contig):
    sequences = qle.read_sequences(vcf("1 9 A G . GT 0 1", contig=f"##contig={contig}\n"))
    assert (sequences.L, sequences.length) == (1, None)


def test_phase_is_never_guessed():
    data = vcf("1 100 A G PASS GT 0|1 1/0")
    with pytest.raises(
        qle.FileFormatError, match="line 4: sample 'y' has '1/0', which is unphased"
    ):
        qle.read_sequences(data)
    sequences = qle.read_sequences(data, unphased="missing", max_missing=0.5)
    assert sequences.snapshots[0].tolist() == [[1], [-1]]
    assert "1 unphased heterozygous calls count as missing" in sequences.notes[0]


def test_chromosomes_are_unlinked():
    calls = "A G PASS GT 0|1 1|0"
    sequences = qle.read_sequences(vcf(f"1 100 {calls}", f"2 100 {calls}", f"1 101 {calls}"))
    assert (sequences.names, sequences.length) == (("1:100", "1:101", "2:100"), None)
    flat = qle.Landscape(np.zeros(3), np.zeros((3, 3)), None, sequences.positions)
    crossover = flat.model(mu=0, r=1, rho=1 - 2e-9).crossover
    assert crossover[0, 1:] == pytest.approx([1e-9, 0.5])


def test_vcf_snapshots_match_alleles_by_spelling():
    first = vcf("1 100 A G,T PASS GT 2|2 0|2", "1 200 C T PASS GT 0|1 0|0")
    second = vcf("1 100 A T PASS GT 1|0 1|1")
    sequences = qle.read_sequences([first, second])
    assert [s.ravel().tolist() for s in sequences.snapshots] == [[1, 1, -1, 1], [1, -1, 1, 1]]
    assert dropped(sequences) == {"over 20% gaps or unknown": ["1:200"]}
    assert "1 sites are absent from some files" in sequences.notes[0]


def test_snapshots_share_one_coding():
    sequences = qle.read_sequences([fasta("AC", "AC", "GC"), fasta("GT", "GT", "GT", "AT")])
    assert [s.ravel().tolist() for s in sequences.snapshots] == [[-1, -1, 1], [1, 1, 1, -1]]
    assert dropped(sequences) == {"varies between files but not within one": ["site2"]}


def test_table_snapshots_match_columns_by_name():
    sequences = qle.read_sequences([b"a,b\n1,0\n0,1\n", b"b,a\n1,-1\n1,1\n"])
    assert sequences.snapshots[1].tolist() == [[-1, 1], [1, 1]]


def test_the_same_file_twice_is_noticed():
    sequences = qle.read_sequences([VCF, gzip.compress(VCF)], name=["a.vcf", "b.vcf.gz"])
    assert sequences.notes[0].startswith("b.vcf.gz: the same as a.vcf")


BAD_FILES = [
    (fasta("ACGT", "ACG"), "line 3: the sequences are not aligned: 's1' has length 3.*'s0'.* 4"),
    (fasta("ACGT", ""), "line 3: the record 's1' has no sequence"),
    (fasta("ACGT", "AC9T"), "line 4: '9' cannot be part of a sequence"),
    (fasta("ACGT", "ACGT>x"), "line 4: .*title must start a line"),
    (fasta("ACGT", "..A.", "T..."), "dots may be gaps or may repeat the first sequence"),
    ([fasta("ACGT"), fasta("ACG")], "'s0' in file 1 has length 4"),
    ([fasta("ACGT"), VCF], "this is VCF, but file 1 is FASTA"),
    (b"@read\nACGT\n+\nIIII\n", "convert it to aligned FASTA"),
    (gzip.compress(FASTA.encode())[:-9], "gzip data are damaged or cut off"),
    (FASTA.encode("utf-16")[:-1], "text is damaged or cut off"),
    (bytes(range(256)), "not a text file"),
    (b" \n\n", "no table"),
    (VCF[:-5], "line 5: expected 11 columns, found 10"),
    (VCF + VCF, "line 6: a header among the records"),
    (vcf(), "no records"),
    (vcf(samples=""), "line 3: no samples"),
    (vcf("1 x A G PASS GT 0 1"), "line 4: cannot read CHROM POS"),
    (vcf("1 5 A G PASS GT 0 2"), "line 4: sample 'y' has '2', but the record has no such allele"),
    (vcf("1 5 A G PASS GT A|G 0"), "line 4: sample 'x' has 'A.G', which is no genotype"),
    (table("0,1,2,1\n").encode(), "line 1: expected 0, 1, -1 or NA, found '2'; allele counts"),
    (table("0,x,x,x\n").encode(), "line 1: expected 0, 1, -1 or NA, found 'x'"),
    (table("0,1,-1,1\n").encode(), r"both 0 \(line 1\) and -1 \(line 1\)"),
    (table("").encode() + b"1,0", "line 6: expected 4 cells, found 2"),
    (table("").encode() + b"1,0,1,1,1", "line 6: expected 4 cells, found 5"),
    (table("a,b,c,a\n").encode(), "line 1: in the header, names must all differ"),
    (table("5,9,7,20\n").encode(), "line 1: a header of numbers gives positions, which must rise"),
    (table("1.200,1.500,2.100,9.000\n").encode(), "line 1: .*thousands separator"),
    (table("SNP,w,x,y,z\n", "rs{k},{row}").encode(), "the rows seem to be sites"),
    ([b"a,b\n1,0\n", b"a,c\n1,0\n"], "file 2: the files before it have no site 'c'"),
    ([b"1,0\n", b"1,0,1\n"], "file 2: 3 sites, but the files before it have 2"),
]


@pytest.mark.parametrize(("data", "message"), BAD_FILES, ids=[case[1] for case in BAD_FILES])
def test_unclear_files_get_a_message(data, message):
    with pytest.raises(qle.FileFormatError, match=message):
        qle.read_sequences(data)


@pytest.mark.parametrize("data", [FASTA.encode(), VCF, table("").encode()], ids=range(3))
@pytest.mark.parametrize(
    "limit", [{"genomes": 3}, {"sites": 1}, {"calls": 7}, {"loci": 1}, {"unpacked_bytes": 30}]
)
def test_limits(data, limit):
    with pytest.raises(ValueError, match=f"more than the limit of {next(iter(limit.values()))}"):
        qle.read_sequences(gzip.compress(data), limits=qle.ReadLimits(**limit))


@pytest.mark.parametrize(
    ("unit", "what"), [(b"\n", "lines"), (b"# a remark\n", "comments"), (b"0,", "columns")]
)
def test_floods_are_refused(unit, what):
    limits = qle.ReadLimits(unpacked_bytes=2_000_000, sites=10_000)
    with pytest.raises(qle.FileFormatError, match=f"more than the limit of .* {what}"):
        qle.read_sequences(unit * (1_200_000 // len(unit)), limits=limits)


@pytest.mark.parametrize("clean", [FASTA, VCF.decode(), TABLES["both"][0]], ids=range(3))
@given(st.data())
def test_damaged_text_raises_only_format_errors(clean, data):
    text = clean
    for _ in range(15):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text(',\t\n">#012./|A<*é', max_size=2))
        text = text[:start] + patch + text[start + data.draw(st.integers(0, 3)) :]
        try:
            sequences = qle.read_sequences(text.encode())
        except qle.FileFormatError as error:
            assert str(error).startswith("the data")
        else:
            assert sequences.L + sum(map(len, sequences.dropped.values())) == sequences.sites_read


@given(
    arrays(
        np.int8, st.tuples(st.integers(1, 9), st.integers(2, 70)), elements=st.sampled_from([-1, 1])
    ),
    st.sampled_from(["a.fasta", "a.fa.gz", "a.csv", "a.tsv"]),
)
def test_exported_genomes_read_back_with_their_signs(tmp_path_factory, genomes, name):
    genomes = np.vstack([genomes, -genomes[:1]])  # so that every site varies
    path = tmp_path_factory.mktemp("genomes") / name
    qle.write_genomes(path, genomes)
    np.testing.assert_array_equal(qle.read_sequences(path).snapshots[0], genomes)


def test_exported_names_stay_text():
    names = ("=1+1", "1", "0", "a,b", "NA", "id")
    file = io.BytesIO()
    qle.write_genomes(file, [[1] * 6, [-1] * 6], names=names, format="csv")
    assert file.getvalue().startswith(b"'=1+1,'1,'0,\"a,b\",'NA,id\n1,1,1,1,1,1\n-1,")
    assert qle.read_sequences(file.getvalue()).names == names


@pytest.mark.parametrize("first", ["id", "sample", "-", "site", "n"])
def test_a_first_locus_is_not_taken_for_labels(first):
    file = io.BytesIO()
    qle.write_genomes(file, [[1, 1], [-1, -1], [1, -1]], names=[first, "b"], format="csv")
    assert qle.read_sequences(file.getvalue()).names == (first, "b")


@pytest.mark.parametrize(
    ("name", "genomes", "message"),
    [("a.xlsx", [[1]], "not .xlsx"), ("a.csv", [[1, 0]], "got 0"), ("a.csv", [1, 1], "shape")],
)
def test_bad_exports_write_nothing(tmp_path, name, genomes, message):
    with pytest.raises(ValueError, match=message):
        qle.write_genomes(tmp_path / name, genomes)
    assert not list(tmp_path.iterdir())
