"""A landscape with errors, from samples taken over time."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.data.sequences import Sequences
from qlecore.data.series import Series
from qlecore.inference import cautions
from qlecore.inference.drift import checked_size
from qlecore.inference.fitness import Fitness
from qlecore.inference.from_genomes import Progress, flat_landscape
from qlecore.inference.sample import Sample
from qlecore.inference.series import plain, ridge
from qlecore.inference.series.alleles import GAMMA
from qlecore.inference.series.closeness import closeness
from qlecore.inference.series.dense import DenseProblem
from qlecore.inference.series.doubts import Doubts, find_doubts
from qlecore.inference.series.features import Features
from qlecore.inference.series.population_size import fit_size
from qlecore.inference.series.result import SeriesInference
from qlecore.inference.series.samples import Averages, Replicate, Samples, from_arrays
from qlecore.inference.stars import star_threshold, verdict
from qlecore.model import MAX_LOCI, MAX_RATE, Model
from qlecore.moments import Moments
from qlecore.option_names import option

MAX_DENSE_UNKNOWNS = 1275  # 50 sites with their pairs
MAX_SITES_WITH_PAIRS = 1000
# Unknowns squared, times the replicates (memory), and times the samples and genomes (time).
_MAX_DENSE_CELLS = 20_000_000
_MAX_DENSE_WORK = 500_000_000
_GENOMES_PER_SAMPLE_COST = 1000
_MAX_DENSE_VALUES = 50_000_000
_SITES_FOR_CLOSENESS = 16
_PLAIN_HAS_NO_TEST = "plain MPL takes the sampled frequencies as exact, so its errors are too small"


def infer_from_series(
    series: Series | Sequence[Replicate],
    *,
    mu: float,
    r: float,
    rho: float,
    N: float | None = None,
    pairs: bool = True,
    gamma: float | None = None,
    circular: bool = False,
    positions: ArrayLike | None = None,
    length: float | None = None,
    ploidy: int = 1,
    progress: Progress | None = None,
) -> SeriesInference:
    """Infer the landscape from how a population changes. It need not be stationary.

    Args:
        series: From `read_series`, or `[(times, samples), ...]` with an entry for each replicate.
            Times are in generations. A sample is (genomes, L) of ±1, with 0 for a missing call. A
            third item may give for each sample how often each of its rows was seen.
        mu: Flips per locus and generation.
        r: Outcrossings per individual and generation.
        rho: Linkage, 0 to 1, per unit of position.
        N: The effective population size; by default it is fitted.
        pairs: Whether to fit couplings.
        gamma: Asks for plain MPL with this ridge, which also serves past the dense fit's limit.
        circular: Whether the chromosome is a circle, for recombination.
        positions: Of the L loci, shape (L,), in place of the data's own.
        length: Of a circular chromosome, in the unit of the positions.
        ploidy: With 1, s is 2f. With 2, it is that of the fitnesses 1, 1 + s/2 and 1 + s.
        progress: Called with (done, total) as the work goes on; what it raises ends the work.

    Raises:
        ValueError: The series is malformed or too large, or a value is out of range.

    >>> rising = ([0, 25, 50], [[[1], [-1]]] * 3, [[269, 731], [500, 500], [731, 269]])
    >>> result = infer_from_series([rising], mu=0, r=0, rho=0, N=10_000)
    >>> result.fields.round(3), result.field_errors.round(3)
    (array([0.02]), array([0.002]))
    """
    pairs, N = checks.flag("pairs", pairs), checked_size(N)
    fitness = Fitness.checked(ploidy)
    gamma = None if gamma is None else checks.number("gamma", gamma, 1e-6, 1e12)
    series = series if isinstance(series, Series) else _from_arrays(series)
    L = series.sequences.L
    _check_sites(series.sequences, pairs)
    sequences, flat = flat_landscape(series.sequences, positions, length)
    rates = flat.model(mu=mu, r=r, rho=rho, circular=circular)
    samples, features = Samples(sequences.snapshots, series.timing), Features(L, pairs)
    progress = progress or (lambda done, total: None)
    warnings = list(sequences.notes)
    if gamma is None and not _suits_dense_fit(samples, features):
        gamma = GAMMA
        warnings.append(
            f"{features.size:,} unknowns in {len(samples.rows):,} samples are past the limit of "
            f"the full method, so this is plain MPL with gamma = {GAMMA:g}; for stars keep fewer "
            f"sites ({option('min_frequency')})"
            + (f" or fit no couplings ({option('fields_only')})" * pairs)
        )
    if gamma is not None:
        rows = len(samples.genomes) + len(samples.steps)
        ridge.check_size(
            rows,
            features.size,
            f"keep fewer sites ({option('min_frequency')}), or fit no couplings "
            f"({option('fields_only')})",
        )
    spins = _spin_averages(samples)
    size = N or fit_size(samples, spins, np.zeros_like(spins.means), rates.mu)
    origin = "given" if N else "fitted" if size else "assumed"
    reasons = ((_PLAIN_HAS_NO_TEST, gamma is not None), (_size_unknown_message(), size is None))
    withheld = tuple(reason for reason, applies in reasons if applies)
    size, refit = size or float(samples.sizes.max()), origin == "fitted"
    if gamma is None:
        problem = DenseProblem(
            samples,
            features,
            N=size,
            refit=refit,
            near=None if features.size > L else _closeness_of_few(sequences, series, spins),
            tick=_ticker(progress, len(samples.rows) + 10 * (1 + refit)),
        )
        fit = problem.fit(rates)
        theta, spread = fit.posterior.mean, fit.posterior.errors
        size, near = fit.N, problem.closeness
        _check_bounds(theta)
        threshold = math.inf if withheld else star_threshold(features.size)
        doubts = find_doubts(problem, fit, sequences, threshold)
    else:
        theta, variances = plain.solve(samples, features, spins, rates, gamma, progress)
        _check_bounds(theta)
        spread, near = np.sqrt(variances / size), _closeness_of_few(sequences, series, spins)
        doubts = Doubts([], np.zeros(features.size, bool))

    (fields, couplings), errors = features.split(theta), features.split(spread)
    explained_fields, explained = features.split(doubts.explained.astype(float))
    pooled = Sample(sequences.snapshots)
    return SeriesInference(
        method="series" if gamma is None else "plain MPL",
        landscape=replace(
            flat, fields=fields, couplings=couplings, circular=circular, caution=verdict(withheld)
        ),
        model=rates.replace(fields=fields, couplings=couplings),
        fields=fields,
        couplings=couplings,
        field_errors=errors[0],
        coupling_errors=errors[1],
        resamples=0,
        sequences=sequences,
        moments=Moments(pooled.mean, pooled.cov),
        warnings=(
            *warnings,
            *cautions.unlinked_by_mistake(sequences, rates),
            *_too_sparse(samples, spins),
            *doubts.warnings,
        ),
        assumptions=(*_assumptions(sequences, rates, size, origin, near, features), fitness.note),
        N=size,
        N_origin=origin,
        withheld=withheld,
        explained=explained > 0,
        explained_fields=explained_fields > 0,
        timing=series.timing,
        observed=np.where(spins.counts > 0, (1 + spins.means) / 2, np.nan),
        closeness=near,
        gamma=gamma,
        ploidy=fitness.ploidy,
        with_pairs=features.size > L,
    )


def _ticker(progress: Progress, steps: int) -> Callable[[], None]:
    done = itertools.count()

    def tick() -> None:
        progress(min(next(done), steps), steps)

    tick()
    return tick


def _check_bounds(theta: Floats) -> None:
    if not (np.abs(theta) <= MAX_RATE).all():
        raise ValueError(
            "the inferred selection is beyond all bounds; are the times in generations?"
        )


def _suits_dense_fit(samples: Samples, features: Features) -> bool:
    cells, genomes = features.size**2, len(samples.genomes)
    return (
        features.size <= MAX_DENSE_UNKNOWNS
        and cells * (samples.replicates[-1] + 1) <= _MAX_DENSE_CELLS
        and cells * (len(samples.rows) + genomes / _GENOMES_PER_SAMPLE_COST) <= _MAX_DENSE_WORK
        and features.size * genomes <= _MAX_DENSE_VALUES
    )


def _spin_averages(samples: Samples) -> Averages:
    parts = (samples.genomes[:, part] for part in ridge.blocks(*samples.genomes.shape))
    averages = [samples.average(spins, spins != 0) for spins in parts]
    return Averages(*map(np.hstack, zip(*averages, strict=True)))


def _closeness_of_few(sequences: Sequences, series: Series, spins: Averages) -> float:
    """Return the closeness of the most variable sites, where not all pairs are in the fit."""
    sites = np.sort(np.argsort((spins.means**2).sum(axis=0), kind="stable")[:_SITES_FOR_CLOSENESS])
    samples = Samples([genomes[:, sites] for genomes in sequences.snapshots], series.timing)
    features = Features(len(sites), pairs=True)
    values = features.of(samples.genomes)
    return closeness(samples, features, values, samples.average(values, values != 0))


def _too_sparse(samples: Samples, spins: Averages) -> list[str]:
    changes = np.abs(spins.means[samples.steps + 1] - spins.means[samples.steps]) / 2
    enough = np.minimum(spins.counts[samples.steps], spins.counts[samples.steps + 1]) >= 10
    if not (count := np.count_nonzero(((changes > 0.9) & enough).any(axis=0))):
        return []
    return [
        f"at {count:,} of the sites an allele sweeps between two samples, so its selection may be "
        "much stronger than estimated"
    ]


def _assumptions(
    sequences: Sequences, rates: Model, N: float, origin: str, near: float, features: Features
) -> tuple[str, ...]:
    how = {
        "given": "as given",
        "fitted": "fitted to how the frequencies wander and erring low",
        "assumed": "the size of the largest sample, for want of a better figure",
    }[origin]
    size = "no drift" if math.isinf(N) else f"drift at N = {N:,.0f}, {how}"
    regime = "close to" if near > 0.7 else "far from" if near < 0.3 else "partly in"
    return (
        cautions.rates_are_inputs(sequences, rates) + " Times are in generations.",
        "The landscape is taken to be constant, and each replicate to be one mixed population. "
        "A field f is a selection coefficient of 2f for the + allele."
        + (" Couplings are taken to be 0." if features.size == features.L else ""),
        f"The errors allow for {size}.",
        f"The data are {regime} quasi-linkage equilibrium (closeness {near:.2f}, on a scale from 0 "
        "to 1), which this method does not need.",
    )


def _check_sites(sequences: Sequences, pairs: bool) -> None:
    if not sequences.L:
        reasons = "; ".join(f"{why}: {len(sites):,}" for why, sites in sequences.dropped.items())
        raise ValueError(f"inference needs a site that varies, and there is none ({reasons})")
    most = MAX_SITES_WITH_PAIRS if pairs else MAX_LOCI
    if most < sequences.L:
        raise ValueError(
            f"{sequences.L:,} sites are more than the limit of {most:,} for a series; keep fewer "
            f"({option('min_frequency')}), or fit no couplings ({option('fields_only')} or "
            f"{option('method', 'mpl')})"
        )


def _from_arrays(series: Sequence[Replicate]) -> Series:
    snapshots, timing = from_arrays(series)
    for snapshot in snapshots:
        if (wrong := (np.abs(snapshot) != 1) & (snapshot != 0)).any():
            raise ValueError(
                f"samples must hold +1, -1, or 0 for a missing call, got {snapshot[wrong][0]}"
            )
    if not any((snapshot < 0).any() for snapshot in snapshots):
        raise ValueError(
            "samples hold no -1; code the alleles as +1 and -1, since 0 is a missing call"
        )
    spins = tuple(snapshot.astype(np.int8, copy=False) for snapshot in snapshots)
    return Series(Sequences.from_arrays(spins), timing)


def _size_unknown_message() -> str:
    return f"the series is too short to fit the population size; give N ({option('N')})"
