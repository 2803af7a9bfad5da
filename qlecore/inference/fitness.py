"""The selection coefficient s that a field f stands for. Programs differ in which s they give."""

from typing import Any, NamedTuple, Self

import numpy as np

from qlecore import checks
from qlecore.option_names import option

ADDITIVE = 0.5
COLUMNS = ("s", "s_low", "s_high")


class Fitness(NamedTuple):
    """How an allele adds to fitness. Haploids have no dominance."""

    ploidy: int = 1
    dominance: float | None = None

    @classmethod
    def checked(cls, ploidy: int, dominance: float | None = None) -> Self:
        if checks.integer("ploidy", ploidy, 1, 2) == 2:
            given = ADDITIVE if dominance is None else dominance
            return cls(2, checks.number("dominance", given, 0, 1))
        if dominance is not None:
            raise ValueError(
                f"dominance ({option('dominance')}) is for diploids; add {option('ploidy', '2')}"
            )
        return cls()

    def s(self, fields: Any) -> Any:
        """Return s for a field, or for each of an array of them."""
        return 2 * fields if self.ploidy == 1 else np.expm1(np.minimum(4 * fields, 700))

    def columns(self, field: float, low: float, high: float) -> dict[str, float]:
        """Return s and the ends of its interval, under their names in JSON and CSV."""
        return {key: float(self.s(f)) for key, f in zip(COLUMNS, (field, low, high), strict=True)}

    @property
    def label(self) -> str:
        """A heading for values of s."""
        return "haploid s" if self.ploidy == 1 else "diploid s"

    @property
    def definition(self) -> str:
        if self.ploidy == 1:
            return "s is haploid: a + allele adds s = 2f to a genome's log fitness per generation"
        return (
            "s is diploid: with none, one and two + alleles the fitnesses are 1, 1 + Hs and 1 + s, "
            f"where H = {self.dominance:g} and 1 + s = exp(4f)"
        )

    @property
    def note(self) -> str:
        """The definition as an assumption, with the way to the other s."""
        if self.ploidy == 2:
            return f"The selection coefficient {self.definition}. N counts genomes."
        return (
            f"The selection coefficient {self.definition}. Programs for diploids give about 4f, "
            f"as does {option('ploidy', '2')}."
        )

    def as_dict(self) -> dict[str, Any]:
        return {**self._asdict(), "s_definition": self.definition}
