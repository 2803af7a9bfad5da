"""All that inference from an alignment found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qlecore import checks, potts
from qlecore._interactive import display
from qlecore.arrays import Floats, Ints
from qlecore.data.alignment import Alignment
from qlecore.data.landscape import Landscape
from qlecore.files.tables.spreadsheet import write_csv
from qlecore.files.target import Target
from qlecore.inference.base import SHOWN_ROWS, Result, Table, dropped_counts
from qlecore.inference.potts.cautions import NOT_ONE_POPULATION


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
class AlignmentInference(Result):
    """What `infer_from_alignment` returns. Pairs are ranked, and none is tested.

    Attributes:
        method: The method's name.
        scores: The Frobenius norm of each pair's couplings less the average product, shape (L, L).
            A protein's gap is left out of the norm.
        dca_scores: The same from mean-field DCA with a pseudocount of one half.
        separation: The fewest columns between the sites of a pair that is ranked.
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
        closure_scores: The closure's scores, or None if "first-order" or "kns" was asked for.
        ridge: λ, if the method is "ridge". That method, and the closure without rates, use no
            pseudocount, damping or N.
    """

    caution = NOT_ONE_POPULATION

    method: str
    scores: Floats
    dca_scores: Floats
    separation: int
    landscape: Landscape | None = field()  # unlike in the base class, it is required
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
    assumptions: tuple[str, ...] = field()
    closure_scores: Floats | None = None
    ridge: float | None = None

    @property
    def data(self) -> Alignment:
        """The `alignment`."""
        return self.alignment

    @property
    def is_in_doubt(self) -> bool:
        """Whether the method has any `doubts`, since it has no test to withhold."""
        return bool(self.doubts)

    @property
    def best_count(self) -> int:
        """How many pairs count as the best: one for each site, but at most half of those ranked."""
        return min(self.alignment.L, -(-len(self._ranked_sites[0]) // 2))

    def pairs(self, count: int | None = None) -> list[Contact]:
        """Return the pairs with the highest scores, in that order.

        Args:
            count: How many; by default all that are `separation` or more apart, or on two chains.

        Raises:
            ValueError: The count is negative.
        """
        count = None if count is None else checks.integer("count", count)
        first, second = self._ranked_sites
        order, scores = self._order[:count], self.scores[first, second]
        columns = (
            each[order].tolist() for each in (first, second, scores, *self._ranked(self.dca_scores))
        )
        names = self.alignment.names
        return [Contact(i, j, names[i], names[j], *v) for i, j, *v in zip(*columns, strict=True)]

    def headline(self) -> str:
        """Return a sentence on how far DCA agrees on the best pairs, and one on their standing."""
        apart, count = self.separation, self.best_count
        if not count:
            return f"No two sites are {apart:,} or more columns apart, so no pair is ranked."
        shared = sum(pair.dca_rank <= count for pair in self.pairs(count))
        which = f" that are {apart:,} or more columns apart" * (apart > 1)
        which += " or on two chains" * (apart > 1 and len(self.alignment.chains) > 1)
        return (
            f"Mean-field DCA agrees on {shared:,} of the best {count:,}, among the "
            f"{len(self._ranked_sites[0]):,} pairs{which}. No pair is tested: pure noise would "
            "have its best pairs too, and the two methods would share some."
        )

    def tables(self, count: int | None = None) -> list[Table]:
        """Return the table of the best pairs.

        Args:
            count: How many rows it may have; by default all.
        """
        rows: list[tuple[str, ...]] = [
            (str(rank), p.name_i, p.name_j, f"{p.score:.3g}", f"{p.dca_score:.3g}", str(p.dca_rank))
            for rank, p in enumerate(self.pairs(count), 1)
        ]
        headers: tuple[str, ...] = ("rank", "site", "site", "score", "DCA's score", "DCA's rank")
        if self.method == "ridge":
            headers += ("closure's score", "closure's rank")
            rows = [
                (*row, f"{more['closure_score']:.3g}", str(more["closure_rank"]))
                for row, more in zip(rows, self._later_columns(count), strict=True)
            ]
        return [Table("The best pairs", headers, rows)]

    def to_dict(self, count: int | None = None) -> dict[str, Any]:
        """Return what `qle infer --all-alleles --json` prints, with the same keys.

        Args:
            count: How many of the ranked pairs to include; by default all.
        """
        alignment = self.alignment
        settings = ("N", "N_origin", "identity", "separation", "pseudocount", "damping", "ridge")
        return {
            "method": self.method,
            **{
                name: np.asarray(getattr(self.model, name, None)).tolist()
                for name in ("mu", "r", "rho")
            },
            **{name: getattr(self, name) for name in settings},
            "format": alignment.kind,
            "letters": alignment.letters,
            "genomes": alignment.size,
            "effective_genomes": float(self.weights.sum()),
            "sites_read": alignment.sites_read,
            "names": alignment.names,
            "dropped": dropped_counts(alignment),
            "chains": alignment.chains,
            "pairs": [
                pair._asdict() | more
                for pair, more in zip(self.pairs(count), self._later_columns(count), strict=True)
            ],
            "warnings": self.warnings,
            "assumptions": self.assumptions,
        }

    def write_pairs(self, target: Target, *, overwrite: bool = False) -> None:
        """Write all the ranked pairs as CSV.

        Args:
            target: A path, or a binary file object.
            overwrite: Whether to replace an existing file.

        Raises:
            FileExistsError: The file exists, and `overwrite` is not set.
        """
        later = self._later_columns(None)
        rows = (
            (*pair, None if row else NOT_ONE_POPULATION, *later[row].values())
            for row, pair in enumerate(self.pairs())
        )
        header = [*Contact._fields, "caution", *(later[0] if later else ())]
        write_csv(target, header, rows, overwrite=overwrite)

    def _later_columns(self, count: int | None) -> list[dict[str, Any]]:
        """Return for each of `pairs` what a `Contact` has no place for."""
        columns: dict[str, np.ndarray] = {}
        if self.closure_scores is not None:
            columns["closure_score"], columns["closure_rank"] = self._ranked(self.closure_scores)
        if len(self.alignment.chains) > 1:
            chains = np.array(self.alignment.chain_names)
            columns["chain_i"], columns["chain_j"] = (chains[k] for k in self._ranked_sites)
        order = self._order[:count]
        values = {name: column[order].tolist() for name, column in columns.items()}
        return [{name: each[k] for name, each in values.items()} for k in range(len(order))]

    def _ranked(self, scores: Floats) -> tuple[Floats, Ints]:
        """Return the scores of the pairs that are ranked, and their places from 1."""
        own = scores[self._ranked_sites]
        return own, 1 + np.argsort(np.argsort(-own, kind="stable"))

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(-self.scores[self._ranked_sites], kind="stable")

    @cached_property
    def _ranked_sites(self) -> tuple[Ints, ...]:
        positions = self.alignment.positions
        apart, chains = positions - positions[:, None], np.array(self.alignment.chain_names)
        return np.nonzero((apart >= self.separation) | ((apart > 0) & (chains != chains[:, None])))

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
