"""All that inference from an alignment found."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qlecore import checks, potts
from qlecore._interactive import display
from qlecore.arrays import Floats, Ints
from qlecore.data.alignment import Alignment
from qlecore.data.landscape import Landscape
from qlecore.files.tables.spreadsheet import write_csv
from qlecore.files.target import Target
from qlecore.inference.result import SHOWN_ROWS
from qlecore.potts.model import CONTACT_SEPARATION


class Contact(NamedTuple):
    """One row of the ranked table. `i` and `j` count the sites kept, from 0.

    score: the norm of the pair's couplings, less the average product.
    dca_score, dca_rank: the same by mean-field DCA, and the pair's place in that order, from 1.
    """

    i: int
    j: int
    name_i: str
    name_j: str
    score: float
    dca_score: float
    dca_rank: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AlignmentInference:
    """What `infer_from_alignment` returns. Pairs are ranked, and none is tested.

    Attributes:
        method: The method's name.
        scores: The Frobenius norm of each pair's couplings less the average product, shape (L, L).
        dca_scores: The same from mean-field DCA with a pseudocount of one half.
        landscape: The fields and the shrunken couplings, in the zero-sum gauge. None if no rates
            were given.
        model: That landscape with the rates, or None.
        alignment: The data, with what was dropped and why.
        weights: Of the sequences, shape (sequences,). Their sum is the effective number.
        identity: The share of sites at which sequences that share a weight agree, or None.
        moments: Of the weighted sequences.
        pseudocount: The share of every frequency that was made even.
        damping: The share that was taken off the correlations in the matrix to invert.
        N: The population size behind the shrinkage.
        N_origin: "given", "fitted" or "assumed".
        warnings: Doubts about this sample. Show them with the result.
        assumptions: What every result rests on. Show them too.
    """

    method: str
    scores: Floats
    dca_scores: Floats
    landscape: Landscape | None
    model: potts.Model | None
    alignment: Alignment
    weights: Floats
    identity: float | None
    moments: potts.Moments
    pseudocount: float
    damping: float
    N: float
    N_origin: str
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]

    def pairs(self, count: int | None = None, *, separation: int | None = None) -> list[Contact]:
        """Return the pairs with the highest scores, in that order.

        Args:
            count: How many; by default all.
            separation: The fewest columns between the sites of a pair that is ranked. By default
                5 for a protein, whose neighbours along the chain always touch, and else 1.

        Raises:
            ValueError: An argument is out of range.
        """
        count = None if count is None else checks.integer("count", count)
        first, second = self._ranked_sites(separation)
        scores, of_dca = self.scores[first, second], self.dca_scores[first, second]
        dca_ranks = 1 + np.argsort(np.argsort(-of_dca, kind="stable"))
        order = np.argsort(-scores, kind="stable")[:count]
        columns = (each[order].tolist() for each in (first, second, scores, of_dca, dca_ranks))
        names = self.alignment.names
        return [Contact(i, j, names[i], names[j], *v) for i, j, *v in zip(*columns, strict=True)]

    def headline(self, *, separation: int | None = None) -> str:
        """Return a sentence on how far DCA agrees on the best L pairs, and one on their standing.

        Args:
            separation: As for `pairs`.
        """
        apart, total = self._separation(separation), len(self._ranked_sites(separation)[0])
        if not total:
            return f"No two sites are {apart:,} or more columns apart, so no pair is ranked."
        best = self.pairs(min(self.alignment.L, -(-total // 2)), separation=separation)
        shared = sum(pair.dca_rank <= len(best) for pair in best)
        which = f" at least {apart:,} columns apart" * (apart > 1)
        return (
            f"Of the best {len(best):,} among {total:,} pairs{which}, {shared:,} are in DCA's best "
            f"{len(best):,} too. Scores only rank: no pair is tested, and even noise has a best."
        )

    def write_pairs(
        self, target: Target, *, separation: int | None = None, overwrite: bool = False
    ) -> None:
        """Write all the ranked pairs as CSV.

        Args:
            target: A path, or a binary file object.
            separation: As for `pairs`.
            overwrite: Whether to replace an existing file.

        Raises:
            FileExistsError: The file exists, and `overwrite` is not set.
        """
        write_csv(target, Contact._fields, self.pairs(separation=separation), overwrite=overwrite)

    def _separation(self, separation: int | None) -> int:
        if separation is not None:
            return checks.integer("separation", separation, 1)
        return CONTACT_SEPARATION if self.alignment.alleles in (20, 21) else 1

    def _ranked_sites(self, separation: int | None) -> tuple[Ints, ...]:
        positions = self.alignment.positions
        return np.nonzero(positions - positions[:, None] >= self._separation(separation))

    def _repr_html_(self) -> str:
        rows = [(p.name_i, p.name_j, p.score, p.dca_rank) for p in self.pairs(SHOWN_ROWS)]
        return display.card(
            f"Inference by {self.method}, L = {self.alignment.L}, {self.alignment.alleles} alleles",
            display.table(("site", "site", "score", "rank by DCA"), rows),
            display.pair_map(self.scores, "Scores"),
            notes=(self.headline(), *self.warnings, " ".join(self.assumptions)),
        )

    def __repr__(self) -> str:
        return (
            f"AlignmentInference(method={self.method!r}, L={self.alignment.L}, "
            f"alleles={self.alignment.alleles}, sequences={self.alignment.size}, "
            f"warnings={len(self.warnings)})"
        )
