import math

import pytest

import qlecore as qle
from qlecore.exact.approach import approach

ONE_LOCUS = qle.Model(fields=[0.0], couplings=[[0.0]], mu=0.01, r=0.0, rho=0.0)


def test_it_ends_when_the_moments_stop_changing():
    *earlier, (moments, at_rest) = approach(ONE_LOCUS, start=1.0, limit=5000)
    assert at_rest
    assert not any(flag for _, flag in earlier)
    # χ = exp(−2μt) changes by 2μχ a generation, which falls below 1e-6 at χ = 5e-5.
    assert moments.mean[0] == pytest.approx(5e-5, rel=0.15)


def test_it_ends_at_the_limit_and_says_that_it_is_still_moving():
    *_, (moments, at_rest) = approach(ONE_LOCUS, start=1.0, limit=12)
    assert not at_rest
    assert moments.mean[0] == pytest.approx(math.exp(-0.24))
