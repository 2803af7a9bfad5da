"""All that one inference found."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import special

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.files.landscapes import Landscape
from qlecore.files.sequences import Sequences
from qlecore.files.tables.spreadsheet import write_csv
from qlecore.files.target import Target
from qlecore.model import Model
from qlecore.moments import Moments


class Pair(NamedTuple):
    """One row of the ranked table. `i` and `j` count the loci kept, from 0.

    plus_i, plus_j: the alleles coded +; a positive coupling favours having both or neither.
    low, high: the 95% interval of `coupling`. z: the coupling over its standard error.
    regularised: the value in the landscape.
    """

    i: int
    j: int
    name_i: str
    name_j: str
    plus_i: str
    plus_j: str
    coupling: float
    error: float
    low: float
    high: float
    z: float
    regularised: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inference:
    """What `infer_from_genomes` returns.

    landscape, model: the best guess to simulate, with noisy couplings drawn towards zero.
    couplings, coupling_errors (L, L), fields, field_errors (L,): the estimates before that, with
    their standard errors. sequences: the data, with what was dropped and why.
    warnings: doubts about this sample. assumptions: what every result rests on. Show both.
    """

    method: str
    landscape: Landscape
    model: Model
    couplings: Floats
    coupling_errors: Floats
    fields: Floats
    field_errors: Floats
    resamples: int
    sequences: Sequences
    moments: Moments
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def z_threshold(self) -> float:
        """The |z| that chance alone takes any pair past in about 1 sample of 20."""
        L = self.landscape.L
        return float(-special.stdtrit(self.resamples - 1, 0.025 / (L * (L - 1) / 2)))

    def pairs(self, count: int | None = None) -> list[Pair]:
        """Return the `count` pairs with the largest |z|, in that order; by default all."""
        first, second = np.triu_indices(self.landscape.L, 1)
        coupling, error = self.couplings[first, second], self.coupling_errors[first, second]
        z = np.divide(coupling, error, out=np.zeros_like(error), where=error > 0)
        margin = special.stdtrit(self.resamples - 1, 0.975) * error
        count = None if count is None else checks.integer("count", count)
        order = np.argsort(-np.abs(z), kind="stable")[:count]
        regularised = self.landscape.couplings[first, second]
        values = np.array([coupling, error, coupling - margin, coupling + margin, z, regularised])
        names, alleles = self.sequences.names, self.sequences.alleles
        rows = zip(
            first[order].tolist(), second[order].tolist(), values.T[order].tolist(), strict=True
        )
        return [
            Pair(i, j, names[i], names[j], alleles[i][0], alleles[j][0], *v) for i, j, v in rows
        ]

    def write_pairs(self, target: Target, *, overwrite: bool = False) -> None:
        """Write all the ranked pairs as CSV to a path or a binary file object."""
        write_csv(target, Pair._fields, self.pairs(), overwrite=overwrite)

    def write_sites(self, target: Target, *, overwrite: bool = False) -> None:
        """Write a CSV row for each site read: its alleles and field, or why it was dropped."""
        kept = [(*site.values(), None) for site in self.sites()]
        blanks = (None,) * (len(kept[0]) - 2)
        dropped = (
            (name, *blanks, reason)
            for reason, names in self.sequences.dropped.items()
            for name in names
        )
        header = [*self.sites()[0], "dropped"]
        write_csv(target, header, chain(kept, dropped), overwrite=overwrite)

    def sites(self) -> list[dict[str, str | float]]:
        """Return each locus's name, position, alleles, frequency of +, field and its error."""
        data = self.sequences
        return [
            {
                "name": data.names[k],
                "position": float(data.positions[k]),
                "plus": data.alleles[k][0],
                "minus": data.alleles[k][1],
                "plus_frequency": float(1 + self.moments.mean[k]) / 2,
                "field": float(self.fields[k]),
                "error": float(self.field_errors[k]),
            }
            for k in range(data.L)
        ]

    def __repr__(self) -> str:
        return (
            f"Inference(method={self.method!r}, L={self.landscape.L}, "
            f"genomes={self.sequences.size}, warnings={len(self.warnings)})"
        )
