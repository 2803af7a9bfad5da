"""All that inference from a series found."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlecore import checks
from qlecore._interactive import display
from qlecore.arrays import Floats
from qlecore.data.series import Series, Timing
from qlecore.inference.base import SHOWN_ROWS, Table, timing_as_dict
from qlecore.inference.fitness import COLUMNS as S_COLUMNS
from qlecore.inference.fitness import Fitness
from qlecore.inference.result import Inference, Pair
from qlecore.inference.stars import exceeded, field_table, star_threshold, verdict

_PREDICTED_TIMES = 60
_MOST_SIMULATED, _FEWEST_SIMULATED = 10_000, 200
_SECONDS_TO_PREDICT = 2.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesInference(Inference):
    """What `infer_from_series` returns: an `Inference` whose estimates are the landscape itself.

    The estimates are posterior means and the errors posterior standard deviations. `moments` are
    those within samples.

    Attributes:
        timing: The time and replicate of each of `sequences.snapshots`.
        observed: The frequency of each + allele, shape (samples, L); NaN where it was not called.
        closeness: To quasi-linkage equilibrium, from 0 (far) to 1 (no gap beyond the noise).
        gamma: The ridge of plain MPL, or None.
        with_pairs: Whether couplings were fitted.
        explained_fields: As `explained`, for the fields, shape (L,).
        ploidy: 1 or 2, which decides what `s` means.
    """

    timing: Timing
    observed: Floats
    closeness: float
    gamma: float | None
    with_pairs: bool
    explained_fields: NDArray[np.bool_] | None = None
    ploidy: int = 1

    @property
    def fitness(self) -> Fitness:
        """Turns fields into s, and has the `definition` of s in words."""
        return Fitness.checked(self.ploidy)

    @property
    def s(self) -> Floats:
        """The selection coefficients of the + alleles, shape (L,). `sites` has their intervals."""
        return self.fitness.s(self.fields)

    @property
    def data(self) -> Series:
        """The `sequences` with their `timing`."""
        return Series(self.sequences, self.timing)

    @property
    def z_threshold(self) -> float:
        """The |z| that chance alone takes any estimate past in at most about 1 series of 20."""
        L = self.landscape.L
        return star_threshold(L + self.with_pairs * math.comb(L, 2))

    @cached_property
    def field_z(self) -> Floats:
        """Each field over its error, shape (L,)."""
        errors = self.field_errors
        return np.divide(self.fields, errors, out=np.zeros_like(errors), where=errors > 0)

    @cached_property
    def significant_fields(self) -> NDArray[np.bool_]:
        """Which fields earn a star, shape (L,)."""
        return self._stars(self.field_z, self.explained_fields)

    def headline(self) -> str:
        """Return one sentence on how many estimates stand out, or on why none is tested."""
        L = self.landscape.L
        pairs = f" and {self.significant.sum() // 2:,} of the {math.comb(L, 2):,} pairs"
        return verdict(self.withheld) or (
            f"Selection stands out from sampling and drift at {self.significant_fields.sum():,} of "
            f"the {L:,} sites{pairs * self.with_pairs} (|z| above {self.z_threshold:.1f})."
            + self._about_explained(self.explained_fields)
        )

    def pairs(self, count: int | None = None) -> list[Pair]:
        """Return the pairs with the largest |z|, or none if only fields were fitted.

        Args:
            count: How many; by default all.
        """
        return super().pairs(count if self.with_pairs else 0)

    def sites(self) -> list[dict[str, str | float]]:
        """Return each locus as `Inference.sites` does, with its 95% interval, z, star and s."""
        margins = exceeded(0.025, self.freedom) * self.field_errors
        low, high = self.fields - margins, self.fields + margins
        return [
            site
            | {
                "low": float(low[k]),
                "high": float(high[k]),
                "z": float(self.field_z[k]),
                "significant": bool(self.significant_fields[k]),
            }
            | self.fitness.columns(self.fields[k], low[k], high[k])
            for k, site in enumerate(super().sites())
        ]

    def tables(self, count: int | None = None) -> list[Table]:
        """Return the table of the strongest fields, and that of the pairs if they were fitted.

        Args:
            count: How many rows each may have; by default all.
        """
        fields, (pairs,) = field_table(self.sites(), count, self.fitness), super().tables(count)
        # The last column would repeat the estimate, which in a series is itself regularised.
        pairs = Table(pairs.title, pairs.headers[:-1], [row[:-1] for row in pairs.rows])
        return [fields, pairs] if self.with_pairs else [fields]

    def _own_entries(self) -> dict[str, Any]:
        own = {"gamma": self.gamma, "closeness": self.closeness}
        return timing_as_dict(self.timing) | own | self.fitness.as_dict()

    def _own_site_columns(self) -> dict[str, Any]:
        return {"fitness": self.fitness, "later": S_COLUMNS}

    def predicted(self, replicate: int = 0) -> tuple[Floats, Floats]:
        """Return times, and the (times, L) frequencies of + that the landscape predicts.

        They come from one simulation of up to 10,000 genomes that starts as the replicate's first
        sample and takes nothing else from it.

        Args:
            replicate: Its number, from 0.

        Raises:
            ValueError: There is no such replicate, or the simulation would take too long.
        """
        from qlecore._engine.memory import pack  # numba loads slowly, and only this needs it
        from qlecore.population import Population, work_per_generation

        replicate = checks.integer("replicate", replicate, 0, len(self.timing.names) - 1)
        own = np.flatnonzero(self.timing.replicates == replicate)
        times = np.linspace(self.timing.times[own[0]], self.timing.times[own[-1]], _PREDICTED_TIMES)
        seconds = work_per_generation(self.model, _MOST_SIMULATED) * (times[-1] - times[0])
        N = int(_MOST_SIMULATED * min(_SECONDS_TO_PREDICT / seconds, 1))
        if N < _FEWEST_SIMULATED:
            raise ValueError("the series spans too many generations to simulate here")
        first = self.sequences.snapshots[own[0]]
        spins = first[np.arange(N) * len(first) // N]
        known = np.nan_to_num(self.observed[own[0]], nan=0.5)
        plus = np.where(
            spins == 0, np.random.default_rng(0).random(spins.shape, np.float32) < known, spins > 0
        )
        state = Population(self.model, N=N, seed=0).snapshot()
        population = Population.restore(replace(state, genomes=pack(plus)))
        means = [population.means()]
        for step in np.diff(times):
            population.evolve(step)
            means.append(population.means())
        return times, (1 + np.array(means)) / 2

    def _shown_tables(self) -> list[str]:
        fields = field_table(self.sites(), SHOWN_ROWS, self.fitness)
        return [display.table(fields.headers, fields.rows), *super()._shown_tables()]

    def __repr__(self) -> str:
        return (
            f"SeriesInference(method={self.method!r}, L={self.landscape.L}, "
            f"samples={len(self.timing.times)}, warnings={len(self.warnings)})"
        )
