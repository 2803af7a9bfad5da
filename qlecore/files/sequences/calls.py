"""What every sequence reader returns: the allele of each genome at each site."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qlecore.arrays import Floats, Ints
from qlecore.files.source import Source

Codes = NDArray[np.uint8]


@dataclass
class Calls:
    """The files' alleles, before any filter.

    snapshots: for each file, (genomes, sites) small codes, with 0 for missing.
    positions: (sites,), never falling. site_name(site) and allele_name(site, code) give labels.
    plus_code: the allele that the files themselves mark as +, if they do.
    skipped: sites that the format rules out, by reason.
    """

    kind: str
    unit: str
    snapshots: list[Codes]
    positions: Floats
    length: float | None
    site_name: Callable[[int], str]
    allele_name: Callable[[int, int], str]
    plus_code: int | None = None
    skipped: dict[str, Ints] = field(default_factory=dict)


def check_size(source: Source, genomes: int, sites: int, line: int | None = None) -> None:
    """Refuse data past the limits. `genomes` includes those of earlier files."""
    source.check_count(genomes, source.limits.genomes, "genomes", line)
    source.check_count(sites, source.limits.sites, "sites", line)
    source.check_count(genomes * sites, source.limits.calls, "calls (genomes × sites)", line)


def numbered_site(site: int) -> str:
    return f"site{site + 1}"
