"""Ranked pairs and a landscape, from an alignment with all its letters."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore.arrays import Floats
from qlecore.chromosome.positions import gaps_between
from qlecore.data.alignment import MISSING, Alignment
from qlecore.data.landscape import Landscape
from qlecore.inference.drift import checked_size
from qlecore.inference.equations import METHODS
from qlecore.inference.potts import cautions, sample
from qlecore.inference.potts.from_moments import check_inference_size, flat_model
from qlecore.inference.potts.regularisation import regularised
from qlecore.inference.potts.result import AlignmentInference
from qlecore.inference.potts.scores import contact_scores, dca_scores, letters_besides_gap, ranking
from qlecore.option_names import option
from qlecore.potts.model import CONTACT_SEPARATION

MIN_SEQUENCES = 10
# The limit of quasi-linkage equilibrium, in which couplings are in units of r.
_WITHOUT_RATES = {"mu": 0.0, "r": 1.0, "rho": 0.0}
RIDGE = "ridge"
_STAGES = 6


def infer_from_alignment(
    alignment: Alignment,
    *,
    mu: float | ArrayLike | None = None,
    r: float | None = None,
    rho: float | None = None,
    N: float | None = None,
    circular: bool = False,
    method: str | None = None,
    identity: float | str | None = "auto",
    separation: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> AlignmentInference:
    """Rank the pairs of sites by their couplings, with all letters, and with DCA beside it.

    The closure describes one stationary population, which a real family of sequences is not. Give
    μ, r and ρ together to get a landscape. Without them pairs are only ranked, by the method that
    does best on real families, and the closure's score stands beside that.

    Args:
        alignment: From `read_alignment` or `Alignment.from_array`, with L × A up to 6,400.
        mu: The rate of leaving an allele, per site and generation, or a matrix of rates.
        r: Outcrossings per individual and generation.
        rho: Linkage, 0 to 1, per column.
        N: The effective population size; infinity means no drift. By default it is fitted, which
            takes most pairs to be uncoupled. Without rates, only "first-order" and "kns" use it.
        circular: Whether the chromosome is a circle, for recombination.
        method: One of those of `infer`, or without rates "ridge". By default it is "closure" with
            rates, and "ridge" without.
        identity: Sequences that agree at this share of the sites share one weight; None weights
            all alike. "auto" is 0.8, or None for what looks like one population.
        separation: The fewest columns between the sites of a pair that is ranked. By default 5 for
            a protein, whose neighbours along the chain always touch, and else 1. Sites of two
            chains are always ranked.
        progress: Called with (done, total) as the work goes on; what it raises ends the work.

    Raises:
        ValueError: The sample is too small or too large, or a value is out of range.

    >>> genomes = np.random.default_rng(1).integers(0, 4, (2000, 8))
    >>> genomes[:500, 6] = genomes[:500, 2]
    >>> result = infer_from_alignment(Alignment.from_array(genomes, alleles=4))
    >>> result.pairs(1)[0][:4]
    (2, 6, 'site3', 'site7')
    """
    if not isinstance(alignment, Alignment):
        raise ValueError(
            "alignment must be an Alignment, from read_alignment or Alignment.from_array, "
            f"got {type(alignment).__name__}"
        )
    N, identity = checked_size(N), sample.checked_identity(identity)
    if separation is None:
        separation = CONTACT_SEPARATION if alignment.alleles in (20, 21) else 1
    separation = checks.integer("separation", separation, 1)
    given = checked_rates(mu=mu, r=r, rho=rho)
    method = method or ("closure" if given else RIDGE)
    checks.choice("method", method, METHODS if given else (RIDGE, *METHODS))
    _check_size(alignment)
    check_inference_size(alignment.L, alignment.alleles)
    report = progress or (lambda done, total: None)

    asked = identity
    weights, identity = _weighted(alignment, asked, lambda: report(0, _STAGES))
    size = float(weights.sum())
    _check_effective_size(size, identity)
    report(1, _STAGES)
    moments, counts = sample.weighted_moments(alignment, weights)
    report(2, _STAGES)
    fit = ranks = landscape = model = None
    if given or method not in (RIDGE, "closure"):
        gaps = gaps_between(alignment.positions, alignment.sites_read, circular)
        rates = flat_model(
            alignment.L, alignment.alleles, **given or _WITHOUT_RATES, circular=circular, gaps=gaps
        )
        tick = partial(report, 3, _STAGES)
        fit = regularised(moments, rates, method, size=size, pair_counts=counts, N=N, tick=tick)
        scores = contact_scores(fit.couplings)
    else:
        letters, tick = letters_besides_gap(alignment.alleles), partial(report, 4, _STAGES)
        ranks = ranking(_with_missing_as_gaps(alignment, weights, moments), size, letters, tick)
        scores = ranks.by_ridge if method == RIDGE else ranks.by_closure
    report(5, _STAGES)
    of_dca = dca_scores(moments)
    if given and fit:
        model = rates.replace(fields=fit.fields, couplings=fit.couplings)
        landscape = Landscape(
            model.fields,
            model.couplings,
            alignment.names,
            alignment.positions,
            length=alignment.sites_read,
            circular=circular,
            caution=cautions.OUT_OF_RANGE if fit.is_steadied else None,
        )
    report(_STAGES, _STAGES)
    return AlignmentInference(
        method=method,
        scores=scores,
        dca_scores=of_dca,
        closure_scores=ranks.by_closure if ranks else scores if method == "closure" else None,
        ridge=ranks.ridge if ranks and method == RIDGE else None,
        separation=separation,
        landscape=landscape,
        model=model,
        alignment=alignment,
        weights=weights,
        identity=identity,
        moments=moments,
        pseudocount=fit.pseudocount if fit else 0.0,
        damping=fit.damping if fit else 0.0,
        N=fit.drift.N if fit else N or math.inf,
        N_origin=fit.drift.origin if fit else "given" if N else "assumed",
        warnings=cautions.warnings_about(
            alignment,
            fit,
            size,
            is_weighting_withheld=asked is not None and identity is None,
            is_N_given=N is not None,
        ),
        assumptions=cautions.assumptions(method, fit, size, identity, has_rates=bool(given)),
    )


def _with_missing_as_gaps(
    alignment: Alignment, weights: Floats, moments: potts.Moments
) -> potts.Moments:
    """Return the moments in which a missing call is the gap, which is added if there is none."""
    is_missing = alignment.genomes == MISSING
    if not is_missing.any():
        return moments
    gap = letters_besides_gap(alignment.alleles)
    filled = replace(
        alignment,
        genomes=np.where(is_missing, np.int8(gap), alignment.genomes),
        letters=alignment.letters[:gap] + "-",
    )
    return sample.weighted_moments(filled, weights)[0]


def checked_rates(**rates: Any) -> dict[str, Any]:
    """Return all of them, or none."""
    missing = [name for name, rate in rates.items() if rate is None]
    if 0 < len(missing) < len(rates):
        raise ValueError(
            f"{missing[0]} is missing: give mu, r and rho together, or none to only rank the pairs"
        )
    return {} if missing else rates


def _weighted(
    alignment: Alignment, asked: float | str | None, tick: Callable[[], object]
) -> tuple[Floats, float | None]:
    """Return the sequences' weights, and the identity behind them."""
    if asked is not None:
        identity = sample.USUAL_IDENTITY if isinstance(asked, str) else asked
        weights = sample.sequence_weights(alignment.genomes, identity, tick)
        if asked == identity or not sample.is_one_population(alignment, weights, identity):
            return weights, identity
    return np.ones(alignment.size), None


def _check_size(alignment: Alignment) -> None:
    if alignment.size < MIN_SEQUENCES:
        raise ValueError(
            f"{alignment.size} sequences are too few to infer from: it takes at least "
            f"{MIN_SEQUENCES}, and thousands to see a coupling"
        )
    genomes = alignment.genomes
    varying = np.count_nonzero(((genomes >= 0) & (genomes != genomes.max(axis=0))).any(axis=0))
    if varying < 2:
        reasons = "".join(f" ({why}: {len(lost):,})" for why, lost in alignment.dropped.items())
        raise ValueError(
            f"inference needs at least 2 sites that vary, got {varying} of "
            f"{alignment.sites_read:,}{reasons}"
        )


def _check_effective_size(size: float, identity: float | None) -> None:
    if identity is not None and size < MIN_SEQUENCES - 1e-9:
        raise ValueError(
            f"at {identity * 100:g}% identity the sequences count as only {size:.3g}, and it "
            f"takes at least {MIN_SEQUENCES}; raise the identity ({option('identity')}), or "
            "weight all alike"
        )
