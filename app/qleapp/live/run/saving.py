"""Writes a live run as a saved run, and reads one back."""

import io
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import qlecore as qle
from qleapp.live import history
from qleapp.live.declarations import MAX_SEED
from qleapp.live.history import Row
from qleapp.live.parsing import read_settings
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import check_size
from qleapp.live.script import MOST_CHANGES, Change, OwnFounders, OwnLandscape, Script
from qleapp.live.settings import (
    DEFAULTS,
    DISPLAY_KEYS,
    FOUNDER_STARTS,
    LIVE_KEYS,
    UNMODIFIED,
    Settings,
)
from qleapp.live.traces import COLUMNS
from qlecore import checks
from qlecore.closure import MAX_CLONES
from qlecore.population import Population
from qlecore.potts.kinds import AnyModel
from qlecore.potts.numbered import usual_alphabet

_NOTES_KEY = "dashboard"
# Some columns of the rows have other keys in a file's notes, because released keys must keep their
# meanings. The overlap is not stored, since it follows from the means.
_RENAMED = {
    "forecast_overlap": "closure_overlap",
    "guided_overlap": "own_closure_overlap",
    "guided_fitness": "closure_fitness",
    "closure_overlap": "unaided_overlap",
    "closure_fitness": "unaided_fitness",
}
_TRACES = {_RENAMED.get(name, name): name for name in COLUMNS if name != "overlap"}


class RunSnapshot(NamedTuple):
    """A copy of a run, which another thread can write out while the run goes on."""

    population: Population[AnyModel]
    settings: Settings
    rows: tuple[Row, ...]
    changes: tuple[Change, ...]
    landscape: "qle.Landscape"

    @classmethod
    def of(cls, run: Run) -> "RunSnapshot":
        script = run.script
        own = script.own if run.settings.landscape == "file" else None
        return cls(
            run.population.copy(),
            run.settings,
            tuple(row for row in run.rows if row.generation <= run.generation),
            script.before_origin + script.changes[: run.changes_made],
            own.landscape if own else qle.Landscape.from_model(run.model),
        )


def run_file(kept: RunSnapshot) -> bytes:
    notes: dict[str, Any] = {
        "settings": kept.settings.values(),
        "changes": kept.changes,
        **{
            key: [None if math.isnan(x) else x for x in history.column(kept.rows, name)]
            for key, name in _TRACES.items()
        },
    }
    if any(row.clones is not None for row in kept.rows):
        notes["clones"] = [row.clones for row in kept.rows]
    record = qle.History(
        np.array([row.generation for row in kept.rows]), np.array([row.means for row in kept.rows])
    )
    all_notes = {_NOTES_KEY: notes, "locus_names": kept.landscape.names}
    file = io.BytesIO()
    qle.save_run(file, kept.population, history=record, notes=all_notes)
    return file.getvalue()


def read_run(
    data: bytes, name: str, present: Settings, max_bits: int
) -> tuple[Script, tuple[Row, ...]]:
    """Return a paused script that goes on from the file, or raise ValueError."""
    saved = qle.load_run(data, name=name, max_bits=max_bits)
    population, model = saved.population, saved.population.model
    if population.dt and not math.isclose(round(1 / population.dt) * population.dt, 1):
        raise ValueError(f"{name}: its step dt = {population.dt:g} does not divide a generation.")
    if np.ndim(model.mu) or model.alphabet != usual_alphabet(model.alleles):
        raise ValueError(
            f"{name} has a matrix of mutation rates, or a potts.Model with two alleles. The "
            "dashboard runs neither; qle simulate --resume does."
        )
    facts = {key: getattr(model, key) for key in ("mu", "r", "rho", "L", "alleles")}
    values, problems = read_settings([*facts.items(), ("N", population.N)])
    if problems:
        raise ValueError(f"{name} is outside the dashboard's ranges: {problems[0]}")
    check_size(population.N, model.L, model.alleles)
    notes = _part(saved.notes, _NOTES_KEY, dict)
    noted = read_settings(_part(notes, "settings", dict).items())[0]
    display = {key: getattr(present, key) for key in DISPLAY_KEYS} | {
        "view": "live",
        "paused": True,
    }
    if population.seed <= MAX_SEED:
        values["seed"] = population.seed
    settings = DEFAULTS.changed(noted | values | display)

    as_ring = {"landscape": "ring"} | read_settings([("f", model.ring_coupling)])[0]
    own = None
    for candidate in (settings, settings.changed(as_ring)):
        if candidate.landscape != "file" and Script(candidate).model(candidate) == model:
            settings = candidate
            break
    else:
        # The saved model already includes the effect of every slider.
        settings = settings.changed(UNMODIFIED | {"landscape": "file"})
        own = OwnLandscape(model, name, _named(model, _part(saved.notes, "locus_names", list)))
    # Reset starts again from the file's founders, unless the settings give those same ones.
    founders, own_founders = population.founders, None
    if founders and len(founders.shares) > MAX_CLONES:
        founders = None
    if founders and settings.start not in ("opposite", "founders"):
        own_founders = OwnFounders(founders, model.alleles, name)
        settings = settings.changed({"start": "file"})
    elif not founders and settings.start in FOUNDER_STARTS:
        settings = settings.changed({"start": DEFAULTS.start})
    script = Script(settings, (), own, population.snapshot(), _changes(notes), name, own_founders)
    shares = len(founders.shares) + 1 if founders else 0
    return script, _rows(saved.history, notes, shares) if saved.history else ()


def _part(notes: Mapping[str, Any], key: str, kind: type) -> Any:
    """Return one entry of the notes.

    They are free-form, so one of another type counts as absent.
    """
    value = notes.get(key)
    return value if isinstance(value, kind) else kind()


def _named(model: AnyModel, names: list[Any]) -> "qle.Landscape":
    plain = qle.Landscape.from_model(model)
    try:
        return replace(plain, names=names)
    except ValueError:
        return plain


def _changes(notes: Mapping[str, Any]) -> tuple[Change, ...]:
    changes = []
    for entry in _part(notes, "changes", list)[-MOST_CHANGES:]:
        match entry:
            case [int(generation), dict(given)]:
                values = read_settings(given.items())[0]
                changes.append(Change(generation, {k: values[k] for k in LIVE_KEYS if k in values}))
    return tuple(changes)


def _rows(record: "qle.History", notes: Mapping[str, Any], shares: int) -> tuple[Row, ...]:
    # A run that was continued outside the dashboard has more rows than these traces do. The traces
    # then cover its first part.
    traces = {name: _part(notes, key, list) for key, name in _TRACES.items()}

    def traced(trace: list[Any], index: int) -> float:
        value = trace[index] if index < len(trace) else None
        return float(value) if isinstance(value, int | float) and abs(value) < 1e6 else math.nan

    of_clones = _part(notes, "clones", list)

    def clones_at(index: int) -> NDArray[np.float32] | None:
        with suppress(IndexError, ValueError):
            values = checks.array("clones", of_clones[index], (shares,))
            return values.clip(0, 1).astype(np.float32)
        return None

    distinct = np.flatnonzero(np.diff(record.times, append=np.inf) > 0)
    stride = -(-len(distinct) // history.MOST_ROWS) or 1
    rows = []
    for index in distinct[::stride]:
        means = record.means[index].copy()
        numbers = {name: traced(trace, index) for name, trace in traces.items()}
        numbers["overlap"] = record.alphabet.overlap(means.astype(float))
        ordered = tuple(map(numbers.__getitem__, COLUMNS))
        rows.append(Row(float(record.times[index]), means, ordered, clones_at(index)))
    return tuple(rows)
