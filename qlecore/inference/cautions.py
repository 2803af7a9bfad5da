"""What a user must know before trusting an inferred landscape."""

import math

import numpy as np
from scipy import special

from qlecore.data.sequences import Sequences
from qlecore.inference.drift import Drift
from qlecore.inference.regularisation import GENOMES_PER_LOCUS
from qlecore.inference.result import Inference
from qlecore.model import Model
from qlecore.option_names import option

_FEWEST_TO_SEE_CHANGE = 10


def assumptions(sequences: Sequences, rates: Model, drift: Drift | None = None) -> tuple[str, ...]:
    return (
        rates_are_inputs(sequences, rates) + " The couplings scale with them.",
        "The population is taken to be stationary and in quasi-linkage equilibrium.",
        *([_about_size(sequences, drift)] if drift else []),
        "Shared ancestry and population structure also make correlations. The sample is checked "
        "for both, but structure that is weak, or in only two sites, is read as couplings.",
    )


def rates_are_inputs(sequences: Sequences, rates: Model) -> str:
    return (
        f"The rates are inputs, not findings: mu = {rates.mu:g}, r = {rates.r:g} and "
        f"rho = {rates.rho:.12g} per {sequences.unit}."
    )


def _about_size(sequences: Sequences, drift: Drift) -> str:
    if math.isinf(drift.N):
        return "The errors allow for sampling and, since N is infinite, for no drift."
    origin = {
        "given": "as given.",
        "assumed": "the size of the sample, for want of a better figure.",
        "fitted": (
            "fitted to the median pair and erring low. If most pairs are coupled, the fit takes "
            f"their signal for drift; then give N ({option('N')})."
        ),
    }[drift.origin]
    shared = drift.origin == "given" and len(sequences.snapshots) > 1
    return f"The errors allow for sampling and for drift at N = {drift.N:,.0f}, {origin}" + (
        " The snapshots are taken to share their drift; if they are far apart in time, multiply "
        "N by their number."
        if shared
        else ""
    )


def warnings_about(result: Inference, *, steadied: bool, copies: float = 1.0) -> tuple[str, ...]:
    """Return the doubts about a result. `steadied`: the solve needed more damping than usual."""
    sequences = result.sequences
    found = list(sequences.notes)
    if sequences.size < GENOMES_PER_LOCUS * sequences.L:
        found.append(
            f"the sample is too small for its number of sites: {sequences.size:,} genomes for "
            f"{sequences.L:,} sites, where {GENOMES_PER_LOCUS * sequences.L:,} would be a start; "
            "most couplings are noise"
        )
    found += [f"no pair is tested, because {reason}" for reason in result.withheld]
    if result.N_origin == "fitted" and sequences.size / 4 > result.N and not result.withheld:
        found.append(
            f"the fitted N, {result.N:,.0f}, is far below the number of genomes: either drift is "
            "strong, or most pairs are coupled and the landscape comes out too flat; give N "
            f"({option('N')})"
        )
    if copies > 1:
        found.append(
            f"many genomes are copies of others, so the {sequences.size:,} count as "
            f"{sequences.size / copies:,.0f} in the errors"
        )
    found += _validity(result) + _movement(sequences) + unlinked_by_mistake(sequences, result.model)
    if steadied:
        found.append(
            "the correlations are too strong for the equations as they stand, so they were damped; "
            "the sizes of the couplings are not reliable"
        )
    if not result.withheld and np.abs(result.z).max() <= result.z_threshold:
        found.append(f"no pair stands out from the noise (|z| above {result.z_threshold:.1f})")
    return tuple(found)


def with_stars_withheld(sign: str, count: int) -> str:
    """Return the warning about a failed assumption that accounts for `count` stars."""
    stars = "1 star, which is" if count == 1 else f"{count:,} stars, which are"
    return f"{sign}; that would explain {stars} withheld" if count else sign


def _validity(result: Inference) -> list[str]:
    moments = result.moments
    if moments.validity <= 1:
        return []
    spread = np.sqrt(moments.cov.diagonal())
    mean_noise = math.sqrt(2 / math.pi / result.sequences.size)
    noise = mean_noise * (spread * (spread.sum() - spread)).max()
    return [
        f"the validity figure is {moments.validity:.2f}, over 1, so the population may be far "
        f"from quasi-linkage equilibrium (sampling noise alone gives about {noise:.2f})"
    ]


def _movement(sequences: Sequences) -> list[str]:
    """Test each site for one frequency in all the snapshots, by Pearson's χ²."""
    snapshots = [each for each in sequences.snapshots if len(each) >= _FEWEST_TO_SEE_CHANGE]
    if len(snapshots) < 2:
        return []
    called = np.array([np.count_nonzero(each, axis=0) for each in snapshots])
    sums = np.array([each.sum(axis=0) for each in snapshots])
    mean = sums.sum(axis=0) / np.maximum(called.sum(axis=0), 1)
    expected = called * (1 - mean**2)
    # Yates's correction, and one more copy of each allele, keep rare alleles from counting.
    excess = np.maximum(np.abs(sums - called * mean) - 1, 0)
    squares = (excess**2 / (expected + 4)).sum(axis=0)
    moved = np.count_nonzero(squares > special.chdtri(len(snapshots) - 1, 0.01 / sequences.L))
    if not moved:
        return []
    return [
        f"at {moved:,} of the sites, frequencies differ between the snapshots by more than "
        f"sampling explains; if this is a time series, give the times ({option('times')} or "
        f"{option('sample_sheet')})"
    ]


def unlinked_by_mistake(sequences: Sequences, rates: Model) -> list[str]:
    if rates.L < 2:
        return []
    gap, rho, unit = float(np.median(rates.gaps)), rates.rho, sequences.unit
    if gap < 10 or rho == 0 or rho**gap > 0.01:
        return []
    return [
        f"rho is per {unit} and neighbouring sites are typically {gap:,.0f} apart, so "
        f"rho = {rho:.12g} leaves them unlinked; for c crossovers per {unit} in one outcrossing, "
        "use rho = exp(-2c)"
    ]
