"""Alignments, their titles and sheets, landscapes and workbooks, as other programs write them."""

import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest

import qlecore as qle
from qlecore.files.tables.spreadsheet import as_text, from_text


def fasta(*records):
    return "".join(f">{title}\n{sequence}\n" for title, sequence in records).encode()


def test_only_the_first_date_of_a_title_counts():
    dates = ["2021-01-01|2021-02-01", "2021|2023-05-05", "2021-03-02|2021-04-01"]
    text = fasta(
        *((f"virus/{k}|EPI_{k}|{date}", "AC"[k % 2] + "G") for k, date in enumerate(dates))
    )
    assert qle.read_series(text, generation_days=1).timing.times.tolist() == [0, 60, 182]
    with pytest.raises(ValueError, match="give no times"):
        qle.read_series(text.replace(b"|2021|", b"|unknown|"), generation_days=1)


@pytest.mark.parametrize("date", ["2021-01-01/2021-02-01", "[2020:2021]", "not for release"])
def test_a_row_of_a_sheet_with_no_single_date_is_left_out(date):
    sheet = f"strain\tdate\na\t2021-01-01\nb\t2021-01-11\nc\t{date}\n".encode()
    text = fasta(("a", "AG"), ("b", "CG"), ("c", "CT"))
    series = qle.read_series(text, sample_sheet=sheet, generation_days=1)
    assert series.timing.times.tolist() == [0, 10]
    assert "left out 1 samples" in series.notes[0] and "'c'" in series.notes[0]


@pytest.mark.parametrize("title", ["B_FR_83_x", "A1_FR_01_x", "C_FR_1_x", "x_fr_2009"])
def test_a_country_is_no_frequency(title):
    assert qle.read_sequences(fasta((title, "AG"), ("other", "CG"))).size == 2


@pytest.mark.parametrize("above", ["#OUT: 5 SM p1 4\n", "ms 4 2 -t 1\n"])
def test_a_block_of_ms_with_no_variable_site_is_all_ancestral(above):
    text = f"{above}//\nsegsites: 0\n\n//\nsegsites: 1\npositions: 0.5\n1\n0\n"
    series = qle.read_series(text.encode(), times=[0, 10])
    assert series.sequences.snapshots[0].tolist() == [[-1]] * 4


@pytest.mark.parametrize("text", [b"MKV-\nMRVE\n", b">a\nMKV-\n\0>b\nMRVE\n\0"])
def test_one_sequence_a_line_and_zero_bytes_between_records(text):
    clean = qle.read_alignment(fasta(("a", "MKV-"), ("b", "MRVE")))
    np.testing.assert_array_equal(qle.read_alignment(text).genomes, clean.genomes)


def test_a_fasta_file_that_is_cut_off_says_so():
    with pytest.raises(ValueError, match=r"not aligned.* may be cut off"):
        qle.read_sequences(b">a\nACGT\n>b\nAC")


def test_rna_is_called_rna():
    text = fasta(("a", "ACGU"), ("b", "UCGA"))
    alignment = qle.read_alignment(text)
    assert (alignment.kind, alignment.letters) == ("RNA FASTA", "ACGU")
    assert alignment.genomes[0].tolist() == [0, 1, 2, 3]
    assert qle.read_sequences(text).kind == "RNA FASTA"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (b">x\nMKVLE\n>sp|P1|Y/11-15 kinase\nM-VaLE\n", "P1"),
        (b"# STOCKHOLM 1.0\nx MKV.LE\nY/11-15 M-VaLE\n//\n", "Y"),
    ],
)
def test_sites_are_numbered_by_the_reference_with_its_insertions(text, name):
    assert qle.read_alignment(text, reference=name).names == ("M11", "M11+1", "V12", "L14", "E15")
    assert qle.read_alignment(text).names[2] == "site3"
    with pytest.raises(ValueError, match=r"no sequence is called 'z'.* the first is 'x'"):
        qle.read_alignment(text, reference="z")


def test_the_reference_numbers_two_alleles_too_but_only_in_an_alignment():
    assert qle.read_sequences(fasta(("a", "-ACG"), ("b", "TACT")), reference="a").names == ("G3",)
    with pytest.raises(ValueError, match="only an alignment has a reference"):
        qle.read_sequences(b"0,1\n1,0\n1,1\n", reference="a")


