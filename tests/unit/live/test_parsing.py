import pytest

from qleapp.live.parsing import read_settings


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("MU", "0.01", {"mu": 0.01}),
        ("μ", " 0,028 ", {"mu": 0.028}),
        ("mu", "1,5E-3", {"mu": 0.0015}),
        ("R", "1,250", {"r": 1.25}),
        ("n", "1e4", {"N": 10_000}),
        ("N", "10,000", {"N": 10_000}),
        ("N", "2.500", {"N": 2500}),
        ("N", "1 000 000", {"N": 1_000_000}),
        ("l", "64.0", {"L": 64}),
        ("Start", "PLUS", {"start": "plus"}),
        ("speed", "1e3", {"speed": "1000"}),
        ("paused", "Yes", {"paused": True}),
    ],
)
def test_spellings_that_are_clear(key, text, expected):
    assert read_settings([(key, text)]) == (expected, [])


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("mu", "0.3", "mu must be a number from 0 to 0.2, got “0.3”"),
        ("mu", "nan", "mu must be a number"),
        ("mu", "1e999", "mu must be a number"),
        ("mu", "", "mu must be a number"),
        ("N", "20.5", "N must be a whole number from 10 to 1,000,000"),
        ("N", "10.000", "could mean 10 or 10000"),
        ("N", "9" * 5000, "9999…"),
        ("N", True, "N must be a whole number"),
        ("start", "up", "start must be one of random, plus, domains"),
        ("paused", "maybe", "paused must be 1 or 0"),
        ("name", "x", "no setting called “name”"),
    ],
)
def test_a_bad_value_is_named_and_the_rest_apply(key, text, message):
    values, problems = read_settings([("rho", "0.1"), (key, text), ("f", "0.1")])
    assert values == {"rho": 0.1, "f": 0.1}
    assert len(problems) == 1
    assert message in problems[0]


def test_two_values_for_one_key_are_not_guessed_between():
    values, problems = read_settings([("N", "100"), ("n", "200"), ("L", "9"), ("L", "9")])
    assert values == {"L": 9}
    assert "N is given twice" in problems[0]
