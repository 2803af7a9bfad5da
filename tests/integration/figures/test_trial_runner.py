import operator
import os
from contextlib import closing

import pytest

from qleapp.figures.trial_runner import TrialRunner
from qlecore.sweeps.journal import Journal

CALLS = []


def noted(number, seed):
    CALLS.append(number)
    return [number, seed]


def test_results_do_not_depend_on_the_workers_or_their_order():
    cases = [(0,)] * 5
    alone = TrialRunner(seed=7, quick=True).run(operator.add, cases)
    shared = TrialRunner(seed=7, quick=True, workers=2)
    assert shared.run(operator.add, cases, work=[1, 5, 2, 4, 3]) == alone
    assert len(set(alone)) == 5


def test_only_trials_that_are_new_or_changed_run_again(tmp_path):
    results = []
    for cases in ([(1,), (2,)], [(1,), (9,), (3,)]):
        CALLS.clear()
        with closing(Journal(tmp_path / "progress")) as journal:
            results.append(TrialRunner(seed=7, quick=True, journal=journal).run(noted, cases))
    assert CALLS == [9, 3]
    assert results[1][0] == results[0][0]


def test_a_trial_that_kills_its_workers_is_reported():
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    with pytest.raises(ChildProcessError, match="3 workers died"):
        TrialRunner(seed=7, quick=True, workers=2).run(operator.add, [(Fatal(),), (1,)])
