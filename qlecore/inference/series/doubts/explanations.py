"""Other explanations of a series than selection: a wrong rate, or a population in two parts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore.data.sequences import Sequences
from qlecore.inference import cautions, structure
from qlecore.inference.series import posterior
from qlecore.inference.series.dense import DenseProblem, Fit
from qlecore.inference.series.doubts.rates import CONTRADICTS, RateCheck
from qlecore.model import MAX_RATE


class Doubts(NamedTuple):
    """Warnings, and for each unknown whether they account for its star."""

    warnings: list[str]
    explained: NDArray[np.bool_]


class _Explanation(NamedTuple):
    """What was seen, whether that is clear enough to report by itself, and the stars it undoes."""

    sign: str
    is_clear: bool
    undoes: NDArray[np.bool_]


def find_doubts(problem: DenseProblem, fit: Fit, sequences: Sequences, threshold: float) -> Doubts:
    """Check the assumptions behind a fit whose stars need a |z| above `threshold`."""
    stars = np.abs(fit.posterior.mean) > threshold * fit.posterior.errors
    warnings, explained = [], np.zeros_like(stars)
    for sign, is_clear, undoes in (
        *_other_rates(problem, fit, sequences, stars, threshold),
        *_two_parts(problem, fit, sequences, threshold),
    ):
        if (count := int((stars & undoes).sum())) or is_clear:
            warnings.append(cautions.with_stars_withheld(sign, count))
            explained |= stars & undoes
    return Doubts(warnings, explained)


def _other_rates(
    problem: DenseProblem,
    fit: Fit,
    sequences: Sequences,
    stars: NDArray[np.bool_],
    threshold: float,
) -> Iterator[_Explanation]:
    check, features = RateCheck(problem.samples, problem.spins, fit.rates), problem.features
    rivals = {"mu": check.rival_mu()}
    # Once its rare alleles are dropped, any population seems to mutate faster.
    lacks_rare = any("minor allele" in why and len(lost) for why, lost in sequences.dropped.items())
    if lacks_rare and rivals["mu"] and rivals["mu"].rate > fit.rates.mu:
        del rivals["mu"]
    if features.size > features.L:
        fields, couplings = features.split(fit.posterior.mean)
        selection = np.sqrt(np.mean((fields + problem.spins.means @ couplings) ** 2))
        rivals["r"] = check.rival_r(float(selection))
    for name, rival in rivals.items():
        if rival is None:
            continue
        undoes = stars
        if stars.any():
            other = problem.fit(fit.rates.replace(**{name: min(rival.rate, MAX_RATE)})).posterior
            undoes = np.sign(fit.posterior.mean) * other.mean <= threshold * other.errors
        is_clear = rival.chance < CONTRADICTS
        course = "frequencies" if name == "mu" else "correlations"
        lasts = name == "r" and rival.rate < fit.rates.r
        yield _Explanation(
            f"the data {'contradict' if is_clear else 'cast doubt on'} {name} = "
            f"{getattr(fit.rates, name):g}: from sample to sample the {course} behave more as at "
            f"{name} = {rival.rate:.2g}" + " (subpopulations would make them last too)" * lasts,
            is_clear,
            undoes,
        )


def _two_parts(
    problem: DenseProblem, fit: Fit, sequences: Sequences, threshold: float
) -> Iterator[_Explanation]:
    features, means = problem.features, problem.spins.means
    if features.size == features.L:
        return
    variances = np.maximum(np.mean(1 - means**2, axis=0), 1e-6)
    slopes = fit.rates.r * fit.rates.crossover / np.sqrt(np.outer(variances, variances))
    found = posterior.unshrunk_couplings(fit.equations, fit.N, features.L, fit.posterior.widths)
    couplings, errors = (features.split(each)[1] for each in found)
    axis = structure.find_axis(couplings, errors, slopes, sequences.size)
    if axis is None:
        return
    feigned = axis.couplings
    # A feigned coupling moves no frequency, so it comes with fields that cancel its pull.
    theta = np.concatenate([-feigned @ means.mean(axis=0), feigned[features.i, features.j]])
    undoes = structure.falls_short(fit.posterior.mean, fit.posterior.errors, theta, threshold)
    yield _Explanation(axis.sign(sequences.names), axis.is_clear, undoes)
