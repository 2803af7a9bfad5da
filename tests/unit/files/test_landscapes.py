import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import qlecore as qle
from qlecore.files.source import ReadLimits
from tests.unit.files.savings import SAVINGS

COUPLINGS = [[0, 0.5, -0.25], [0.5, 0, 0.125], [-0.25, 0.125, 0]]
LIST = "i,j,value\n0,1,0.5\n0,2,-0.25\n1,2,0.125\n"
MATRIX = "0,0.5,-0.25\n0.5,0,0.125\n-0.25,0.125,0\n"
NAMED = ",gag,pol,env\ngag,0,0.5,-0.25\npol,0.5,0,0.125\nenv,-0.25,0.125,0\n"
NAMES = ("gag", "pol", "env")
LAYOUTS = {
    "list": (LIST, None),
    "bare list": (LIST.partition("\n")[2], None),
    "list, other column order": ("Value,J,I\n0.5,1,0\n-0.25,2,0\n0.125,1,2\n", None),
    "list, i j J": (LIST.replace("value", "J"), None),
    "list, unknown header": (LIST.replace("i,j,value", "von,nach,Wert"), None),
    "list from pandas": (",i,j,value\n0,0,1,0.5\n1,0,2,-0.25\n2,1,2,0.125\n", None),
    "list from savetxt": ("# i,j,value\n0.0e+00,1.0e+00,5e-01\n0,2,-0.25\n1,2,0.125\n", None),
    "list from 1": ("# 1-based\ni,j,value\n1,2,0.5\n1,3,-0.25\n2,3,0.125\n", None),
    "named list": ("locus 1,locus 2,f\ngag,pol,0.5\ngag,env,-0.25\npol,env,0.125\n", NAMES),
    "bare named list": ("gag,pol,0.5\ngag,env,-0.25\npol,env,0.125\n", NAMES),
    "matrix": (MATRIX, None),
    "named matrix": (NAMED, NAMES),
    "named corner": ("locus" + NAMED, NAMES),
    "no corner, as from R": (NAMED[1:], NAMES),
    "column names only": ("gag,pol,env\n" + MATRIX, NAMES),
    "row names only": (NAMED.partition("\n")[2], NAMES),
    "rows sorted": (",gag,pol,env\nenv,-0.25,0.125,0\ngag,0,0.5,-0.25\npol,0.5,0,0.125\n", NAMES),
    "pandas": (",0,1,2\n0,0,0.5,-0.25\n1,0.5,0,0.125\n2,-0.25,0.125,0\n", None),
    "pandas, no index": ("0,1,2\n" + MATRIX, None),
    "upper triangle": (",gag,pol,env\ngag,,0.5,-0.25\npol,,,0.125\nenv,,,\n", NAMES),
    "lower triangle": (",gag,pol,env\ngag,,,\npol,0.5,,\nenv,-0.25,0.125,\n", NAMES),
    "labels in two cases": (NAMED.replace("\npol", "\nPol"), NAMES),
    "remarks": (NAMED.replace("env\n", "env,remark\n").replace("-0.25\n", "-0.25,ok\n"), NAMES),
    "bare lower triangle": ("0\n0.5,0\n-0.25,0.125,0\n", None),
}


def exported(landscape):
    file = io.BytesIO()
    qle.write_landscape(file, landscape)
    return file.getvalue()


