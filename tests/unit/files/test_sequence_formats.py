"""One alignment gives one result in every format and packing, and no form is misread."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
from Bio import bgzf

import qlecore as qle
from tests.unit.files.test_sequences import fasta, vcf

PLUS = np.random.default_rng(3).random((13, 12)) < 0.5
PLUS[:2] = [[True], [False]]
SPINS = np.where(PLUS, 1, -1)
MAJOR = SPINS * np.sign(SPINS.sum(axis=0))
ROWS = ["".join(row) for row in np.where(PLUS, "A", "G")]
DIGITS = [row.replace("A", "1").replace("G", "0") for row in ROWS]


def lines(pattern, rows=ROWS, columns=slice(None)):
    return "".join(pattern.format(k=k, row=row[columns]) + "\n" for k, row in enumerate(rows))


def blocks(pattern, second=None):
    return (
        lines(pattern, columns=slice(7)) + "\n" + lines(second or pattern, columns=slice(7, None))
    )


def zipped(method=zipfile.ZIP_DEFLATED, **members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def bgzipped(data):
    file = io.BytesIO()
    writer = bgzf.BgzfWriter(fileobj=file)
    writer.write(data)
    writer.flush()
    return file.getvalue()  # without the block that closing would add


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_vcf(call):
    records = (
        f"1 {k + 1} G A PASS GT " + " ".join(call.format(int(x)) for x in site)
        for k, site in enumerate(PLUS.T)
    )
    return vcf(*records, samples="\t".join(f"s{k}" for k in range(13)))


NAMED = "s{k:<12}{row}"
CELLS = [",".join(row) for row in DIGITS]
HEADER = ",".join("abcdefghijkl")
FASTA = fasta(*ROWS)
TEXTS = {
    "Clustal": "CLUSTAL W (1.83) multiple sequence alignment\n\n" + blocks(NAMED),
    "Stockholm": "# STOCKHOLM 1.0\n#=GF ID test\n" + blocks(NAMED) + "//\n",
    "NEXUS": "#NEXUS\n[a remark]\nbegin taxa; dimensions ntax=13; end;\nBEGIN CHARACTERS;\n"
    "DIMENSIONS NCHAR=12;\nFORMAT DATATYPE=DNA INTERLEAVE;\nMATRIX\n" + blocks(NAMED) + ";\nEND;\n"
    "begin sets; charset all = 1-999999999999; end;\n",
    "PHYLIP": " 13 12\n" + lines(NAMED),
    "PHYLIP, interleaved": "13 12\n" + blocks(NAMED, "{row}"),
    "PHYLIP, strict": "13 12\n" + lines("genome{k:04}{row}"),
    "A2M": lines(">s{k}\n{row}..").replace("..", "ac", 1),
    "A3M": ">ss_conf\n99\n" + lines(">s{k}\n{row}").replace("AA", "AtcA", 1),
    "masked repeats": "".join(f">s\n{row[:4].lower()}{row[4:]}\n" for row in ROWS),
    "ms": "ms 13 1 -t 2\n1 2 3\n\n//\nsegsites: 12\npositions: "
    + " ".join(map(str, range(1, 13)))
    + "\n"
    + "\n".join(DIGITS),
    "time count alleles": lines("5\t1\t{row}", map(" ".join, DIGITS)),
    "index saved twice": f",Unnamed: 0,{HEADER}\n" + lines("{k},{k},{row}", CELLS),
    "index saved twice by R": f'"","X",{HEADER}\n' + lines('"{k}",{k},{row}', CELLS),
    "index saved thrice": f",Unnamed: 0.1,Unnamed: 0,{HEADER}\n"
    + lines("{k},{k},{k},{row}", CELLS),
}
FILES = {name: text.encode() for name, text in TEXTS.items()} | {
    "FASTA": FASTA,
    "VCF": as_vcf("{0}"),
    "haploids as diploids": as_vcf("{0}/{0}"),
    "haploids as tetraploids": as_vcf("{0}|{0}|{0}|{0}"),
    "xlsx": workbook([list("abcdefghijkl"), *PLUS.astype(int).tolist()]),
}
PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped(**{"data/a": data, "data/": "", "__MACOSX/._a": "x"}),
}


@pytest.mark.parametrize("format", FILES)
def test_every_format_and_packing_gives_the_same_genomes(format):
    for pack in (bytes, *PACKINGS.values()):
        sequences = qle.read_sequences(pack(FILES[format]), plus="major")
        assert sequences.snapshots[0].tolist() == MAJOR.tolist()
        assert sequences.positions.tolist() == list(range(1, 13))


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("limit", [{"genomes": 12}, {"sites": 11}, {"calls": 155}])
def test_limits_hold_in_every_format(format, limit):
    with pytest.raises(qle.FileFormatError, match="more than the limit of"):
        qle.read_sequences(FILES[format], limits=qle.ReadLimits(**limit))


def edited_workbook(part, edit):
    with zipfile.ZipFile(io.BytesIO(workbook([[1, 0], [0, 1]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(**members | {part: edit(members[part])})


def with_rows(xml):
    return edited_workbook(
        "xl/worksheets/sheet2.xml", lambda old: old.replace(b"</sheetData>", xml + b"</sheetData>")
    )


FLOODS = {
    **{name: lambda pack=pack: pack(b"0" * 12_000_000) for name, pack in PACKINGS.items()},
    "gzip in zip": lambda: zipped(a=gzip.compress(b"0" * 12_000_000)),
    "zip of many": lambda: zipped(**{str(k): "" for k in range(1001)}),
    "xlsx cells": lambda: with_rows(b"<row>" + b"<c/>" * 40_000 + b"</row>"),
    "xlsx far cells": lambda: with_rows(b'<row><c r="XFD9"><v>1</v></c></row>' * 500),
    "xlsx bytes": lambda: with_rows(b" " * 12_000_000),
    "xlsx styles": lambda: edited_workbook("xl/styles.xml", lambda old: old + b"<xf/>" * 2000),
    "PHYLIP header": lambda: b"9999999999 9999999999\na ACGT\n",
    "Clustal lines": lambda: b"CLUSTAL\n\n" + b"a A\n" * 20_000,
    "NEXUS bytes": lambda: FILES["NEXUS"] + b" " * 100_000,
    "ms sites": lambda: b"//\nsegsites: 99999999999\n",
    "count in a title": lambda: b">a;size=99999999999999\nACGT\n",
    "count in a row": lambda: b"0 1e300 1 0\n0 5 1 0\n",
}


@pytest.mark.parametrize("flood", FLOODS)
def test_floods_are_refused_within_the_memory_that_the_limits_imply(flood):
    data, limits = FLOODS[flood](), qle.ReadLimits(unpacked_bytes=2_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(qle.FileFormatError, match="more than the limit of"):
            qle.read_sequences(data, limits=limits)
        assert tracemalloc.get_traced_memory()[1] < 8 * limits.unpacked_bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("title", ["a;size={};", "a reads:{}", "a|count={}|x", "a_size={}"])
def test_counts_in_titles_weigh_the_records(title):
    data = f">{title.format(3)}\nAC\n>{title.format(2)}\nGT\n".encode()
    sequences = qle.read_sequences(data)
    assert sequences.snapshots[0][:, 0].tolist() == [1, 1, 1, -1, -1]
    assert "the 2 records stand for 5 genomes" in sequences.notes[0]
    assert qle.read_sequences(data, counts=False).size == 2


@pytest.mark.parametrize("title", ["a size=12 bp", "a font-resize=3", "a discount:20", "a reads"])
def test_other_numbers_in_titles_are_no_counts(title):
    sequences = qle.read_sequences(f">{title}\nAC\n>{title}\nGT\n".encode())
    assert (sequences.size, sequences.notes) == (2, ())


def test_counts_in_rows_and_columns():
    for data in (b"0 3 1 0\n0 2 0 1\n", b"count,a,b\n3,1,0\n2,0,1\n"):
        assert qle.read_sequences(data).snapshots[0][:, 0].tolist() == [1, 1, 1, -1, -1]


def test_only_inbred_samples_count_once():
    generator = np.random.default_rng(1)
    for selfing, genomes in ((0.0, 200), (0.8, 100)):
        first, second = generator.integers(0, 2, (2, 20, 100))
        second = np.where(generator.random((20, 100)) < selfing, first, second)
        records = (
            f"1 {k + 1} A G . GT " + " ".join(map("{}|{}".format, first[k], second[k]))
            for k in range(20)
        )
        sequences = qle.read_sequences(vcf(*records, samples="\t".join(map(str, range(100)))))
        assert (sequences.size, len(sequences.notes)) == (genomes, bool(selfing))


BY_SITE = [",".join(map(str, site)) for site in PLUS.T.astype(int)]
SAMPLES = ",".join(f"sample_{k}" for k in range(13))
LETTERS = ",".join("abcdefghijklm")


@pytest.mark.parametrize(
    "text",
    [
        f",{SAMPLES}\n" + lines("g{k},{row}", BY_SITE),
        f",{LETTERS}\n" + lines("rs{k},{row}", BY_SITE),
        f"chrom,pos,ref,alt,{LETTERS}\n" + lines("1,1{k:02},A,G,{row}", BY_SITE),
        lines("chr1:{k},{row}", BY_SITE),
    ],
    ids=range(4),
)
def test_sites_in_rows_are_refused_until_the_option_settles_it(text):
    with pytest.raises(qle.FileFormatError, match=r"rows seem to be sites.*rows='sites'"):
        qle.read_sequences(text.encode())
    sequences = qle.read_sequences(text.encode(), rows="sites")
    assert sequences.snapshots[0].tolist() == SPINS.tolist()
    assert sequences.positions[-1] == (111 if "pos" in text else 12)


def test_a_bare_table_far_wider_than_tall_needs_the_option():
    data = "\n".join(",".join([row] * 5) for row in CELLS).encode()
    with pytest.raises(qle.FileFormatError, match="13 rows of 60 calls, and no names"):
        qle.read_sequences(data)
    assert [qle.read_sequences(data, rows=rows).size for rows in ("genomes", "sites")] == [13, 60]


def test_vcf_by_its_specification():
    for call in ("/0|1", "|0/1", "|0|1", "0|1"):
        assert qle.read_sequences(vcf(f"1 5 A G . GT {call} 0|0")).snapshots[0].T.tolist() == [
            [1, -1, 1, 1]
        ]
    for call in ("/0/1", "0|1/1"):
        with pytest.raises(qle.FileFormatError, match="unphased"):
            qle.read_sequences(vcf(f"1 5 A G . GT {call} 0|0"))
    assert "phase sets" in qle.read_sequences(vcf("1 5 A G . GT:PSL 0|1:a,a 0|0:b,b")).notes[0]
    holed = vcf("1 5 A G . GT 0|1 0|0", "1 6 A G . GT 0|1 X").replace(b"X\n", b"\n")
    assert qle.read_sequences(holed, max_missing=0.5).snapshots[0][:, 1].tolist() == [1, -1, 0, 0]
    no_reference = vcf("1 5 X 7 . GT 0|1 0|0").replace(b"\tX\t", b"\t\t")
    assert qle.read_sequences(no_reference).alleles == (("EMPTY", "7"),)
    both_ends = qle.read_sequences(vcf("1 0 A G . GT 0|1 0|0", "1 5000 A G . GT 0|1 1|0"))
    assert (both_ends.positions.tolist(), both_ends.length) == ([0, 5000], None)


def tarred():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.fasta"))
    return file.getvalue()


REFUSED = [
    (bgzipped(FASTA), "bgzip data are cut off"),
    (bz2.compress(FASTA)[:-5], "bzip2 data are damaged or cut off"),
    (lzma.compress(FASTA, preset=0)[:-5], "xz data are damaged or cut off"),
    (zipped(a=FASTA)[:-5], "zip or workbook data are damaged"),
    (zipped(a=FASTA, b=FASTA), "holds 2 files, not one"),
    (zipped(zipfile.ZIP_BZIP2, a=FASTA), "not packed by deflate"),
    (with_rows(b"<row"), "workbook is damaged"),
    (FILES["Stockholm"][:-3], "Stockholm file is cut off"),
    (FILES["NEXUS"][:300], "NEXUS file is cut off"),
    (FILES["PHYLIP"][:-4], "cannot be read as PHYLIP"),
    (FILES["Clustal"][:-4], "cannot be read as Clustal"),
    (FILES["ms"][:-4], "line 19: expected 12 digits"),
    (FILES["time count alleles"][:-5], "line 13: expected 12 alleles, found 10"),
    (b">a;size=1,200\nAC\n", "line 1: a count is a whole number with no separators"),
    (b"\x89KAS\r\n\x1a\n\0", "tskit tree sequence; convert it with `tskit vcf"),
    (b"\x6c\x1b\x01\0", "PLINK .bed file; convert it with `plink2 --bfile"),
    (b"\x6c\x1b\x10\0", "PLINK .pgen file; convert it with `plink2 --pfile"),
    (b"f1 i1 0 0 1 -9 A A G T\nf2 i2 0 0 2 -9 A C G G\n", "PLINK .ped file; convert it with"),
    (tarred(), "tar archive; unpack it with `tar"),
    (
        b"PileUp\n\n MSF: 4  Type: N  Check: 1 ..\n//\na ACGT\n",
        "MSF; convert it to aligned FASTA with",
    ),
]


@pytest.mark.parametrize(("data", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_what_is_not_read_is_named(data, message):
    with pytest.raises(qle.FileFormatError, match=re.escape(message)):
        qle.read_sequences(data)


def test_whole_bgzip_is_read(tmp_path):
    with bgzf.BgzfWriter(tmp_path / "a.gz") as file:
        file.write(FASTA)
    assert qle.read_sequences(tmp_path / "a.gz").size == 13


PAIRS = [(0, 1, 0.05), (1, 2, -0.02), (0, 3, 0.01)]


def pair_rows(pattern):
    return "".join(pattern.format(k + 1, *pair) + "\n" for k, pair in enumerate(PAIRS))


@pytest.mark.parametrize(
    "data",
    [
        ('"i" "j" "value"\n' + pair_rows('"{}" {} {} {}')).encode(),
        ("i\tj\tvalue\n" + pair_rows("{}\t{}\t{}\t{}")).encode(),
        ('"i","j","value"\n' + pair_rows('"{}",{},{},{}')).encode(),
        (",,0\n" + pair_rows("{1},{2},{3}")).encode(),
        (",level_0,level_1,0\n" + pair_rows("{},{},{},{}")).encode(),
        workbook([], [["i", "j", "value"], *PAIRS]),
        PACKINGS["xz"](("i,j,value\n" + pair_rows("{1},{2},{3}")).encode()),
    ],
    ids=range(7),
)
def test_pairs_as_r_pandas_and_excel_write_them(data):
    couplings = qle.read_landscape(data).couplings
    assert [couplings[i, j] for i, j, _ in PAIRS] == [0.05, -0.02, 0.01]
    assert np.count_nonzero(couplings) == 6


def test_a_total_row_gets_a_warning():
    text = "i,j,value\ngag,,0.01\npol,,0.02\n"
    assert qle.read_landscape(text.encode()).notes == ()
    assert "'Total' counts as a locus" in qle.read_landscape(f"{text}Total,,0.03".encode()).notes[0]
