"""The flags that `simulate`, `closure` and `sweep` share."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import click
import numpy as np
from click.core import ParameterSource

import qlecore as qle
from qleapp.cli import output
from qleapp.compiling.stages import on_compile
from qlecore.alphabet import SPINS
from qlecore.landscapes import DEFAULT_LANDSCAPE, LANDSCAPES, PARAMETERS, RATES, STARTS
from qlecore.potts.kinds import AnyModel, with_numbered_alleles
from qlecore.sweeps.parameters import POPULATION, build_model

Command = TypeVar("Command", bound=Callable[..., Any])

MAX_RANGE = 100_000
FILE = click.Path(dir_okay=False, path_type=Path)


class Value(click.ParamType):
    """One number, as in 0.5 or 1e4, or one of a few words. The library checks its range."""

    def __init__(
        self, *, whole: bool = False, words: Iterable[str] = (), numbers: bool = True
    ) -> None:
        self.whole = whole
        self.words = tuple(words)
        self.numbers = numbers
        kind = "INTEGER" if whole else "NUMBER"
        self.name = "|".join((*self.words, kind) if numbers else self.words)

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return f"[{self.name}]" if self.words else self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip().lower()
        if text in self.words:
            return text
        number = self._number(text) if self.numbers else None
        if number is None:
            kinds = list(self.words)
            if self.numbers:
                kinds.append("a whole number" if self.whole else "a number such as 0.5")
            self.fail(f"{value!r} is not {' or '.join(kinds)}", param, ctx)
        return number

    def _number(self, text: str) -> float | None:
        try:
            if self.whole and text.isdecimal():
                return int(text)  # a seed can be too long for a float
            number = float(text)
        except ValueError:
            return None
        if self.whole:
            return int(number) if number.is_integer() else None
        return number if abs(number) < 1e300 else None  # so that a range cannot overflow


class Values(click.ParamType):
    """One `Value`, a list A,B,C, or a range FIRST:LAST:COUNT with an optional :log."""

    name = "values"

    def __init__(self, single: Value) -> None:
        self.single = single

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.single.get_metavar(param, ctx)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value)
        if ":" in text and self.single.numbers:
            return self._range(text, param, ctx)
        if "," in text:
            items = text.removesuffix(",").split(",")
            return [self.single.convert(item, param, ctx) for item in items]
        return self.single.convert(text, param, ctx)

    def _range(self, text: str, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parts = text.removesuffix(":log").split(":")
        if len(parts) != 3:
            self.fail(f"{text!r} is not FIRST:LAST:COUNT or FIRST:LAST:COUNT:log", param, ctx)
        first, last = (Value().convert(part, param, ctx) for part in parts[:2])
        if not (parts[2].isdecimal() and 2 <= float(parts[2]) <= MAX_RANGE):
            self.fail(
                f"in FIRST:LAST:COUNT, COUNT is how many values, from 2 to {MAX_RANGE:,}; "
                f"got {parts[2]!r}",
                param,
                ctx,
            )
        logarithmic = text.endswith(":log")
        if logarithmic and min(first, last) <= 0:
            self.fail(f"a log range must lie above 0, got {text!r}", param, ctx)
        values = (np.geomspace if logarithmic else np.linspace)(first, last, int(parts[2]))
        if self.single.whole:
            return list(dict.fromkeys(round(value) for value in values))
        # So that 0.3 is 0.3, and can be selected by that label.
        noise = 0 if logarithmic else 1e-14 * max(abs(first), abs(last))
        return [float(f"{value:.12g}") if abs(value) > noise else 0.0 for value in values]


@dataclass(frozen=True)
class Flag:
    type: Value
    help: str
    default: Any = None


def _landscapes_with(name: str) -> str:
    """Return the names of the landscapes that take a parameter, unless all or none do."""
    takers = [key for key, landscape in LANDSCAPES.items() if name in landscape.names]
    return f" For {', '.join(takers)}." if 0 < len(takers) < len(LANDSCAPES) else ""


def _flag(name: str) -> Flag:
    parameter = PARAMETERS[name]
    text = parameter.doc + _landscapes_with(name)
    return Flag(Value(whole=parameter.whole), text, parameter.default)


MODEL_FLAGS = {name: _flag(name) for name in PARAMETERS if name not in POPULATION} | {
    "x": Flag(Value(), "mu/f, in place of --mu." + _landscapes_with("f")),
    "y": Flag(Value(), "r/(2f), in place of --r." + _landscapes_with("f")),
}
START = Value(words=STARTS)
START_HELP = f"Allele means: {', '.join(f'{key} is {each.doc}' for key, each in STARTS.items())}."
POPULATION_FLAGS = {
    "N": _flag("N"),
    "start": Flag(START, START_HELP, POPULATION["start"]),
    "scheme": Flag(
        Value(words=("continuous", "discrete"), numbers=False),
        "continuous follows the master equation; discrete is Wright-Fisher.",
        POPULATION["scheme"],
    ),
    "dt": Flag(Value(), "Discrete scheme: generations a step.", 1),
}


def spell(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags(table: Mapping[str, Flag], *, many: bool = False) -> Callable[[Command], Command]:
    """Return a decorator that adds the flags; with `many` each also takes a list or a range."""

    def decorate(command: Command) -> Command:
        for name, flag in reversed(list(table.items())):
            kind = Values(flag.type) if many else flag.type
            settings = {"type": kind, "default": flag.default, "help": flag.help}
            command = click.option(spell(name), name, show_default=True, **settings)(command)
        return command

    return decorate


def landscape_options(command: Command) -> Command:
    circular = ", ".join(name for name, each in LANDSCAPES.items() if each.circular)
    for option in (
        click.option(
            "--circular/--linear",
            default=None,
            help=f"The chromosome's shape.  [default: circular for {circular}, and where "
            "FILE says so; else linear]",
        ),
        click.option(
            "--index-base",
            type=click.Choice([0, 1]),
            help="The number of the first locus, where FILE leaves it unclear.",
        ),
        click.option(
            "--landscape",
            default=DEFAULT_LANDSCAPE,
            show_default=True,
            metavar=f"[{'|'.join(LANDSCAPES)}|FILE]",
            help="The fitness landscape. FILE is a CSV, TSV or NumPy file.",
        ),
    ):
        command = option(command)
    return command


quiet_option = click.option("--quiet", is_flag=True, help="Show no progress.")
seed_option = click.option(
    "--seed", type=Value(whole=True), help="Seed of the simulation.  [default: a new one]"
)


def announce_compiling() -> None:
    """Explain the wait, should this command be the first to need a kernel."""
    tell_once = cache(lambda: output.tell("Compiling for this machine; later runs skip this."))
    click.get_current_context().with_resource(on_compile(tell_once))


def typed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of `values` that the user typed, in the order typed."""
    context = click.get_current_context()
    return {
        name: value
        for name, value in values.items()
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE
    }


