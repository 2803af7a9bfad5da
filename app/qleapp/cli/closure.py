"""`qle closure`: the Gaussian closure for one set of parameters."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import qlecore as qle
from qleapp.cli import options, output
from qleapp.cli.founders import chosen_founders, founder_options, listed, print_clones
from qleapp.cli.options import Flag, Value
from qleapp.cli.report import print_state, print_summary
from qlecore import checks
from qlecore.arrays import Floats
from qlecore.landscapes import DEFAULT_START, start_means
from qlecore.model import Model, checked_model
from qlecore.sweeps.parameters import MAX_GENERATIONS, start_for, with_defaults

_FLAGS = {
    # Not "random": without fields, the closure never leaves χ = 0.
    "start": Flag(options.START, options.START_HELP + " With --N the default is random.", 0.5),
    "generations": Flag(Value(), "Integrate this long.  [default: to the stationary state]"),
    "N": Flag(Value(whole=True), "Add the drift of this many individuals.  [default: infinite]"),
    "paths": Flag(Value(whole=True), "With --N and --generations: how many to follow.", 200),
    "seed": Flag(Value(whole=True), "Seed of those paths, or of random founders.", 1),
}
_TIMES = 10
_CHECK_IT = "so check this with qle simulate"


@click.command("closure")
@options.landscape_options
@options.flags(options.MODEL_FLAGS | _FLAGS)
@options.mutation_matrix_option
@options.order_option
@options.classes_option
@options.window_option
@founder_options
@click.option("--no-estimate", is_flag=True, help="Do not estimate the error.")
@click.option("--quiet", is_flag=True, help="Do not announce compiling.")
@output.json_option
def command(
    landscape: str,
    index_base: int | None,
    start: str | float,
    generations: float | None,
    N: int | None,
    paths: int,
    seed: int,
    mutation_matrix: Path | None,
    order: int,
    classes: int | None,
    window: int | None,
    founders: str | None,
    shares: Any,
    no_estimate: bool,
    quiet: bool,
    as_json: bool,
    **parameters: Any,
) -> None:
    """Solve the Gaussian closure, in time or at stationarity, and estimate its error.

    \b
    qle closure --x 0.8 --y 2
    qle closure --x 0.8 --y 7 --L 20 --order 3
    qle closure --landscape random --L 15 --mu 0.08 --generations 200 --json
    qle closure --alleles 8 --x 0.85 --L 20 --start plus
    qle closure --x 0.8 --y 0 --start plus --generations 200 --window 4
    qle closure --founders 6 --r 0.02 --generations 40 --window 4
    qle closure --N 100 --generations 400
    """
    source, loaded = options.choose_landscape(landscape, index_base, parameters["circular"])
    given = options.typed(parameters)
    chosen = chosen_founders(founders, shares, source, given)
    values = with_defaults(source, given, {}, spell=options.spell)
    model = options.chosen_model(source, values, mutation_matrix)
    has_signs = options.has_signs(model)
    how: dict[str, Any] = {"order": order, "classes": classes, "window": window}
    if not has_signs:
        options.refuse_without("two alleles and one rate", N=N, founders=founders, **how)
    if N is None or generations is None:
        unused = {} if isinstance(chosen, int) else {"seed": seed}
        options.refuse_without("--N and --generations", paths=paths, **unused)
    if generations is None:
        options.refuse_without("--generations", founders=founders)
    if N is not None:
        options.refuse_without("infinite N", no_estimate=no_estimate, founders=founders, **how)
        if not quiet:
            options.announce_compiling()
        if generations is None:
            options.refuse_without("--generations, if --N is given", start=start)
            _print_finite_ring(checked_model(model), N, as_json)
        else:
            start = options.typed({"start": start}).get("start", DEFAULT_START)
            means = start_means(start, model.L)
            ensemble = qle.closure.Ensemble(
                checked_model(model), N=N, paths=paths, seed=seed, start=means
            )
            _print_paths(ensemble, generations, {"start": start, "paths": paths}, as_json)
        return
    if chosen is not None and generations is not None:
        if not quiet:
            options.announce_compiling()
        if isinstance(chosen, int):
            chosen = qle.Founders.random(model, chosen, seed=seed)
        names = loaded.names if loaded else None
        chosen = qle.Founders.for_model(model, chosen, listed(shares))
        _print_by_clone(checked_model(model), chosen, generations, how, names, as_json)
        return
    means = start_for(model, start)
    if model.couplings.any() and model.alphabet.is_mixed(means) and not model.fields.any():
        state = "at chi = 0" if has_signs else "mixed"
        output.warn(
            f"with no fields the closure stays {state} even where a population would leave it; "
            "compare with --start plus"
        )
    if not quiet:
        options.announce_compiling()
    if generations is None:
        moments = qle.closure.stationary(model, start=means, **how)
    else:
        generations = checks.number("generations", generations, 0, MAX_GENERATIONS)
        moments = qle.closure.evolve(model, generations, start=means, **how)
    run: dict[str, Any] = {
        "start": start,
        "generation": "stationary" if generations is None else generations,
        "order": order,
        **{name: how[name] for name in ("classes", "window") if how[name] is not None},
    }
    assessment = None
    if has_signs and not no_estimate:
        assessment = qle.closure.assess(checked_model(model), generations, start=means)
    is_refined = (order, classes, window) != (2, None, None)
    if assessment and as_json:
        run |= _assessment_as_json(assessment)
    elif assessment:
        run["error estimate" + (" of order 2" if is_refined else "")] = _rounded(assessment.error)
    if isinstance(moments, qle.closure.Mixture) and as_json:
        run |= {"class_weights": moments.weights, "class_fitness": moments.class_fitness}
    print_state(model, moments, run, names=loaded.names if loaded else None, as_json=as_json)
    if isinstance(moments, qle.closure.Mixture) and not as_json:
        click.echo()
        rows = zip(range(len(moments.weights)), moments.weights, moments.class_fitness, strict=True)
        output.print_table(rows, ("class", "weight", "mean fitness"))
    if assessment:
        scope = "For order 2 and infinite N" if is_refined else "For infinite N"
        output.tell(f"{scope}: {assessment.headline}. {assessment.reason}")
    if not (has_signs or no_estimate):
        output.tell("Only two alleles have an error estimate; check this with qle simulate.")
    if moments.validity >= 1 and window is None:
        output.warn(
            f"the validity figure is {moments.validity:.3g}; the closure needs it below 1, "
            "so check this result with qle simulate"
        )


def _print_by_clone(
    model: Model,
    founders: "qle.Founders",
    generations: float,
    how: dict[str, Any],
    names: Sequence[str] | None,
    as_json: bool,
) -> None:
    generations = checks.number("generations", generations, 0, MAX_GENERATIONS)
    mixture = qle.closure.evolve(model, generations, founders=founders, **how)
    run: dict[str, Any] = {"founders": len(founders.shares), "generation": generations}
    if how["window"] is not None:
        run["window"] = how["window"]
    if as_json:
        run["clone_shares"] = mixture.clone_shares
    print_state(model, mixture, run, names=names, as_json=as_json)
    if not as_json:
        print_clones(mixture.clone_shares, founders)
    output.tell(
        "This is for infinite N. Once the outcome hangs on a few rare genomes, runs part from it; "
        "check it with qle simulate."
    )


def _print_finite_ring(model: Model, N: int, as_json: bool) -> None:
    if not model.is_uniform_ring:
        raise click.UsageError(
            "with --N only the circular ring has a stationary solution; give --generations"
        )
    state = qle.ring.finite(model, N=N)
    print_summary(model, {"N": N, "generation": "stationary", **vars(state)}, as_json=as_json)
    if state.draft > qle.closure.DOUBTFUL_DRAFT:
        output.warn(f"recombination is too rare for this much selection, {_CHECK_IT}")


def _print_paths(
    paths: "qle.closure.Ensemble", generations: float, run: dict[str, Any], as_json: bool
) -> None:
    generations = checks.number("generations", generations, 0, MAX_GENERATIONS)
    times, overlaps = np.linspace(0, generations, _TIMES + 1), list[Floats]()
    doubt, reason = 0.0, ""
    for span in np.diff(times, prepend=0):
        paths.evolve(span)
        overlaps.append(paths.overlaps)
        doubt, reason = max((doubt, reason), (paths.doubt, paths.doubt_reason))
    band = qle.closure.Band.of(np.transpose(overlaps))
    run = {"N": paths.N, **run, "seed": paths.seed, "generation": generations}
    run |= {"overlap": band.mean[-1], "fitness": paths.fitnesses.mean()}
    run |= {"draft": paths.drafts.mean(), "doubt": doubt, "broken_paths": paths.broken}
    if as_json:
        run |= {"mean": paths.means.mean(axis=0), "correlation": paths.by_distance().mean(axis=0)}
        run["overlap_band"] = {"generation": times, **band._asdict()}
    print_summary(paths.model, run, as_json=as_json)
    if not as_json:
        click.echo()
        output.print_table(zip(times, *band, strict=True), ("generation", "mean q", "5%", "95%"))
    if reason:
        output.warn(f"{reason}, {_CHECK_IT}")
    if paths.broken:
        output.warn(f"{paths.broken:,} of {run['paths']:,} paths broke down on the way")


def _assessment_as_json(assessment: "qle.closure.Assessment") -> dict[str, Any]:
    # JSON has no infinity, so a breakdown is told apart from a check that was left out.
    return {
        "error_estimate": assessment.error,
        "verdict": assessment.verdict,
        "reason": assessment.reason,
        "checks": [
            {**vars(each), "broke_down": each.error == math.inf} for each in assessment.checks
        ],
    }


def _rounded(error: float) -> str:
    return "unknown" if math.isnan(error) else f"{error:.2g}"
