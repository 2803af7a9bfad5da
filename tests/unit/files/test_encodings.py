"""Text comes out as it was typed, in every encoding that the manual names."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlecore.errors import FileFormatError
from qlecore.files.source import DEFAULT_LIMITS, load

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Left to itself, charset-normalizer takes some short tables with these names for another encoding.
WESTERN = ("gag", "é", "Größe", "µ", "site €", "°C", "ÄÖÜ", "’x’", "½")
tables = st.lists(st.sampled_from(WESTERN), min_size=1, max_size=4).map(
    lambda names: "".join(f"{name}\n0\t0\t1\t1\t1\n" for name in names)
)


def opened(data):
    source = load(data, name=None, limits=DEFAULT_LIMITS)
    return source.text().read(), source.notes


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@given(text=tables)
def test_western_names_survive(encoding, text):
    found, notes = opened(text.encode(encoding))
    assert found == text
    assert bool(notes) == (encoding == "cp1252" and not text.isascii())


@pytest.mark.parametrize("encoding", UNICODE)
def test_other_scripts_survive_in_unicode(encoding):
    text = "名前,ген,χ\n" + "0,1,0.5\n" * 5
    assert opened(text.encode(encoding)) == (text, [])


@pytest.mark.parametrize("encoding", ["mac_roman", "shift_jis", "cp1251"])
def test_any_other_encoding_keeps_its_numbers_and_gets_a_warning(encoding):
    text, (note,) = opened("Å名前ген\n0,1,0.5\n".encode(encoding, "replace"))
    assert text.endswith("\n0,1,0.5\n") and "Windows-1252" in note


def test_one_accent_at_the_end_of_a_large_file_is_found():
    text, notes = opened(b"0,1\n" * 3_000_000 + b"\xe9\n")
    assert text.endswith("é\n") and notes


@pytest.mark.parametrize(
    "data", ["0,1\n".encode("utf-16")[:-1], b"0,1\n0,\x001\n1,1\n0", bytes(range(256))]
)
def test_damaged_text_and_other_bytes_are_refused(data):
    with pytest.raises(FileFormatError, match="not a text file, or its text is damaged"):
        opened(data)