def refuse_without(needed: str, **dependents: Any) -> None:
    """Refuse flags that mean nothing when the flag `needed` is missing, as it is."""
    for name in typed(dependents):
        raise click.UsageError(f"{spell(name)} applies only with {needed}")


def choose_landscape(
    landscape: str, index_base: int | None, circular: bool | None
) -> tuple[str | AnyModel, "qle.Landscape | None"]:
    """Return what --landscape stands for, and the contents of its file if it is one."""
    if landscape in LANDSCAPES:
        refuse_without("--landscape FILE", index_base=index_base)
        return landscape, None
    if not Path(landscape).exists():
        raise click.BadParameter(
            f"{landscape!r} is not {', '.join(LANDSCAPES)} or a file that exists",
            param_hint="--landscape",
        )
    loaded = qle.read_landscape(landscape, index_base=index_base)
    for note in loaded.notes:
        output.warn(note)
    if loaded.positions is not None:
        output.tell("The landscape has positions, so --rho is per unit of position.")
    if circular is not None:
        loaded = dataclasses.replace(loaded, circular=circular)
    return loaded.model(circular=loaded.circular, **RATES), loaded


def chosen_model(
    source: str | AnyModel, values: Mapping[str, Any], matrix: Path | None
) -> AnyModel:
    """Return the model of the flags, with the rates of --mutation-matrix if it is given."""
    model = build_model(source, values)
    if matrix is None:
        return model
    for name in typed(dict.fromkeys(("mu", "x"))):
        raise click.UsageError(f"give {spell(name)} or --mutation-matrix, not both")
    return with_numbered_alleles(model).replace(mu=qle.read_mutation_matrix(matrix, model.alleles))


def has_signs(model: AnyModel) -> bool:
    """Whether the flags that need two alleles and one rate of mutation can be used."""
    return model.alphabet == SPINS


mutation_matrix_option = click.option(
    "--mutation-matrix", type=FILE, help="Rates from each allele (a row) to each other, for --mu."
)
# The flags that pick a closure, for `closure` and `sweep`.
order_option = click.option(
    "--order",
    type=Value(whole=True),
    default=2,
    show_default=True,
    help="2 is the paper's closure; 3 also keeps the third cumulants.",
)
classes_option = click.option(
    "--classes",
    type=Value(whole=True),
    help="Use a mixture of this many Gaussians, for clonal competition.",
)
window_option = click.option(
    "--window",
    type=Value(whole=True),
    help="Follow windows of this many loci, for slow recombination between coupled neighbours.",
)
