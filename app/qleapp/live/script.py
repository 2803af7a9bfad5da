"""The script of a run, which decides its trajectory: how it began, and what changed when."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from qleapp.live.needs import TWO_ALLELES, meets
from qleapp.live.settings import FOUNDER_STARTS, LIVE_KEYS, RUN_KEYS, Settings
from qlecore import fixation, landscapes
from qlecore.arrays import Floats
from qlecore.closure import Ensemble
from qlecore.founders import Founders
from qlecore.model import checked_model
from qlecore.moments import Moments
from qlecore.population import Population, PopulationState
from qlecore.potts.kinds import AnyModel

if TYPE_CHECKING:
    from qlecore.data.landscape import Landscape

M = TypeVar("M", bound=AnyModel)

MOST_CHANGES = 5000
FILE_KEYS = ("landscape", "start")  # These settings can have the value "file".
# The same model is often built twice: a change is checked before it is applied, and all the
# students of a class start on one model.
_named_model = lru_cache(maxsize=4)(landscapes.model)


class Change(NamedTuple):
    generation: int
    values: Mapping[str, Any]


@dataclass(frozen=True)
class OwnLandscape:
    """A landscape from a file. The model's rates are not used."""

    model: AnyModel
    source: str
    landscape: "Landscape"  # This has the loci's names and positions, which an export needs.

    @property
    def genome(self) -> dict[str, int]:
        """The settings that the file decides."""
        return {"L": self.model.L, "alleles": self.model.alleles}


@dataclass(frozen=True)
class OwnFounders:
    """Founders from a file."""

    founders: Founders
    alleles: int
    source: str

    @property
    def genome(self) -> dict[str, int]:
        """The settings that the file decides."""
        return {"L": self.founders.genomes.shape[1], "alleles": self.alleles}


