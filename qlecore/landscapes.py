"""The named landscapes, the named starts, and every default that goes with them.

The command line, sweeps, links and the dashboard all read these tables. To add a landscape, add an
entry to `LANDSCAPES`; a `Parameter` that it brings becomes a flag, a link key and a slider.

>>> model("chain", L=4, f=0.5).fitness([[1, 1, 1, 1], [1, 1, -1, -1]])
array([1.5, 0.5])
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlecore import checks, potts
from qlecore.arrays import Floats
from qlecore.model import MAX_LOCI, MAX_RATE, Model
from qlecore.potts import _landscapes
from qlecore.potts.alleles import check_size, start_frequencies, with_leads

__all__ = [
    "DEFAULT_LANDSCAPE",
    "DEFAULT_START",
    "LANDSCAPES",
    "PARAMETERS",
    "RATES",
    "STARTS",
    "NamedLandscape",
    "Parameter",
    "Start",
    "model",
    "start_means",
]


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """A number that a user sets.

    Args:
        name: Its keyword, its flag and its key in links.
        label: Its name in the dashboard.
        symbol: Its symbol there, or "".
        doc: One sentence on it.
        default: An int makes it a whole number.
        slider: The range that the dashboard and its links offer.
        limits: The range of the library.
        live: Whether it may change under a running population, or needs a new one.
    """

    name: str
    label: str
    symbol: str
    doc: str
    default: float
    slider: tuple[float, float]
    limits: tuple[float, float] = (-MAX_RATE, MAX_RATE)
    live: bool = True

    @property
    def whole(self) -> bool:
        return isinstance(self.default, int)

    def checked(self, value: float) -> float:
        """Return a value as a plain number.

        Args:
            value: What a user gave.

        Raises:
            ValueError: It is no number within `limits`.
        """
        return (checks.integer if self.whole else checks.number)(self.name, value, *self.limits)


@dataclass(frozen=True, kw_only=True)
class NamedLandscape:
    """A family of landscapes, for any number of loci.

    Args:
        label: Its name in the dashboard.
        doc: One sentence on it.
        parameters: Those of its own. Every landscape also takes L, the rates and `circular`.
        build: Takes all of them as keywords, checked, and returns the model.
        circular: The chromosome's shape for recombination, unless the user picks the other.
        fewest_loci: The least L.
        is_paper_ring: It is equation 8, so the theories of `qlecore.ring` apply.
        build_potts: As `build`, with `alleles` too, for more than two. Without it there are two.
    """

    label: str
    doc: str
    parameters: tuple[Parameter, ...]
    build: Callable[..., Model]
    circular: bool = False
    fewest_loci: int = 2
    is_paper_ring: bool = False
    build_potts: Callable[..., potts.Model] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all the numbers that decide its model."""
        return ("L", *(parameter.name for parameter in self.parameters), *RATES)

    @property
    def defaults(self) -> dict[str, Any]:
        """The defaults of L, of its own parameters and of `circular`."""
        numbers = {parameter.name: parameter.default for parameter in (_L, *self.parameters)}
        return {**numbers, "circular": self.circular}


@dataclass(frozen=True)
class Start:
    """A population at generation 0.

    Args:
        label: Its name in the dashboard.
        doc: One sentence on it.
        means: Gives χ_i, shape (L,), for a number of loci. With more alleles, a χ above 0 is the
            lead of allele 0, and one below 0 that of allele 1.
    """

    label: str
    doc: str
    means: Callable[[int], Floats]


