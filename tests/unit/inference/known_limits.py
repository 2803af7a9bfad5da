"""Marks for seeded tests whose data, as newer NumPy draws them, meet a limit of the estimator."""

import numpy as np
import pytest


def with_newer_draws(limit):
    """NumPy 2.5 draws other binomials from a seed. docs/allele-counts-method.md has the limits."""
    is_newer = np.lib.NumpyVersion(np.__version__) >= "2.5.0"
    return pytest.mark.xfail(is_newer, reason=limit, raises=AssertionError, strict=True)
