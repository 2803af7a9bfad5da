"""A landscape with standard errors, from a sample of genomes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.data.alignment import Alignment
from qlecore.data.landscape import Landscape
from qlecore.data.sequences import Sequences, checked_genomes
from qlecore.inference import cautions, structure
from qlecore.inference.applicability import reasons_to_withhold
from qlecore.inference.drift import checked_size, decay_rates, find_drift
from qlecore.inference.equations import METHODS, WELL_CONDITIONED, Equations, check_rates
from qlecore.inference.from_moments import check_variation
from qlecore.inference.jackknife import MOST_SITES_IN_FULL, sampling_errors, solves_needed
from qlecore.inference.regularisation import damping_for, shrink, with_enough_damping
from qlecore.inference.result import Inference
from qlecore.inference.sample import Sample
from qlecore.inference.stars import verdict
from qlecore.moments import Moments
from qlecore.option_names import option

MIN_GENOMES = 10
MAX_SITES = 1000
RESAMPLES = 100

Progress = Callable[[int, int], object]


def infer_from_genomes(
    genomes: Sequences | ArrayLike | Sequence[ArrayLike],
    *,
    mu: float,
    r: float,
    rho: float,
    N: float | None = None,
    circular: bool = False,
    method: str = "closure",
    positions: ArrayLike | None = None,
    length: float | None = None,
    regularise: bool = True,
    resamples: int = RESAMPLES,
    seed: int = 0,
    progress: Progress | None = None,
) -> Inference:
    """Infer the landscape, with standard errors that allow for sampling and for drift.

    Args:
        genomes: The result of `read_sequences`, an (n, L) array of ±1, or a list of such snapshots.
        mu: Flips per locus and generation.
        r: Outcrossings per individual and generation.
        rho: Linkage, 0 to 1, per unit of position.
        N: The effective population size; infinity means no drift. By default it is fitted, which
            takes most pairs to be uncoupled.
        circular: Whether the chromosome is a circle, for recombination.
        method: As for `infer`.
        positions: Of the L loci, shape (L,), in place of the data's own.
        length: Of a circular chromosome, in the unit of the positions.
        regularise: Whether the result's landscape draws noisy couplings towards zero.
        resamples: Into how many random groups the genomes fall; each is left out once.
        seed: Fixes those groups.
        progress: Called with (done, total) as the work goes on; what it raises ends the work.

    Raises:
        ValueError: The sample cannot determine a landscape, or a value is out of range.

    >>> genomes = [[1, 1]] * 300 + [[1, -1], [-1, 1]] * 200 + [[-1, -1]] * 300
    >>> best = infer_from_genomes(genomes, mu=0.05, r=1.0, rho=0.0, N=10_000).pairs(1)[0]
    >>> round(best.coupling, 3), round(best.error, 2)
    (0.146, 0.02)
    """
    checks.choice("method", method, METHODS)
    regularise = checks.flag("regularise", regularise)
    resamples = checks.integer("resamples", resamples, 10, 10_000)
    seed = checks.integer("seed", seed)
    N = checked_size(N)
    if isinstance(genomes, Alignment):
        raise ValueError("genomes must have two alleles; an Alignment goes to infer_from_alignment")
    sequences = genomes if isinstance(genomes, Sequences) else _from_arrays(genomes)
    _check_size(sequences)
    L = sequences.L
    sequences, flat = flat_landscape(sequences, positions, length)
    rates = flat.model(mu=mu, r=r, rho=rho, circular=circular)
    check_rates(rates)
    sample = Sample(sequences.snapshots)
    check_variation(sample.cov)
    resamples = min(resamples, sample.size)
    report = progress or (lambda done, total: None)
    usual_damping = damping_for(L, sample.free_size) if regularise else 0.0
    solves = solves_needed(L, resamples)
    drift = find_drift(sample, rates, N)
    withheld = reasons_to_withhold(sample, rates, drift, sequences.names)
    is_large = L > MOST_SITES_IN_FULL
    effort: dict[str, Any] = {"iterations": WELL_CONDITIONED} if regularise else {}
    if is_large:
        effort |= {"tolerance": 1e-5, "tick": lambda: report(0, solves)}

    def solve(damping: float) -> Inference:
        report(0, solves)
        equations = Equations(sample.mean, sample.cov, rates, method, damping)
        couplings = equations.couplings(**effort)
        least = equations.chance_errors(couplings, np.maximum(sample.pair_counts, 1))
        field_errors, errors, freedom = sampling_errors(
            sample,
            equations,
            couplings,
            least,
            groups=resamples,
            seed=seed,
            solved=lambda done: report(done, solves),
        )
        of_drift, measured_share = drift.widen(errors, least, rates, sample.pair_counts)
        errors = np.sqrt(errors**2 + of_drift)
        # Drift moves an allele's mean as much as a sample of 4Nμ does.
        fields_drift = equations.field_variances(of_drift, 4 * drift.N * (rates.mu or 1))
        best = shrink(couplings, errors) if regularise else couplings
        fields, caution = equations.fields(best), verdict(withheld)
        landscape = replace(flat, fields=fields, couplings=best, circular=circular, caution=caution)
        result = Inference(
            method=method,
            landscape=landscape,
            model=rates.replace(fields=landscape.fields, couplings=best),
            couplings=couplings,
            coupling_errors=errors,
            fields=equations.fields(couplings),
            field_errors=np.sqrt(field_errors**2 + fields_drift),
            resamples=resamples,
            seed=seed,
            sequences=sequences,
            moments=Moments(sample.mean, sample.cov),
            warnings=(),
            assumptions=cautions.assumptions(sequences, rates, drift),
            N=drift.N,
            N_origin=drift.origin,
            withheld=withheld,
            freedom=freedom / measured_share**2,  # after Satterthwaite
        )
        warnings = cautions.warnings_about(
            result, steadied=damping > usual_damping, copies=drift.copies
        )
        return _checked_for_two_parts(replace(result, warnings=warnings))

    return with_enough_damping(solve, usual_damping, hurry=is_large) if regularise else solve(0.0)


def _checked_for_two_parts(result: Inference) -> Inference:
    """Withhold the stars of an axis that is too narrow or weak to rule out the whole test."""
    if result.withheld:
        return result
    spread, threshold = np.sqrt(result.moments.cov.diagonal()), result.z_threshold
    slopes = np.nan_to_num(decay_rates(result.model), posinf=0) / np.outer(spread, spread)
    estimates = (result.couplings, result.coupling_errors)
    axis = structure.find_axis(*estimates, slopes, result.sequences.size)
    if axis is None:
        return result
    explained = result.significant & structure.falls_short(*estimates, axis.couplings, threshold)
    if not (explained.any() or axis.is_clear):
        return result
    warning = cautions.with_stars_withheld(axis.sign(result.sequences.names), explained.sum() // 2)
    return replace(result, explained=explained, warnings=(*result.warnings, warning))


def flat_landscape(
    sequences: Sequences, positions: ArrayLike | None, length: float | None
) -> tuple[Sequences, Landscape]:
    """Return the data with the caller's positions, and a landscape of zeros on their sites."""
    L = sequences.L
    if positions is not None:
        positions = checks.array("positions", positions, (L,))
        sequences = replace(sequences, positions=positions, length=None, unit="unit of position")
    length = sequences.length if length is None else length
    return sequences, Landscape(
        np.zeros(L), np.zeros((L, L)), sequences.names, sequences.positions, length=length
    )


