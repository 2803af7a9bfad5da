"""The genomes from which a population descends, and each one's share of it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats, Genomes, Ints
from qlecore.model import Model, ModelBase

__all__ = ["MAX_FOUNDERS", "Founders"]

MAX_FOUNDERS = 100_000


@dataclass(frozen=True, eq=False)
class Founders:
    """K genomes with their shares. Pass it as `founders` to a `Population` or to the closure.

    `for_model`, `random` and `read_founders` make them, and check them.

    Args:
        genomes: int8 of shape (K, L): ±1, or the alleles' numbers for a `potts.Model`.
        shares: Shape (K,). They add up to 1.
        names: One for each founder, or none.
        notes: What was assumed or left out, if they were read from a file.
    """

    genomes: Genomes
    shares: Floats
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def for_model(
        cls, model: ModelBase, founders: "ArrayLike | Founders", shares: ArrayLike | None = None
    ) -> Self:
        """Return founders that are checked against a model.

        Args:
            model: It decides their length and their alleles.
            founders: Genomes of shape (K, L), or a `Founders`.
            shares: Shape (K,), on any scale. By default they are equal, or those of the `Founders`.

        Raises:
            ValueError: The genomes do not fit the model, or the shares do not fit the genomes.
        """
        words: dict[str, Any] = {}
        if isinstance(founders, Founders):
            words = {"names": founders.names, "notes": founders.notes}
            shares = founders.shares if shares is None else shares
            founders = founders.genomes
        genomes = _checked_genomes(model, founders)
        return cls(genomes, checked_shares(shares, len(genomes)), **words)

    @classmethod
    def random(cls, model: ModelBase, count: int, *, seed: int) -> Self:
        """Return founders in equal shares, with every allele equally likely at every locus.

        Args:
            model: It decides their length and their alleles.
            count: How many. More founders from one seed begin with the same ones.
            seed: Fixes the genomes.
        """
        count = checks.integer("founders", count, 1, MAX_FOUNDERS)
        # The second number keeps them unrelated to a random landscape with the same seed.
        generator = np.random.default_rng([checks.integer("seed", seed), 1])
        drawn = generator.integers(model.alleles, size=(count, model.L), dtype=np.int8)
        return cls.for_model(model, 2 * drawn - 1 if isinstance(model, Model) else drawn)

    def head_counts(self, N: int) -> Ints:
        """Return each founder's copies among N, as near to its share as whole numbers can be.

        Args:
            N: The number of individuals. A share under 1/N may get none.
        """
        exact = self.shares * checks.integer("N", N, 1)
        counts = np.floor(exact).astype(np.int64)
        counts[np.argsort(counts - exact, kind="stable")[: N - counts.sum()]] += 1
        return counts


def checked_shares(shares: ArrayLike | None, count: int) -> Floats:
    """Return `count` shares that add up to 1."""
    values = np.ones(count) if shares is None else checks.array("shares", shares)
    if values.shape != (count,):
        raise ValueError(
            f"shares must have one number for each of the {count} founders, "
            f"got shape {values.shape}"
        )
    if values.min() < 0 or not values.any():
        raise ValueError(f"shares must be at least 0 and not all 0, got {values.min():g}")
    if abs(values.sum() - 1) < 1e-12:  # left as they are, so that checking twice changes no bit
        return checks.array("shares", values)
    values = values / values.max()
    return checks.array("shares", values / values.sum())


def check_one_start(start: object, founders: object, shares: object) -> None:
    """Refuse arguments that the others would leave without effect."""
    if founders is None and shares is not None:
        raise ValueError("shares needs founders, since it gives each founder's share")
    is_default = isinstance(start, int | float) and start == 0
    if founders is not None and not is_default:
        raise ValueError("start must be left out when founders are given, since they are the start")


def _checked_genomes(model: ModelBase, founders: ArrayLike) -> Genomes:
    values = founders if isinstance(founders, np.ndarray) else checks.array("founders", founders)
    if values.ndim != 2 or values.shape[1] != model.L or values.dtype.kind not in "fiu":
        raise ValueError(
            f"founders must be numbers of shape (K, {model.L}), one genome in each row, "
            f"got shape {values.shape}"
        )
    checks.integer("the number of founders", len(values), 1, MAX_FOUNDERS)
    alleles = (-1, 1) if isinstance(model, Model) else range(model.alleles)
    if (wrong := ~np.isin(values, alleles)).any():
        allowed = "+1 and -1" if isinstance(model, Model) else f"alleles 0 to {model.alleles - 1}"
        raise ValueError(f"founders must hold only {allowed}, got {values[wrong][0]:g}")
    genomes = values.astype(np.int8)
    genomes.flags.writeable = False
    return genomes