def test_neighbours_on_two_chains_are_ranked():
    genomes = np.random.default_rng(1).integers(0, 20, (300, 14))
    genomes[:, 8] = genomes[:, 7]
    text = fasta(*enumerate(map("".join, np.array(list(qle.potts.alphabet(20)))[genomes])))
    assert qle.infer_from_alignment(qle.read_alignment(text)).pairs(1)[0][:2] != (7, 8)
    for alignment in (
        qle.read_alignment(b"#8,6\t1,1\n" + text),
        qle.read_alignment(text, chains=[8, 6]),
    ):
        (best,) = qle.infer_from_alignment(alignment).to_dict(1)["pairs"]
        assert [best[key] for key in ("name_i", "name_j", "chain_i", "chain_j")] == [
            "site8",
            "site9",
            "A",
            "B",
        ]
    names = qle.read_alignment(text, chains=[8, 6], reference="0").names
    assert [name[:2] + name[3:] for name in names[7:9]] == ["A:8", "B:1"]
    with pytest.raises(ValueError, match="add up to 13 columns, but the alignment has 14"):
        qle.read_alignment(text, chains=[8, 5])


@pytest.mark.parametrize(
    "text", [b"i,j,k,value\n0,1,,0.1\n0,1,2,0.2\n", b"gene1,gene2,gene3,weight\na,b,c,1\n"]
)
def test_terms_of_three_loci_are_refused(text):
    with pytest.raises(ValueError, match="has a third locus"):
        qle.read_landscape(text)


@pytest.mark.parametrize(
    "text",
    [
        "-0.3,0.2,0.1\n0.04,-0.09,0.05\n0,0.01,-0.01",
        "-0.3,0.04,0\n0.2,-0.09,0.01\n0.1,0.05,-0.01",
        "0.7,0.04,0\n0.2,0.91,0.01\n0.1,0.05,0.99",
        ",0.2,0.1\n0.04,,0.05\n0,0.01,",
        ",A,C,U\nA,,0.2,0.1\nC,0.04,,0.05\nU,0,0.01,",
    ],
)
def test_mutation_matrices_by_rows_by_columns_and_with_no_diagonal(text):
    expected = [[0, 0.2, 0.1], [0.04, 0, 0.05], [0, 0.01, 0]]
    assert qle.read_mutation_matrix(text.encode(), "ACT").tolist() == expected


@pytest.mark.parametrize("name", ["2L", "2L:100", "3R_random", "7:136608646", "16S", "6A", "(x)"])
def test_text_that_no_spreadsheet_changes_gets_no_apostrophe_and_older_files_lose_theirs(name):
    assert as_text(name) == name == from_text("'" + name)


@pytest.mark.parametrize(
    "name",
    ["2:100", "1e5", "3-4", "5%", "$5", "1 pm", "2-Sep", "(12)", "-a", "@a", " =a", "'a", "#a"],
)
def test_text_that_a_spreadsheet_would_run_or_convert_gets_one(name):
    assert as_text(name) == "'" + name and from_text(as_text(name)) == name


def workbook(rows, formats=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, form in formats:
        book.active[cell].number_format = form
    book.save(file)
    return file.getvalue()


FORMULAS = [
    ["site", "generation", "count", "depth", "remark"],
    ["a", 0, "=0.07*D2", 100, '=IF(B2>0,"late","")'],
    ['=A2&""', "=B2+10", "=0.29*D3", "=D2", '=IF(B3>0,"late","")'],
]


def test_a_formula_with_no_saved_value_is_refused():
    with pytest.raises(ValueError, match="formula in cell C2 has no saved value"):
        qle.read_counts(workbook(FORMULAS))


def test_a_workbook_is_read_as_it_is_shown():
    rows = [
        ["site", "time", "count", "depth"],
        ["a", 0, 0.07 * 100, 100],
        ["a", 5, 0.29 * 100, 100],
    ]
    assert qle.read_counts(workbook(rows)).counts.ravel().tolist() == [7, 29]
    rows = [["site", "time", "frequency (%)", "depth"], ["a", 0, 0.002, 1000], ["a", 5, 0.9, 1000]]
    assert qle.read_counts(workbook(rows, [("C2", "0.0%")])).counts.ravel().tolist() == [2, 9]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_formulas_that_libreoffice_worked_out(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook(FORMULAS))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    words = ["--headless", "--convert-to", "xlsx", "--outdir", "saved", "a.xlsx"]
    subprocess.run(["soffice", profile, *words], cwd=tmp_path, check=True, capture_output=True)
    data = qle.read_counts(tmp_path / "saved" / "a.xlsx")
    assert (data.timing.times.tolist(), data.counts.ravel().tolist()) == ([0, 10], [7, 29])
