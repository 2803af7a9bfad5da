"""The mark that a population in two parts leaves on the couplings.

If the parts' means differ by 2d_i, each pair has a covariance d_i d_j that recombination does not
wear down. That is read as couplings which all follow one axis.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlecore.arrays import Floats

_MOST_SITES, _MOST_NAMED = 50, 5
_FIT_ROUNDS = 30
_LARGEST_LOADING = 2.0
# Of the χ² beyond noise at its leading sites, an axis must explain this share.
_LEAST_SHARE = 0.8
_CLEAR = 2.0  # times the evidence that withholds a star
# Three pairs past this |z|, among three sites and with the signs of an axis, are evidence too.
_CLOSING_Z = 2.5


class Axis(NamedTuple):
    """The (L, L) couplings that two parts would feign, and the sites that differ most.

    is_clear: whether the evidence is worth a warning even if it explains no star.
    """

    couplings: Floats
    sites: list[int]
    is_clear: bool

    def sign(self, names: tuple[str, ...]) -> str:
        """Return what was seen, as a clause for the user."""
        *first, last = (names[site] for site in self.sites)
        return (
            f"{', '.join(first)} and {last} vary together along one axis, as they do in a "
            "population in two parts (if so, infer from each subpopulation alone)"
        )


def find_axis(couplings: Floats, errors: Floats, slopes: Floats, genomes: int) -> Axis | None:
    """Fit f_ij = slopes_ij d_i d_j; return it if it explains more than a few couplings would.

    The matrices are (L, L), with errors of 0 on the diagonal. genomes: how many they rest on.
    """
    weights = np.divide(1, errors, out=np.zeros_like(errors), where=errors > 0)
    sites = np.argsort(-((couplings * weights) ** 2).sum(axis=1), kind="stable")[:_MOST_SITES]
    if (L := len(sites)) < 3:
        return None
    chosen, upper = np.ix_(sites, sites), np.triu_indices(L, 1)
    z = (couplings * weights)[chosen]
    fit = _rank_one(z, (slopes * weights)[chosen])
    strengths = (fit**2).sum(axis=1)
    order = np.argsort(-strengths, kind="stable")
    leading = order[: max(np.count_nonzero(strengths > strengths.max() / 4), 3)]
    squares, left = z[upper] ** 2, (z - fit)[upper] ** 2
    near = np.isin(upper, leading).any(axis=0)
    if (squares - left)[near].sum() < _LEAST_SHARE * (squares[near] - 1).sum():
        return None

    # Correlated errors raise the opposite edge of the spectrum too; few genomes raise this one.
    opposite = np.linalg.eigvalsh(z - fit)[0] ** 2 / (3 * L)
    noise = max(left.sum() / max(len(left) - L, 1), opposite, 1) * (1 + math.sqrt(L / genomes)) ** 2
    # Any two or three couplings that share sites fit an axis, so the largest are no evidence.
    # Noise gives an axis a χ² of up to 2L (Wigner's edge), of which those three hold 8 or more.
    gain = (squares - left).sum() - np.sort(squares)[-3:].sum()
    evidence = gain / noise / max(2 * L - 8, 12)
    triangle = z[order[:3], np.roll(order[:3], 1)]
    if evidence < 1 and not (triangle.prod() > 0 and np.abs(triangle).min() > _CLOSING_Z):
        return None
    feigned = np.zeros_like(couplings)
    feigned[chosen] = fit * errors[chosen]
    return Axis(feigned, sorted(sites[leading[:_MOST_NAMED]].tolist()), bool(evidence > _CLEAR))


def falls_short(
    estimates: Floats, errors: Floats, feigned: Floats, threshold: float
) -> NDArray[np.bool_]:
    """Return which estimates would earn no star without the part of them that is `feigned`."""
    return np.sign(estimates) * (estimates - feigned) <= threshold * errors


def _rank_one(z: Floats, slopes: Floats) -> Floats:
    d = 0.3 * np.linalg.eigh(z)[1][:, -1]
    for _ in range(_FIT_ROUNDS):
        best = (z * slopes) @ d / np.maximum(slopes**2 @ d**2, 1e-300)
        # A whole step would swing between two scales.
        d = (d + np.clip(best, -_LARGEST_LOADING, _LARGEST_LOADING)) / 2
    return slopes * np.outer(d, d)
