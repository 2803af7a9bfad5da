"""What a result from allele counts rests on, and the signs that its data break that."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from qlecore.arrays import Ints
from qlecore.data.counts import AlleleCounts
from qlecore.inference.counts.noise import Noise
from qlecore.inference.counts.result import CountInference
from qlecore.option_names import option

_LINKAGE_IS_UNSEEN = (
    "Allele counts do not show linkage. A site that stands out may only be carried along by a "
    "selected neighbour, which need not be in the data, and its field includes theirs."
)
_ABSURD_SIZE = 10
_PLAIN_CHANGE, _PLAIN_DEPTH = 0.7, 10
# A neutral site has a |z| under the first of these with the second for its chance.
_QUIET_Z, _QUIET_SHARE = 0.5, 0.38
_FEWEST_HITS = 5
_LISTED_SITES = 3


def withheld(N_origin: str, fit: Noise) -> tuple[str, ...]:
    reasons = []
    if N_origin == "assumed":
        reasons.append(
            "there are too few sites and samples to fit the population size; "
            f"give N ({option('N')})"
        )
    if fit.doubts_mu:
        reasons.append(
            f"the data fit far better with no mutation, and too high a μ ({option('mu')}) makes "
            "rare alleles seem selected against"
        )
    return tuple(reasons)


def doubts(
    result: CountInference, fit: Noise, fitted: set[str], telling: Ints, *, copies: int
) -> Iterator[str]:
    """Yield the warnings. `fitted` names the rates that were fitted to the `telling` sites."""
    if copies:
        yield (
            f"{copies:,} samples have the same counts as one of another replicate, so they are "
            "taken for copies, and share their depth"
        )
    if result.failed:
        yield (
            f"the search failed at {_listed(result.data, np.array(result.failed))}, so the "
            "estimate or the interval there is not to be trusted"
        )
    if fit.is_linked:
        yield _linkage_message(result, fit)
    elif fit.better_N:
        yield (
            f"the frequencies wander as at N = {fit.better_N:,.0f}, more than the N given allows, "
            f"so stars may be false; leave out N ({option('N')}) to have it fitted"
        )
    elif "drift" in fitted and _are_chosen_hits(result, telling):
        yield (
            "hardly any site looks neutral, as in a list of chosen hits. Such data cannot give N, "
            f"and the fitted {result.N:,.0f} may be far too small; give N ({option('N')}), or add "
            "the other sites"
        )
    yield from _explained_away(result, fitted)


def _linkage_message(result: CountInference, fit: Noise) -> str:
    cause = (
        "as in a clonal population, where new alleles sweep or are overtaken. A star then marks a "
        "lineage that rose, and the allele may only ride with it"
        if fit.is_clonal
        else "as in one linked region, so the stars are no independent findings"
    )
    if result.N_origin == "fitted":
        source = " to the median sweep" * fit.is_clonal
        cause += (
            f". Such data cannot give N: the {result.N:,.0f} fitted{source} also counts the pull "
            f"of linked sites, which can hide selection; give N ({option('N')}) from elsewhere"
        )
    elif fit.better_N:
        cause += f". They wander as much as drift at N = {fit.better_N:,.0f} would make them"
    return f"the sites move together, {cause}"


def _are_chosen_hits(result: CountInference, telling: Ints) -> bool:
    z = np.abs(result.field_z[telling])
    if len(z) >= _FEWEST_HITS and np.mean(z > result.z_threshold) > 0.5:
        return True
    quiet = np.count_nonzero(z < _QUIET_Z)
    return bool(quiet < 0.1 * len(z) and special.bdtr(quiet, len(z), _QUIET_SHARE) < 1e-3)


def _explained_away(result: CountInference, fitted: set[str]) -> Iterator[str]:
    """Say where a fitted size is absurd, or is what keeps a plain change from its star."""
    sizes = {}
    if "drift" in fitted:
        sizes[f"N = {result.N:,.0f}"] = result.N, option("N")
    if "pooling" in fitted and math.isfinite(result.pool_size):
        sizes[f"pools of {result.pool_size:,.0f} genomes"] = result.pool_size, option("pool_size")
    for words, (size, flag) in sizes.items():
        if size < _ABSURD_SIZE:
            yield (
                f"the fit needs {words}, which is hardly real: the counts jump more than the model "
                f"can explain. Check the times and the replicates, or give the size ({flag})"
            )
    hidden = np.flatnonzero(_change_plainly(result.data) & ~result.significant_fields)
    if sizes and len(hidden) and not result.withheld:
        flags = " and ".join(flag for _, flag in sizes.values())
        yield (
            f"the frequency changes by over {_PLAIN_CHANGE:g} at {_listed(result.data, hidden)}, "
            f"but that earns no star with the fitted {' and '.join(sizes)}; if you know better, "
            f"say so ({flags})"
        )


def _change_plainly(data: AlleleCounts) -> np.ndarray:
    """Return which sites differ greatly between the replicates' first and last samples."""
    frequencies, is_seen = [], np.ones(data.L, bool)
    for beside in ({"prepend": -1}, {"append": -1}):
        ends = np.flatnonzero(np.diff(data.timing.replicates, **beside))  # type: ignore[call-overload]
        plus, both = data.counts[ends].sum(axis=0), data.depths[ends].sum(axis=0)
        frequencies.append(plus / np.maximum(both, 1))
        is_seen &= both >= _PLAIN_DEPTH
    return is_seen & (np.ptp(frequencies, axis=0) > _PLAIN_CHANGE)


def _listed(data: AlleleCounts, sites: Ints) -> str:
    names = ", ".join(data.names[k] for k in sites[:_LISTED_SITES])
    more = len(sites) - _LISTED_SITES
    return names + (f" and {more:,} more" if more > 0 else "")


def assumptions(result: CountInference, fitted: set[str]) -> tuple[str, ...]:
    how = {
        "given": "as given",
        "fitted": "fitted to how the frequencies wander",
        "assumed": "the greatest depth, for want of a better figure",
    }[result.N_origin]
    drift = "no drift" if math.isinf(result.N) else f"drift at N = {result.N:,.0f}, {how}"
    sampling = f"Each read counts as a genome of its own ({option('pool_size')} says otherwise)."
    if math.isfinite(result.pool_size):
        why = "to fit the scatter beyond their depths" if "pooling" in fitted else "as given"
        sampling = (
            f"The reads are taken to come from pools of {result.pool_size:,.0f} genomes, {why}."
        )
    if result.read_error:
        why = "to fit the stray reads of lost alleles" if "error" in fitted else "as given"
        sampling += f" One read in {1 / result.read_error:,.0f} is taken to be wrong, {why}."
    return (
        _LINKAGE_IS_UNSEEN,
        f"μ = {result.mu:g} per site and generation is an input. Times are in generations.",
        "Selection is taken to be constant, and each replicate to be one mixed population. "
        + result.fitness.note,
        f"The errors allow for the depth of each sample, and for {drift}. {sampling}",
    )
