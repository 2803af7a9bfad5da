"""Runge-Kutta steps of equation A1 that keep the probabilities positive and their sum at 1."""

import numpy as np

from qlecore._compiled.jit import kernel
from qlecore._compiled.rows import copy
from qlecore._compiled.runge_kutta import (
    BEGIN,
    END,
    END_RATE,
    WORK_STATES,
    error_row,
    resized,
    stepper_for,
)
from qlecore.arrays import Floats
from qlecore.exact._master_equation import Terms, rhs

# Bounds a step's error summed over genomes, and with it the error of every moment.
_TOLERANCE = 1e-8


@kernel
def _rhs_of_one_row(terms: Terms, state: Floats, width: int, out: Floats) -> None:
    rhs(state[0], terms, out[0])


# However rare a genome is, selection may yet make it common.
_try_step = stepper_for(_rhs_of_one_row, flush_below=0.0)


@kernel
def integrate(
    p: Floats, rate: Floats, terms: Terms, remaining: float, step: float, most_steps: int
) -> tuple[float, float]:
    """Advance `p` and its `rate` of change in place; return the time left and the next step."""
    size = len(p)
    work, errors = np.empty((WORK_STATES, 1, size)), np.empty(size)
    trial, width = work[END, 0], work.shape[1] - 1
    for _ in range(most_steps):
        if remaining <= 0:
            break
        step = min(step, terms.longest_step)
        taken = min(step, remaining)
        copy(work[BEGIN, 0], p, size)
        copy(work[0, 0], rate, size)
        _try_step(terms, work, width, taken)
        error_row(errors, work, width, taken)
        error = 1e-300
        for genome in range(size):
            error += abs(errors[genome]) / _TOLERANCE
        if error <= 1:
            remaining -= taken
            total = trial.sum()
            for genome in range(size):
                p[genome] = max(trial[genome], 0.0) / total
                rate[genome] = work[END_RATE, 0, genome]
        if error > 1 or taken == step:
            step = resized(taken, error, 0.9, 5.0)
    return remaining, step
