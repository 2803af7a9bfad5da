import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlecore.files.tables.spreadsheet import as_text, csv_bytes, from_text

TEXT = st.text("a1 ,;\t\n'\"=+-@", max_size=8)


@given(TEXT)
def test_escaping_is_undone(text):
    assert from_text(as_text(text)) == text


@given(TEXT, st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_on(text, delimiter):
    data = csv_bytes(["a", "b"], [["x", text]]).decode()
    for row in csv.reader(io.StringIO(data), delimiter=delimiter):
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


@pytest.mark.parametrize("text", ["1e5", "1:100", "MARCH1", "Dec-1", "TRUE", " =1", "＝1"])
def test_what_a_spreadsheet_would_convert_is_marked_as_text(text):
    assert as_text(text) == "'" + text


def test_numbers_keep_their_digits():
    row = [np.float64(0.1) + 0.2, np.float32(0.1), np.int8(-3), 2.0, np.nan, True]
    assert csv_bytes("abcdef", [row]).endswith(b"\n0.30000000000000004,0.1,-3,2,,True\n")


def test_only_text_beyond_ascii_gets_a_byte_order_mark():
    assert csv_bytes(["χ"], []) == "\ufeffχ\n".encode()
    assert csv_bytes(["x"], []) == b"x\n"