@dataclass(frozen=True)
class Script:
    """A run's opening settings and its changes.

    `origin` is the population of a saved run. Without one, the run begins at generation 0.
    """

    opening: Settings
    changes: tuple[Change, ...] = ()
    own: OwnLandscape | None = None
    origin: PopulationState | None = None
    before_origin: tuple[Change, ...] = ()
    origin_name: str = "run.nc"  # This is the name of the file that the origin came from.
    own_founders: OwnFounders | None = None

    @property
    def is_from_a_file(self) -> bool:
        return bool(self.origin) or any(getattr(self.opening, key) == "file" for key in FILE_KEYS)

    @property
    def has_founders(self) -> bool:
        """Whether the run's first generation is made of founders, as a saved run's is not."""
        return not self.origin and self.opening.start in FOUNDER_STARTS

    def founders(self) -> Founders:
        """Return those of one of `FOUNDER_STARTS`."""
        opening = self.opening
        if opening.start == "file" and self.own_founders:
            return self.own_founders.founders
        model = self.model(opening)
        if opening.start == "founders":
            return Founders.random(model, opening.founders, seed=opening.founder_seed)
        alleles = (1, -1) if meets(opening, TWO_ALLELES) else (0, 1)
        genomes = np.array(alleles, np.int8)[:, None].repeat(opening.L, axis=1)
        return Founders(genomes, np.array([opening.p0, 1 - opening.p0]), ("all +", "all −"))

    def first_founders(self) -> Founders | None:
        """Return the founders, if there are any, in the shares that N individuals can have."""
        if not self.has_founders:
            return None
        founders, N = self.founders(), self.opening.N
        return replace(founders, shares=founders.head_counts(N) / N)

    def start_of_theories(self) -> Any:
        """Return what a closure starts from. It is the means, or moments where loci are linked."""
        if self.origin or self.has_founders:
            return self.first_population().moments()
        return self.start_means()

    @cached_property
    def marks(self) -> tuple[Change, ...]:
        """All the changes to mark on a time axis, including those before the origin."""
        return self.before_origin + self.changes

    def model(self, settings: Settings) -> AnyModel:
        if settings.landscape == "file" and self.own:
            model = self.own.model.replace(**settings.model_values)
        else:
            model = _named_model(settings.landscape, **settings.model_values)
        return model

    def model_after(self, model: M, values: Mapping[str, Any], settings: Settings) -> M:
        """Return `self.model(settings)`, given the model before `values` changed."""
        own = {key: value for key, value in values.items() if key != "N"}
        if own.keys() <= landscapes.RATES.keys():
            return cast(M, model.replace(**own)) if own else model
        return cast(M, self.model(settings))  # No change in mid-run can alter the alphabet.

    def apply(
        self, values: Mapping[str, Any], settings: Settings, target: Population[AnyModel] | Ensemble
    ) -> None:
        """Apply a change to a population or to the band. `settings` already include its values."""
        if values.keys() - {"N"}:
            # The new model is of the target's own kind, which mypy cannot tell from a union.
            target.model = self.model_after(target.model, values, settings)  # type: ignore[assignment]
        if "N" in values:
            target.resize(values["N"])

    def start_means(self) -> Floats:
        """Return the χ_i, or the frequencies, that the run starts from, before any sampling."""
        opening = self.opening
        if opening.start in FOUNDER_STARTS:
            return self.first_population().means()
        if opening.start in landscapes.STARTS:
            return landscapes.start_means(opening.start, opening.L, alleles=opening.alleles)
        means = landscapes.start_means(opening.start_lead, opening.L, alleles=opening.alleles)
        if opening.start == "mutant":
            means[opening.focal_locus] = 2 / opening.N - 1
        return means

    def fixation_chance(self) -> float | None:
        """Return Kimura's chance that + fixes at the middle locus, where that formula holds."""
        opening, locus = self.opening, self.opening.focal_locus
        if not meets(opening, TWO_ALLELES):
            return None
        s = fixation.lone_advantage(checked_model(self.model(opening)), locus)
        p = (1 + self.start_means()[locus]) / 2
        return None if s is None else fixation.kimura(opening.N, s, p)

    def first_population(self, seed: int | None = None) -> Population[AnyModel]:
        """Return the population at the run's first generation, or a replicate with that seed."""
        if self.origin:
            return Population.restore(self.origin)
        opening = self.opening
        model, N, seed = self.model(opening), opening.N, opening.seed if seed is None else seed
        if self.has_founders:
            return Population(model, N=N, seed=seed, founders=self.founders())
        start = self.start_means()
        if opening.start == "mutant":
            with_mutant = fixation.with_new_mutant(
                checked_model(model), N=N, seed=seed, locus=opening.focal_locus, others=start
            )
            return cast(Population[AnyModel], with_mutant)
        return Population(model, N=N, seed=seed, start=start)

    def first_paths(self, count: int, seed: int) -> Ensemble:
        """Return the closure with drift at the run's first generation."""
        opening = self.opening
        # A saved run tells only its moments, and a path can hold no more of founders.
        if self.origin or self.has_founders:
            first = self.first_population()
            model, moments = checked_model(first.model), cast(Moments, first.moments())
            return Ensemble(model, N=first.N, paths=count, seed=seed, start=moments)
        mutant = opening.focal_locus if opening.start == "mutant" else None
        model, start = checked_model(self.model(opening)), self.start_means()
        return Ensemble(model, N=opening.N, paths=count, seed=seed, start=start, mutant=mutant)

    def live_values(self, changes_made: int) -> dict[str, Any]:
        """Return the live settings after the first `changes_made` changes."""
        values = {key: getattr(self.opening, key) for key in LIVE_KEYS}
        for change in self.changes[:changes_made]:
            values.update(change.values)
        return values

    def with_files_of(self, other: "Script") -> "Script":
        """Return this script with the landscape and the founders that were opened for another."""
        return replace(self, own=other.own, own_founders=other.own_founders)

    def shown_with(self, settings: Settings) -> "Script":
        """Return the same run, with `settings` for all that does not affect the trajectory."""
        deciding = {key: getattr(self.opening, key) for key in RUN_KEYS}
        return replace(self, opening=settings.changed(deciding))

    def branched(self, changes_made: int, change: Change) -> "Script":
        """Return the script that keeps the first `changes_made` changes and then has `change`."""
        return replace(self, changes=(*self.changes[:changes_made], change))
