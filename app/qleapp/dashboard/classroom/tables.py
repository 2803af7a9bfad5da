"""A class's answers and runs as CSV."""

from collections.abc import Iterable

from qleapp.classroom.records import Answer, Round, Sample
from qleapp.dashboard.classroom.experiment import POOLED, unit_of
from qleapp.live.settings import Settings
from qlecore.files.tables.spreadsheet import csv_bytes


def answers_csv(answers: Iterable[Answer]) -> bytes:
    return csv_bytes(("student", "lesson", "step", "title", "choice", "answer", "right"), answers)


def runs_csv(samples: Iterable[tuple[Round, Sample]], settings: Settings) -> bytes:
    """The values are in the terms of these settings."""
    units = {quantity: unit_of(quantity, settings) for quantity in POOLED}
    rows = (
        (student, run.number, seed, at, unit.column, unit.of(value), run.experiment)
        for run, (student, seed, quantity, generations, values) in samples
        if (unit := units.get(quantity))
        for at, value in zip(generations, values, strict=True)
    )
    header = "student", "round", "seed", "generation", "quantity", "value", "experiment"
    return csv_bytes(header, rows)
