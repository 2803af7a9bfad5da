"""`qle closure`: the Gaussian closure for one set of parameters."""

from typing import Any

import click

import qlecore as qle
from qleapp.cli import options, output
from qleapp.cli.options import Flag, Value
from qleapp.cli.report import print_state
from qlecore import checks
from qlecore.landscapes import start_means
from qlecore.sweeps.parameters import MAX_GENERATIONS, build_model, with_defaults

_FLAGS = {
    # Not "random": without fields, the closure never leaves χ = 0.
    "start": Flag(options.START, options.START_HELP, 0.5),
    "generations": Flag(Value(), "Integrate this long.  [default: to the stationary state]"),
}


@click.command("closure")
@options.landscape_options
@options.flags(options.MODEL_FLAGS | _FLAGS)
@output.json_option
def command(
    landscape: str,
    index_base: int | None,
    start: str | float,
    generations: float | None,
    as_json: bool,
    **parameters: Any,
) -> None:
    """Solve the Gaussian closure, in time or at stationarity.

    \b
    qle closure --x 0.8 --y 2
    qle closure --landscape random --L 15 --mu 0.08 --generations 200 --json
    """
    source, loaded = options.choose_landscape(landscape, index_base, parameters["circular"])
    values = with_defaults(source, options.typed(parameters), {}, spell=options.spell)
    model = build_model(source, values)
    means = start_means(start, model.L)
    if model.couplings.any() and not (means.any() or model.fields.any()):
        output.warn(
            "with no fields the closure stays at chi = 0 even where a population would leave it; "
            "compare with --start plus"
        )
    options.announce_compiling()
    if generations is None:
        moments = qle.closure.stationary(model, start=means)
    else:
        generations = checks.number("generations", generations, 0, MAX_GENERATIONS)
        moments = qle.closure.evolve(model, generations, start=means)
    run = {"start": start, "generation": "stationary" if generations is None else generations}
    print_state(model, moments, run, names=loaded.names if loaded else None, as_json=as_json)
    if moments.validity >= 1:
        output.warn(
            f"the validity figure is {moments.validity:.3g}; the closure needs it below 1, "
            "so check this result with qle simulate"
        )
