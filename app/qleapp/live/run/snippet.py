"""A Python program that repeats a live run exactly."""

import zlib
from typing import Any

import numpy as np

from qleapp.live.script import Script
from qleapp.live.settings import UNMODIFIED, Settings
from qlecore.landscapes import RATES


def python_snippet(script: Script, changes_made: int, generation: int) -> str:
    """Return code that leaves `population` as it is at `generation`, after that many changes."""
    settings = script.opening
    reads_a_file = script.origin or settings.landscape == "file"
    lines = ["import zlib", "", "import numpy as np"] if reads_a_file else []
    lines += ["import qlecore as qle", ""]
    if script.origin:
        lines += [
            "# The saved run that was opened in the dashboard.",
            f"population = qle.load_run({script.origin_name!r}).population",
            "model = population.model",
            *_check(script, f"{script.origin_name} is not the run that was opened"),
        ]
    else:
        if settings.landscape == "file":
            lines += [
                "# From the dashboard's Files menu.",
                'landscape = qle.read_landscape("landscape.csv")',
            ]
        lines += [f"model = {_model(script, settings)}", f"population = {_population(script)}"]
        if reads_a_file:
            lines += _check(script, "landscape.csv is not the landscape of this run")
    reached = int(script.origin.time) if script.origin else 0
    for change in script.changes[:changes_made]:
        if change.generation > reached:
            lines.append(f"population.evolve({change.generation - reached})")
            reached = change.generation
        settings = settings.changed(change.values)
        rates = {key: value for key, value in change.values.items() if key != "N"}
        is_new_landscape = rates.keys() - {"mu", "r", "rho"} and settings.landscape != "file"
        if is_new_landscape or rates.keys() & UNMODIFIED:
            lines.append(f"population.model = {_model(script, settings)}")
        elif rates := {key: rates[key] for key in ("mu", "r", "rho") if key in rates}:
            arguments = ", ".join(f"{key}={value!r}" for key, value in rates.items())
            lines.append(f"population.model = population.model.replace({arguments})")
        if "N" in change.values:
            lines.append(f"population.resize({settings.N})")
    if generation > reached:
        lines.append(f"population.evolve({generation - reached})")
    lines += ["", 'print(f"generation {population.time:g}: q = {population.moments().overlap}")']
    if script.has_founders or (script.origin and script.origin.founders):
        lines.append('print("clones, then recombinants:", population.clone_shares())')
    return "\n".join(lines) + "\n"


def _check(script: Script, complaint: str) -> list[str]:
    """Return lines that stop the program if the file of that name holds something else."""
    population = script.first_population()
    model = population.model
    # The program repeats these three lines. Adding 0 turns −0 into 0, as saving a file may.
    parts: list[Any] = [model.fields, model.couplings, model.gaps, model.mu, model.r, model.rho]
    parts += [population.time, population.seed, population.moments().mean]
    checksum = zlib.crc32(np.hstack(list(map(np.ravel, parts))).astype("<f4") + 0)
    return [
        "# Another file may have the same name, so check that this is the right one.",
        "parts = [model.fields, model.couplings, model.gaps, model.mu, model.r, model.rho]",
        "parts += [population.time, population.seed, population.moments().mean]",
        f'if zlib.crc32(np.hstack(list(map(np.ravel, parts))).astype("<f4") + 0) != {checksum}:',
        f"    raise SystemExit({f'{complaint} in the dashboard.'!r})",
    ]


def _population(script: Script) -> str:
    settings = script.opening
    size, level = f"N={settings.N}, seed={settings.seed}", settings.start_lead
    if settings.start == "founders":
        drawn = f"qle.Founders.random(model, {settings.founders}, seed={settings.founder_seed})"
        return f"qle.Population(model, {size}, founders={drawn})"
    if script.has_founders:
        founders = script.founders()
        given = f"founders={founders.genomes.tolist()}, shares={founders.shares.tolist()}"
        return f"qle.Population(model, {size}, {given})"
    if settings.start == "mutant":
        where = f"locus={settings.focal_locus}, others={level!r}"
        return f"qle.fixation.with_new_mutant(model, {size}, {where})"
    if settings.is_modified:
        return f"qle.Population(model, {size}, start={script.start_means().tolist()})"
    start = level if settings.start == "frequency" else settings.start
    alleles = "".join(f", {key}={value}" for key, value in settings.alphabet.keywords.items())
    means = f"qle.landscapes.start_means({start!r}, {settings.L}{alleles})"
    return f"qle.Population(model, {size}, start={means})"


def _model(script: Script, settings: Settings) -> str:
    # The library has no name for this landscape, so its arrays are written out.
    if settings.is_modified:
        model, keys = script.model(settings), ("fields", "couplings", "gaps", "circular", *RATES)
        spelled = (f"{key}={np.asarray(getattr(model, key)).tolist()}" for key in keys)
        return f"qle.{model.alphabet.model_name}({', '.join(spelled)})"
    values = ", ".join(f"{key}={value!r}" for key, value in settings.model_values.items())
    if settings.landscape == "file" and script.own:
        return f"landscape.model({values}, circular={script.own.model.circular})"
    return f"qle.landscapes.model({settings.landscape!r}, {values})"
