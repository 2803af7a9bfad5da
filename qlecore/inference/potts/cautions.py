"""What a result from an alignment rests on, and the signs that its data break that."""

import math

from qlecore.data.alignment import Alignment
from qlecore.inference.potts.regularisation import Fit
from qlecore.inference.regularisation import GENOMES_PER_LOCUS
from qlecore.option_names import option

NOT_ONE_POPULATION = (
    "A real family of proteins or RNAs is not one stationary population: its sequences come from "
    "many species and share ancestors. There the scores may point to contacts, but the couplings "
    "are no fitness."
)
OUT_OF_RANGE = (
    "The sites are so strongly correlated that the solve needed more damping than the noise calls "
    "for. That is outside the closure's range, and DCA may rank better."
)


def assumptions(
    method: str, fit: Fit | None, size: float, identity: float | None, *, has_rates: bool
) -> tuple[str, ...]:
    weights = (
        "Every sequence counts once."
        if identity is None
        else f"Sequences that are at least {identity * 100:g}% identical share one weight, which "
        f"leaves {size:,.0f} effective sequences."
    )
    stationary = f"The closure describes one stationary population. {NOT_ONE_POPULATION}"
    if fit is None:
        closure = "The closure's score takes sites to be unlinked and mutation to be rare."
        ridge = (
            "Pairs are ranked by the inverse of the covariance matrix with a ridge, which does "
            "better than the closure on real families. "
        )
        how = closure if method == "closure" else ridge + closure
        return stationary, f"No rates were given, so there is no landscape. {how}", weights
    drift = (
        f"drift at N = {fit.drift.N:,.0f}" if math.isfinite(fit.drift.N) else "no drift"
    ) + f" ({fit.drift.origin})"
    rates = (
        "The couplings come out in proportion to the rates given."
        if has_rates
        else "No rates were given, so sites are taken to be unlinked and mutation to be rare. "
        "Scores and N are then for r = 1, and there is no landscape."
    )
    return (
        stationary,
        rates,
        weights,
        f"Couplings are drawn towards zero for sampling and {drift}. The pseudocount is "
        f"{fit.pseudocount:.2g}, and the damping {fit.damping:.2f}.",
    )


def warnings_about(
    alignment: Alignment,
    fit: Fit | None,
    size: float,
    *,
    is_weighting_withheld: bool,
    is_N_given: bool,
) -> tuple[str, ...]:
    warnings = list(alignment.notes)
    if size < GENOMES_PER_LOCUS * alignment.L:
        warnings.append(
            f"The sample is small: {size:,.0f} effective sequences for {alignment.L:,} sites. "
            f"Under {GENOMES_PER_LOCUS} a site, expect many of the best pairs to be noise."
        )
    if is_weighting_withheld:
        warnings.append(
            "The sequences are nearly all alike, as in one population, or the sites are few. So "
            "near-duplicates are not weighted down; to force it, give an identity "
            f"({option('identity')})."
        )
    if is_N_given and not fit:
        warnings.append(f"Without rates, the ranking has no use for N ({option('N')}).")
    if fit and fit.is_steadied:
        warnings.append(OUT_OF_RANGE)
    return tuple(warnings)