_MU = Parameter(
    name="mu",
    label="Mutation rate",
    symbol="μ",
    doc="How often each locus of each individual changes its allele, per generation.",
    default=0.0084,
    slider=(0, 0.2),
    limits=(0, MAX_RATE),
)
_R = Parameter(
    name="r",
    label="Recombination rate",
    symbol="r",
    doc="How often an individual swaps genes with a random partner, per generation.",
    default=0.85,
    slider=(0, 5),
    limits=(0, MAX_RATE),
)
_RHO = Parameter(
    name="rho",
    label="Linkage",
    symbol="ρ",
    doc="How strongly neighbours are inherited together: 0 is not at all, 1 is always.",
    default=0.6,
    slider=(0, 1),
    limits=(0, 1),
)
_N = Parameter(
    name="N",
    label="Population size",
    symbol="N",
    doc="The number of individuals. Small ones drift.",
    default=10_000,
    slider=(10, 1_000_000),
    limits=(2, 100_000_000),
)
_L = Parameter(
    name="L",
    label="Genome length",
    symbol="L",
    doc="The number of loci in a genome.",
    default=50,
    slider=(3, 512),
    limits=(2, MAX_LOCI),
    live=False,
)
_ALLELES = Parameter(
    name="alleles",
    label="Alleles",
    symbol="A",
    doc="How many alleles each locus can hold: 4 is DNA.",
    default=2,
    slider=(2, 8),
    limits=(2, potts.MAX_ALLELES),
    live=False,
)
_F = Parameter(
    name="f",
    label="Selection strength",
    symbol="f",
    doc="Fitness gained when two neighbouring loci agree, and lost when they differ.",
    default=0.028,
    slider=(0, 0.2),
)
_FIELD_SD = Parameter(
    name="field_sd",
    label="Spread of fields",
    symbol="Δh",
    doc="The standard deviation of the fitness effects of single loci.",
    default=0.01,
    slider=(0, 0.1),
    limits=(0, MAX_RATE),
)
_COUPLING_SD = Parameter(
    name="coupling_sd",
    label="Spread of couplings",
    symbol="Δf",
    doc="The standard deviation of the fitness effects of pairs of loci.",
    default=0.01,
    slider=(0, 0.1),
    limits=(0, MAX_RATE),
)
_LANDSCAPE_SEED = Parameter(
    name="landscape_seed",
    label="Landscape seed",
    symbol="",
    doc="Picks the random landscape.",
    default=1,
    slider=(0, 2**32 - 1),
    limits=(0, 2**63 - 1),
    live=False,
)


def _contacts(*, landscape_seed: int, **rest: Any) -> potts.Model:
    return potts.Model.contacts(seed=landscape_seed, **rest)


