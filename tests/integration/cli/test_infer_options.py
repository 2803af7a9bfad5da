"""An option that the method cannot use is refused, and not ignored."""

from pathlib import Path

import pytest

from qleapp.inference.methods import METHODS
from qleapp.inference.options import OPTIONS, off_default
from tests.integration.cli.running import refusal, run

_VALUES = {"number": "0.5", "whole": "20", "text": "time=a", "switch": "", "file": "other.csv"}


def flag_with_a_value(name):
    option = OPTIONS[name]
    others = [each for each in option.choices.values() if each and each != option.default]
    value = "100" if name in ("N", "pool_size") else others[0] if others else _VALUES[option.kind]
    return f"--{off_default(name).replace('_', '-')}", value


@pytest.fixture(autouse=True)
def with_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("other.csv").touch()
    Path("pools.csv").write_text("site,0,10\na,1/30,2/30\nb,5/30,9/30\n")


@pytest.mark.parametrize("method", METHODS)
def test_each_option_that_a_method_does_not_take_is_refused(method):
    taken = METHODS[method]
    for name in OPTIONS.keys() - {"method", "all_alleles", *taken.options, *taken.ignores}:
        # The file may still turn out to hold counts.
        if method != "series" or name not in METHODS["counts"].options:
            flag, value = flag_with_a_value(name)
            assert f"{flag} has no use" in refusal(
                f"infer pools.csv --method {method} {flag} {value}"
            )


@pytest.mark.parametrize("flags", ["--alphabet dna", "--no-counts", "--gamma 2"])
def test_so_is_one_that_the_method_which_the_data_chose_does_not_take(flags):
    assert "has no use with the method counts" in refusal(f"infer pools.csv {flags}")


def test_rates_that_an_earlier_release_accepted_still_are_and_get_a_warning():
    line = "infer pools.csv --N 100"
    with_rates = run(f"{line} --r 1 --rho 0.5 --circular")
    assert with_rates.stdout == run(line).stdout
    assert with_rates.stderr.count("has no effect with the method counts") == 3