def numpy_bytes(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_the_same_however_it_is_saved(layout, saving):
    text, names = LAYOUTS[layout]
    assert qle.read_landscape(SAVINGS[saving](text)) == qle.Landscape([0, 0, 0], COUPLINGS, names)


@pytest.mark.parametrize(
    "text",
    [
        "i,j,value\n0,,0.1\n1,1,-0.2\n0,1,0.5\n",
        "i,j,value\n1,,0.1\n2,,-0.2\n2,1,0.5\n",
        "0.1  0.5\n 0.5 -0.2\n",
        ",a,b,field\na,0,0.5,0.1\nb,0.5,0,-0.2\n",
        ",a,b\na,0.1,0.5\nb,0.5,-0.2\n",
        "i,j,value\nb,a,0.5\na,,0.1\nb,,-0.2\n",
    ],
)
def test_fields(text):
    landscape = qle.read_landscape(text.encode())
    assert landscape.fields.tolist() == [0.1, -0.2]
    assert landscape.couplings.tolist() == [[0, 0.5], [0.5, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0.5\n0.4,0\n", "line 2: the matrix is not symmetric.*0.4.*0.5"),
        ("0,0.5\n0,0\n", "not symmetric.*mirror the triangle"),
        (LIST + "1,0,0.5\n", "line 5: repeats the pair of line 2"),
        ("i,j,value\n1,2,0.5\n2,3,0.1\n", "unclear whether loci count from 0 or from 1"),
        ("0,1,2\n3,0,4\n5,6,0\n", "could be a matrix or a list"),
        (LIST + "1,3,abc\n", "line 5: expected a number, found 'abc'"),
        (LIST + "1,3,nan\n", "line 5: expected a number"),
        (LIST + "1,3\n", "line 5: expected a number, found an empty cell"),
        (LIST + "1,3,0,5\n", "line 5: 4 cells.*decimal commas"),
        (LIST + "1,x,0.5\n", "line 5: the loci mix names"),
        (LIST + "1,-3,0.5\n", "line 5: a locus is a name or a whole number"),
        (LIST + '1,3,"0.5\n2,3,1\n', "line 5: a quotation mark is not closed"),
        (LIST + "1,3,1e9\n", "couplings must be a number from"),
        (LIST + "1,99999999999,1\n", "limit of 4,096 loci"),
        ("0,1,oops\n0,2,0.1\n1,2,0.1\n2,3,0.1\n3,4,0.1\n", "line 1: expected a number"),
        ("a,b,oops\na,c,0.1\nb,c,0.1\n", "line 1: expected a number"),
        ("i;j;value\n0;1;0.5\n0;2;1,234\n", "line 3: '1,234' and '0.5' on line 2 differ"),
        (NAMED.replace("pol,0.5", "rev,0.5"), "line 3: the row is labelled 'rev'"),
        (NAMED.replace("pol,0.5", "pol,"), "line 3: the matrix has no value"),
        (NAMED.replace("pol", "gag"), "names must all differ"),
        (NAMED.rpartition("env,")[0], "2 rows and 3 columns"),
        ("i,j,value,position\n0,,0,5\n1,,0,3\n", "positions must increase"),
        ("i,j,value,name\n0,,0,a\n1,,0,\n", "line 3: some loci have a name"),
        ("NaN" + MATRIX[1:], "line 1: expected a number, found 'NaN'"),
        (MATRIX[1:], "line 1: the matrix has no value in row 1, column 1"),
        (",0.5,-0.25\n,,0.125\n,,\n", "unclear whether this triangle includes the diagonal"),
        ("0.5\n-0.25,0.125\n", "unclear whether this triangle includes the diagonal"),
        ("i,j,value\n", "no rows"),
        (">a\nACGT\n", "sequences, not a landscape"),
        ("PK\x03\x04[Content_Types].xml", "workbook"),
        ("", "empty"),
    ],
)
def test_unclear_files_get_a_message(text, message):
    with pytest.raises(qle.FileFormatError, match=f"^mine.csv.*{message}"):
        qle.read_landscape(text.encode(), name="mine.csv")


def test_index_base():
    data = b"i,j,value\n1,2,0.5\n"
    assert qle.read_landscape(data, index_base=1).couplings.tolist() == [[0, 0.5], [0.5, 0]]
    assert qle.read_landscape(data, index_base=0).couplings[1].tolist() == [0, 0, 0.5]
    with pytest.raises(qle.FileFormatError, match="there is a locus 0"):
        qle.read_landscape(LIST.encode(), index_base=1)


def test_assumptions_are_noted():
    notes = qle.read_landscape("Essai\n,é,b\né,1,0\nb,0,1\n".encode("cp1252")).notes
    for note, expected in zip(notes, ["not UTF-8", "'Essai'", "diagonal"], strict=True):
        assert expected in note


def test_a_row_that_looks_like_a_comment_is_noted():
    landscape = qle.read_landscape(b"i,j,value\na,b,1\n#c,b,2\n")
    assert landscape.names == ("a", "b")
    assert "line 3: skipped this row" in landscape.notes[0]


def test_spellings_of_one_name():
    landscape = qle.read_landscape("i,j,value\né,b,1\ne\u0301,c,2\nB,c,3\n".encode())
    assert landscape.names == ("é", "b", "c", "B")
    assert "line 4: 'B' and 'b' count as two loci" in landscape.notes[0]


def test_numpy_files():
    plain = qle.Landscape([0, 0, 0], COUPLINGS)
    assert qle.read_landscape(numpy_bytes(np.save, np.float32(COUPLINGS))) == plain
    pairs = [[0, 1, 0.5], [0, 2, -0.25], [1, 2, 0.125], [2, 2, 0]]
    assert qle.read_landscape(numpy_bytes(np.save, np.asfortranarray(pairs))) == plain
    data = numpy_bytes(np.savez_compressed, h=[1, 2, 3], J=COUPLINGS, names=NAMES)
    assert qle.read_landscape(data) == qle.Landscape([1, 2, 3], COUPLINGS, NAMES)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (numpy_bytes(np.save, np.array([{}, {}])), "pickled"),
        (numpy_bytes(np.save, np.eye(4))[:-8], "cut off"),
        (numpy_bytes(np.save, np.eye(4)).replace(b"(4, 4), }      ", b"(4000000000, 4)}"), "cut"),
        (numpy_bytes(np.savez, couplings=np.eye(4))[:-30], "cut off"),
        (numpy_bytes(np.save, np.ones((2, 5))), r"shape \(2, 5\)"),
        (numpy_bytes(np.save, np.full((2, 2), np.nan)), "NaN"),
        (numpy_bytes(np.save, np.eye(2) * 1j), "real numbers"),
        (numpy_bytes(np.savez, a=[1], b=[2]), "found 'a', 'b'"),
        (numpy_bytes(np.savez, fields=[1, 2], couplings=COUPLINGS), "shape"),
    ],
    ids=range(9),
)
def test_bad_numpy_files(data, message):
    with pytest.raises(qle.FileFormatError, match=message):
        qle.read_landscape(data)


