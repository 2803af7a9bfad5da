"""Noticing samples whose haplotypes are copies of each other: haploid isolates, inbred lines."""

import math

import numpy as np

from qlecore.arrays import Floats
from qlecore.data.series import Codes

_LEAST_INBREEDING = 0.1
_LEAST_Z = 3.0
_MOST_SITES = 5000


def inbreeding(codes: Codes) -> float:
    """Return Wright's F for (sites, samples, ploidy) calls, or 0 unless it is clearly above 0.

    Under random mating, F at one site has a standard error of 1/√samples. Linked sites may all
    say the same, so that is the error taken for them together.
    """
    if codes.shape[2] < 2:
        return 0.0
    seen = expected = 0.0
    samples = 0
    for site in codes[:: len(codes) // _MOST_SITES + 1]:
        whole = site[(site[:, :2] > 0).all(axis=1), :2]
        counts = np.bincount(whole.ravel())
        if np.count_nonzero(counts) > 1:
            seen += np.count_nonzero(whole[:, 0] != whole[:, 1])
            expected += (whole.size**2 - counts @ counts) / (whole.size - 1) / 2
            samples = max(samples, len(whole))
    if not expected:
        return 0.0
    share = 1 - seen / expected
    is_clear = share > max(_LEAST_INBREEDING, _LEAST_Z / math.sqrt(samples))
    return share if is_clear or (not seen and expected > _LEAST_Z**2) else 0.0


def worth_of_samples(codes: Codes) -> tuple[Floats, str]:
    """Return what a copy of an allele counts for in each sample, and a remark if any is not 1.

    Ancient DNA mixes true diploids with samples of one read a site that are written as homozygous.
    """
    worth = np.ones(codes.shape[1])
    if not (share := inbreeding(codes)):
        return worth, ""
    is_called = (codes > 0).all(axis=2)
    is_diploid = (is_called & (codes[..., 0] != codes[..., 1])).any(axis=0)
    is_haploid = is_called.any(axis=0) & ~is_diploid
    if is_diploid.any() and is_haploid.any() and not inbreeding(codes[:, is_diploid]):
        worth[is_haploid] = 0.5
        return worth, (
            f"{is_haploid.sum():,} of the {len(worth):,} samples are never heterozygous, so they "
            "count as one genome each, and the others as two"
        )
    worth[is_haploid | is_diploid] = 1 / (1 + share)
    return worth, (
        f"the samples are haploid or inbred ({share:.0%} of the heterozygous calls expected "
        f"are absent), so each counts as {2 / (1 + share):.2g} genomes"
    )