def _from_arrays(genomes: ArrayLike | Sequence[ArrayLike]) -> Sequences:
    listed = isinstance(genomes, list | tuple) and len(genomes) > 0 and np.ndim(genomes[0]) == 2
    stacked = isinstance(genomes, np.ndarray) and genomes.ndim == 3 and len(genomes) > 0
    parts = list(genomes) if listed or stacked else [genomes]  # type: ignore[arg-type]
    snapshots = tuple(checked_genomes(part).astype(np.int8, copy=False) for part in parts)  # type: ignore[arg-type]
    widths = sorted({snapshot.shape[1] for snapshot in snapshots})
    if len(widths) > 1:
        raise ValueError(f"genomes must have the same loci in every snapshot, got {widths} loci")
    return Sequences.from_arrays(snapshots)


def _check_size(sequences: Sequences) -> None:
    size, files = sequences.size, len(sequences.snapshots)
    if size < MIN_GENOMES:
        raise ValueError(
            f"{size} genomes of {sequences.sites_read:,} sites are too few to infer from: it takes "
            f"at least {MIN_GENOMES}, and hundreds or thousands to see a coupling"
        )
    if size - files + 1 < MIN_GENOMES:
        raise ValueError(
            f"{size:,} genomes in {files:,} snapshots are too few in each: correlations are "
            "measured within a snapshot, so put genomes sampled together in one file"
        )
    if sequences.L < 2:
        reasons = "; ".join(f"{why}: {len(sites):,}" for why, sites in sequences.dropped.items())
        raise ValueError(
            f"inference needs at least 2 sites that vary, got {sequences.L} of "
            f"{sequences.sites_read:,}" + (f" ({reasons})" if reasons else "")
        )
    if sequences.L > MAX_SITES:
        raise ValueError(
            f"{sequences.L:,} sites are more than the limit of {MAX_SITES:,} for inference; raise "
            f"the least minor allele frequency ({option('min_frequency')}) or take a shorter "
            "region"
        )
