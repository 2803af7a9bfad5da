import math

import numpy as np
import pytest

import qlecore as qle


@pytest.mark.parametrize("L", [1, 2, 3, 8, 9])
def test_by_distance_averages_around_the_ring(L):
    cov = np.random.default_rng(L).random((L, L))
    expected = [np.mean([cov[i, (i + d) % L] for i in range(L)]) for d in range(L // 2 + 1)]
    np.testing.assert_allclose(qle.Moments(mean=np.zeros(L), cov=cov).by_distance(), expected)


def test_validity_sums_sizes_off_the_diagonal():
    cov = [[1, 0.1, -0.2], [0.1, 1, 0.4], [-0.2, 0.4, 1]]
    assert qle.Moments(mean=np.zeros(3), cov=cov).validity == pytest.approx(0.6)


def test_error_is_relative_to_the_reference():
    def pair(value):
        return qle.Moments(mean=[0, 0], cov=[[1, value], [value, 1]])

    assert pair(0.3).error(pair(0.2)) == pytest.approx(0.5)
    assert pair(0.3).error(pair(0)) == math.inf
    assert pair(0).error(pair(0)) == 0


def test_mismatched_shapes_are_refused():
    with pytest.raises(ValueError, match=r"cov must have shape \(2, 2\)"):
        qle.Moments(mean=[0, 0], cov=np.eye(3))