LANDSCAPES: Mapping[str, NamedLandscape] = {
    "ring": NamedLandscape(
        label="Ring",
        doc="Neighbouring loci gain by agreeing, and the last is the neighbour of the first.",
        parameters=(_F,),
        build=Model.ring,
        circular=True,
        fewest_loci=3,
        is_paper_ring=True,
        build_potts=potts.Model.ring,
    ),
    "random": NamedLandscape(
        label="Random",
        doc="Every locus and every pair has a random effect on fitness.",
        parameters=(_FIELD_SD, _COUPLING_SD, _LANDSCAPE_SEED),
        build=lambda landscape_seed, **rest: Model.random(seed=landscape_seed, **rest),
        build_potts=lambda landscape_seed, **rest: potts.Model.random(seed=landscape_seed, **rest),
    ),
    "additive": NamedLandscape(
        label="Additive",
        doc="Every locus has a random effect on fitness, whatever the others hold.",
        parameters=(_FIELD_SD, _LANDSCAPE_SEED),
        build=lambda landscape_seed, **rest: Model.random(
            seed=landscape_seed, coupling_sd=0.0, **rest
        ),
        build_potts=lambda landscape_seed, **rest: potts.Model.random(
            seed=landscape_seed, coupling_sd=0.0, **rest
        ),
    ),
    "chain": NamedLandscape(
        label="Open chain",
        doc="Neighbouring loci gain by agreeing, and the two ends are free.",
        parameters=(_F,),
        build=lambda L, f, **rest: Model(
            fields=np.zeros(L), couplings=f * (np.eye(L, k=1) + np.eye(L, k=-1)), **rest
        ),
        build_potts=_landscapes.chain,
    ),
    "ring-field": NamedLandscape(
        label="Ring in a field",
        doc="The ring, with one allele favoured alike at every locus.",
        parameters=(
            _F,
            Parameter(
                name="h",
                label="Uniform field",
                symbol="h",
                doc="Fitness gained by each + allele, and lost by each - allele.",
                default=0.002,
                slider=(-0.05, 0.05),
            ),
        ),
        build=lambda L, h, **rest: Model.ring(L=L, **rest).replace(fields=np.full(L, h)),
        build_potts=_landscapes.ring_in_a_field,
        circular=True,
        fewest_loci=3,
    ),
    "one-locus": NamedLandscape(
        label="One locus",
        doc="Only the middle locus is under selection.",
        parameters=(
            Parameter(
                name="s",
                label="Advantage of +",
                symbol="s",
                doc="How much fitter + is than - at the middle locus, number L // 2.",
                default=0.02,
                slider=(-0.2, 0.2),
            ),
        ),
        build=lambda L, s, **rest: Model(
            fields=s / 2 * (np.arange(L) == L // 2), couplings=np.zeros((L, L)), **rest
        ),
        build_potts=_landscapes.one_locus,
    ),
    "contacts": NamedLandscape(
        label="Contacts",
        doc="A few distant pairs have random effects, like sites that touch in a folded protein.",
        parameters=(
            _FIELD_SD,
            _COUPLING_SD,
            Parameter(
                name="contacts_per_locus",
                label="Contacts per locus",
                symbol="",
                doc="The number of coupled pairs, divided by L.",
                default=1.0,
                slider=(0, 4),
                limits=(0, MAX_LOCI),
                live=False,
            ),
            _LANDSCAPE_SEED,
        ),
        build=lambda **values: _contacts(alleles=2, **values).to_two_alleles(),
        build_potts=_contacts,
    ),
}
STARTS: Mapping[str, Start] = {
    "random": Start("Random", "0", np.zeros),
    "plus": Start("All +", "1", np.ones),
    "domains": Start(
        "Two domains", "half 1 and half -1", lambda L: np.where(np.arange(L) < L // 2, 1.0, -1.0)
    ),
}
DEFAULT_LANDSCAPE = "ring"
DEFAULT_START = "random"
RATES: Mapping[str, Any] = {parameter.name: parameter.default for parameter in (_MU, _R, _RHO)}
_GENERAL = (_MU, _R, _RHO, _N, _L, _ALLELES)
# Those that every run has, and then the landscapes' own.
PARAMETERS: Mapping[str, Parameter] = {
    parameter.name: parameter
    for group in (_GENERAL, *(each.parameters for each in LANDSCAPES.values()))
    for parameter in group
}
for _landscape in LANDSCAPES.values():
    for _own in _landscape.parameters:
        if _own.name in ("L", "N", "alleles", "circular", *RATES) or PARAMETERS[_own.name] != _own:
            raise ValueError(f"the name {_own.name!r} is taken by another parameter")


def model(landscape: str = DEFAULT_LANDSCAPE, **values: Any) -> Any:
    """Return the model of a named landscape: a `Model`, or a `potts.Model` with more alleles.

    Args:
        landscape: A key of `LANDSCAPES`.
        **values: L, alleles, mu, r, rho, circular and the landscape's own parameters. Each has a
            default.

    Raises:
        ValueError: A name is unknown, or a value is out of range.
    """
    named = LANDSCAPES[checks.choice("landscape", landscape, LANDSCAPES)]
    alleles = int(_ALLELES.checked(values.pop("alleles", 2)))
    known = {**named.defaults, **RATES}
    for name in values:
        if name not in known:
            raise ValueError(
                f"{name} does not apply to the {landscape} landscape, "
                f"which takes {', '.join(known)}"
            )
    values = known | values
    values["L"] = checks.integer("L", values["L"], named.fewest_loci, MAX_LOCI)
    values |= {each.name: each.checked(values[each.name]) for each in named.parameters}
    if alleles == 2:
        return named.build(**values)
    if named.build_potts is None:
        raise ValueError(f"alleles must be 2 on the {landscape} landscape, got {alleles}")
    check_size(values["L"], alleles)
    return named.build_potts(alleles=alleles, **values)


def start_means(start: str | float, L: int, *, alleles: int = 2) -> Floats:
    """Return the allele means χ_i of a start, shape (L,); with more alleles, (L, A) frequencies.

    Args:
        start: A key of `STARTS`, or one χ for every locus, which is the lead of allele 0.
        L: The number of loci.
        alleles: Their number at each locus.

    Raises:
        ValueError: The name is unknown, or χ is not from −1 to 1.

    >>> start_means("domains", 5)
    array([ 1.,  1., -1., -1., -1.])
    """
    alleles = int(_ALLELES.checked(alleles))
    if not isinstance(start, str):
        lead = checks.number("start", start, -1, 1)
        return np.full(L, lead) if alleles == 2 else start_frequencies(lead, L, alleles)
    means = STARTS[checks.choice("start", start, STARTS)].means(L)
    return means if alleles == 2 else with_leads(np.where(means < 0, 1, 0), np.abs(means), alleles)
