"""Over random designs, the intervals hold the truth and no plain change goes without a star."""

import numpy as np
import pytest

from benchmarks.count_designs import EFFECTS, outcomes


@pytest.mark.parametrize("designs", [50, pytest.param(500, marks=pytest.mark.slow)])
def test_intervals_hold_for_each_class_of_effect(designs):
    found = list(outcomes(range(designs), is_N_given=True))
    effects, is_held, is_starred, is_plain = (
        np.concatenate([o[k] for o in found]) for k in range(4)
    )
    # Each class has at least 3 sites a design, so 90% lies 2.8 standard errors under 95%.
    for effect in range(len(EFFECTS)):
        assert np.sum(effects == effect) >= 3 * designs
        assert is_held[effects == effect].mean() >= 0.9
    assert is_plain.sum() > designs and is_starred[is_plain].all()
    assert not any(each.failures for each in found)


def test_with_two_samples_several_sweeps_do_not_pass_for_drift():
    # These designs have one step, so only the many sites that hardly move can give N.
    for outcome in outcomes([85, 184, 443], is_N_given=False):
        assert outcome.is_plain.any() and outcome.is_starred[outcome.is_plain].all()


def test_a_peak_just_inside_the_limit_of_the_search_is_found():
    # One of this design's alleles falls from all of 7,001 reads to 3 in the first gap.
    for is_N_given in (True, False):
        (outcome,) = outcomes([338], is_N_given=is_N_given)
        assert outcome.failures == 0