def test_limits(tmp_path):
    limits = ReadLimits(file_bytes=5000, unpacked_bytes=10_000, loci=2)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("couplings.npy", bytes(1_000_000))
    (tmp_path / "large.csv").write_bytes(b"0" * 5001)
    for source, message in [
        (tmp_path / "large.csv", "5,000 bytes"),
        (gzip.compress(b"0" * 1_000_000), "10,000 bytes once unpacked"),
        (archive.getvalue(), "10,000 bytes once unpacked"),
        (MATRIX.encode(), "2 loci"),
        (LIST.encode(), "2 loci"),
    ]:
        with pytest.raises(qle.FileFormatError, match=f"more than the limit of {message}"):
            qle.read_landscape(source, limits=limits)


AWKWARD = ["=1+1", "a,b", 'say "hi"', "007", "1e5", "'x", "#3 x", "a;=b", "SEPT2", "χ", "i", "-"]
NAME = st.sampled_from(AWKWARD) | st.text("a1 ,;'\"=#.-é", min_size=1, max_size=6).filter(str.strip)


@st.composite
def landscapes(draw):
    L = draw(st.integers(1, 6))
    values = st.floats(-1000, 1000, allow_subnormal=False)
    upper = np.triu(draw(arrays(float, (L, L), elements=values)), 1)
    unique_names = st.lists(NAME, min_size=L, max_size=L, unique_by=lambda n: tuple(n.split()))
    gaps = draw(st.none() | arrays(float, L, elements=st.floats(0.001, 1e9)))
    return qle.Landscape(
        draw(arrays(float, L, elements=values)),
        upper + upper.T,
        draw(st.none() | unique_names),
        None if gaps is None else np.cumsum(gaps),
        length=None if gaps is None or draw(st.booleans()) else gaps.sum() + 1,
    )


@given(landscapes(), st.sampled_from(["a.csv", "a.tsv", "a.npz", "a.csv.gz"]))
def test_export_reads_back_the_same(tmp_path_factory, landscape, name):
    path = tmp_path_factory.mktemp("landscape") / name
    qle.write_landscape(path, landscape)
    again = qle.read_landscape(path)
    assert again == landscape
    assert again.notes == ()


def test_awkward_names_read_back():
    L = len(AWKWARD)
    landscape = qle.Landscape(np.zeros(L), np.zeros((L, L)), AWKWARD)
    assert b",'=1+1\n" in exported(landscape)
    assert qle.read_landscape(exported(landscape)).names == tuple(AWKWARD)


@given(st.sampled_from(sorted(LAYOUTS)), st.data())
def test_damaged_text_raises_only_format_errors(layout, data):
    text = LAYOUTS[layout][0]
    for _ in range(25):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text(',;\t\n"#01.-x ', max_size=3))
        text = text[:start] + patch + text[start + data.draw(st.integers(0, 4)) :]
        try:
            assert qle.read_landscape(text.encode()).L >= 1
        except qle.FileFormatError as error:
            assert str(error).startswith("the data")


@pytest.mark.parametrize(("circular", "gaps"), [(True, [2, 5, 3]), (False, [2, 5]), (True, None)])
def test_a_model_keeps_its_gaps(circular, gaps):
    rates = {"mu": 0.1, "r": 1.0, "rho": 0.9, "circular": circular}
    model = qle.Model(fields=[1, 2, 3], couplings=COUPLINGS, gaps=gaps, **rates)
    assert qle.read_landscape(exported(model)).model(**rates) == model


def test_a_circle_with_positions_needs_its_length():
    with pytest.raises(ValueError, match="needs its full length"):
        qle.Landscape([0, 0, 0], COUPLINGS, None, [1, 4, 9]).model(mu=0, r=1, rho=0, circular=True)


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("precious")
    with pytest.raises(FileExistsError):
        qle.write_landscape(path, qle.Landscape([0, 0, 0], COUPLINGS))
    assert path.read_text() == "precious"


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_ring_stays_a_ring_however_its_file_is_saved(saving):
    text = exported(qle.landscapes.model("ring", L=4)).decode()
    assert qle.read_landscape(SAVINGS[saving](text)).circular


@pytest.mark.parametrize(
    ("shapes", "message"),
    [(("round", ""), "circular or linear, not 'round'"), (("circular", "Linear"), "a second")],
)
def test_a_shape_that_is_in_doubt_is_named(shapes, message):
    text = "i,j,value,chromosome_shape\n0,0,0,{}\n1,1,0,{}\n0,1,0.5,\n".format(*shapes)
    with pytest.raises(qle.FileFormatError, match=message):
        qle.read_landscape(text.encode())
