"""All that decides a run's trajectory: how it began and what changed when."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from qleapp.live.settings import LIVE_KEYS, RUN_KEYS, Settings
from qlecore import fixation, landscapes
from qlecore.arrays import Floats
from qlecore.closure import Ensemble
from qlecore.model import Model
from qlecore.population import Population, PopulationState

if TYPE_CHECKING:
    from qlecore.data.landscape import Landscape

MOST_CHANGES = 5000
# A change is checked and then applied, and a class starts on one model.
_named_model = lru_cache(maxsize=4)(landscapes.model)


class Change(NamedTuple):
    generation: int
    values: Mapping[str, Any]


@dataclass(frozen=True)
class OwnLandscape:
    """A landscape from a file. The model's rates are not used."""

    model: Model
    source: str
    landscape: "Landscape"  # with the names and positions, for export

    @property
    def genome(self) -> dict[str, int]:
        """The settings that the file decides."""
        return {"L": self.model.L, "alleles": self.model.alleles}


@dataclass(frozen=True)
class Script:
    """Without an `origin`, the population of a saved run, the run begins at generation 0."""

    opening: Settings
    changes: tuple[Change, ...] = ()
    own: OwnLandscape | None = None
    origin: PopulationState | None = None
    before_origin: tuple[Change, ...] = ()
    origin_name: str = "run.nc"  # of the file that the origin came from

    @cached_property
    def marks(self) -> tuple[Change, ...]:
        """Every change, for the time axis."""
        return self.before_origin + self.changes

    def model(self, settings: Settings) -> Any:
        if settings.landscape == "file" and self.own:
            model = self.own.model.replace(**settings.model_values)
        else:
            model = _named_model(settings.landscape, **settings.model_values)
        return model

    def model_after(self, model: Model, values: Mapping[str, Any], settings: Settings) -> Model:
        """Return `self.model(settings)`, given the model before `values` changed."""
        own = {key: value for key, value in values.items() if key != "N"}
        if own.keys() <= landscapes.RATES.keys():
            return model.replace(**own) if own else model
        return self.model(settings)

    def apply(
        self, values: Mapping[str, Any], settings: Settings, target: Population | Ensemble
    ) -> None:
        """Give a change its effect. `settings` have its values already."""
        if values.keys() - {"N"}:
            target.model = self.model_after(target.model, values, settings)
        if "N" in values:
            target.resize(values["N"])

    def start_means(self) -> Floats:
        """Return the χ_i, or the frequencies, that the run starts from, before any sampling."""
        opening = self.opening
        if opening.start in landscapes.STARTS:
            return landscapes.start_means(opening.start, opening.L, alleles=opening.alleles)
        means = landscapes.start_means(opening.start_lead, opening.L, alleles=opening.alleles)
        if opening.start == "mutant":
            means[opening.focal_locus] = 2 / opening.N - 1
        return means

    def fixation_chance(self) -> float | None:
        """Return Kimura's chance that + fixes at the middle locus, where that formula holds."""
        opening, locus = self.opening, self.opening.focal_locus
        if opening.has_more_alleles:
            return None
        s = fixation.lone_advantage(self.model(opening), locus)
        p = (1 + self.start_means()[locus]) / 2
        return None if s is None else fixation.kimura(opening.N, s, p)

    def first_population(self, seed: int | None = None) -> Population:
        """Return the population at the run's first generation, or a replicate with that seed."""
        if self.origin:
            return Population.restore(self.origin)
        opening = self.opening
        model, start = self.model(opening), self.start_means()
        size = {"N": opening.N, "seed": opening.seed if seed is None else seed}
        if opening.start == "mutant":
            return fixation.with_new_mutant(model, locus=opening.focal_locus, others=start, **size)
        return Population(model, N=size["N"], seed=size["seed"], start=start)

    def first_paths(self, count: int, seed: int) -> Ensemble:
        """Return the closure with drift at the run's first generation."""
        opening = self.opening
        if self.origin:  # nothing else is known of how it began
            saved = self.first_population()
            return Ensemble(saved.model, N=saved.N, paths=count, seed=seed, start=saved.moments())
        mutant = opening.focal_locus if opening.start == "mutant" else None
        model, start = self.model(opening), self.start_means()
        return Ensemble(model, N=opening.N, paths=count, seed=seed, start=start, mutant=mutant)

    def live_values(self, changes_made: int) -> dict[str, Any]:
        """Return the live settings after the first `changes_made` changes."""
        values = {key: getattr(self.opening, key) for key in LIVE_KEYS}
        for change in self.changes[:changes_made]:
            values.update(change.values)
        return values

    def shown_with(self, settings: Settings) -> "Script":
        """Return the same run, with all that does not decide its trajectory from `settings`."""
        deciding = {key: getattr(self.opening, key) for key in RUN_KEYS}
        return replace(self, opening=settings.changed(deciding))

    def branched(self, changes_made: int, change: Change) -> "Script":
        """Return the script in which `change` follows the first `changes_made` changes."""
        return replace(self, changes=(*self.changes[:changes_made], change))
