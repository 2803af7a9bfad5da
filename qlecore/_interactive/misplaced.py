"""Errors for parameters that are set on the wrong object, where they would do nothing."""

from typing import Any, NoReturn

_BY_MODEL = "the model holds it: set {owner}.model = {owner}.model.replace({change})"
_SIZE = "the size is population.N; change it with population.resize(N)"


class _Misplaced:
    def __init__(self, advice: str) -> None:
        self._advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else self.__set__(instance, None)

    def __set__(self, instance: object, value: object) -> NoReturn:
        kind = type(instance).__name__
        advice = self._advice.replace("{owner}", kind.lower())
        raise AttributeError(f"{kind} has no attribute {self._name!r}; {advice}")


def _in_model(change: str) -> Any:
    return _Misplaced(_BY_MODEL.replace("{change}", change))


class HoldsModel:
    """A base for classes whose rates and landscape are set through their `model`.

    It refuses the model's own names, and FFPopSim's for the same things.
    """

    mu = _in_model("mu=...")
    mutation_rate = _in_model("mu=...")
    r = _in_model("r=...")
    outcrossing_rate = _in_model("r=...")
    recombination_rate = _in_model("r=...")
    rho = _in_model("rho=...")
    crossover_rate = _in_model("rho=exp(-2 * crossover_rate * L / (L - 1))")
    recombination_model = _in_model("rho=0) for free recombination, or .replace(rho=...")
    circular = _in_model("circular=...")
    gaps = _in_model("gaps=...")
    fields = _in_model("fields=...")
    couplings = _in_model("couplings=...")
    f = _in_model("couplings=...")
    L = _Misplaced("it is {owner}.model.L, and another length needs a new start")
    number_of_loci = _Misplaced("it is {owner}.model.L, and another length needs a new start")

    def __dir__(self) -> list[str]:
        """Leave the refused names out of completion in a notebook."""
        kind = type(self)
        names = super().__dir__()
        return [name for name in names if not isinstance(getattr(kind, name, None), _Misplaced)]


class HoldsIndividuals(HoldsModel):
    """Also refuses FFPopSim's names for a population's size and age."""

    carrying_capacity = _Misplaced(_SIZE)
    population_size = _Misplaced(_SIZE)
    generation = _Misplaced("it is population.time, which population.evolve(generations) advances")
