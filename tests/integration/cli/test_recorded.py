"""Scripts read what `qle infer` prints and writes, so its layout and numbers stay as recorded."""

import contextlib
import re

import pytest

from tests.integration.cli.recording import CASES, RECORDED, outputs, write_inputs

_NUMBER = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?|-?\d+e[-+]?\d+")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("inputs")):
        write_inputs()
    return folder


@pytest.mark.parametrize("case", CASES)
def test_the_output_is_as_recorded(inputs, case, monkeypatch):
    monkeypatch.chdir(inputs)
    found, recorded = outputs(case), (RECORDED / f"{case}.txt").read_text("utf-8")
    assert _NUMBER.sub("#", found) == _NUMBER.sub("#", recorded)
    # The last digits depend on the processor's linear algebra.
    numbers = [list(map(float, _NUMBER.findall(text))) for text in (found, recorded)]
    # An alignment's covariances are summed in single precision, where that reaches further.
    rounding = 2e-6 if "--all-alleles" in CASES[case] else 1e-9
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-5, abs=rounding)
