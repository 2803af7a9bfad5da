"""A class's answers and runs as CSV."""

from collections.abc import Iterable, Mapping
from functools import cache
from urllib.parse import parse_qsl

from qleapp.classroom.records import Answer, Round, Sample
from qleapp.dashboard.classroom.experiment import POOLED, unit_of
from qleapp.dashboard.plotting.terms import Quantity
from qleapp.live.parsing import read_settings
from qleapp.live.settings import DEFAULTS, Settings
from qlecore.files.tables.spreadsheet import csv_bytes


def answers_csv(answers: Iterable[Answer]) -> bytes:
    return csv_bytes(("student", "lesson", "step", "title", "choice", "answer", "right"), answers)


def runs_csv(
    samples: Iterable[tuple[Round, Sample]], settings: Settings, of_lessons: Mapping[str, str]
) -> bytes:
    """Return the samples as CSV.

    Values are in the viewer's terms, unless `of_lessons` gives other terms for their experiment.
    """

    @cache
    def unit_in(experiment: str, quantity: str) -> Quantity:
        alleles = read_settings(parse_qsl(experiment))[0].get("alleles", DEFAULTS.alleles)
        terms = of_lessons.get(experiment, settings.terms)
        return unit_of(quantity, settings.changed({"alleles": alleles, "terms": terms}))

    rows = (
        (student, run.number, seed, at, unit.column, unit.of(value), run.experiment)
        for run, (student, seed, quantity, generations, values) in samples
        if quantity in POOLED and (unit := unit_in(run.experiment, quantity))
        for at, value in zip(generations, values, strict=True)
    )
    header = "student", "round", "seed", "generation", "quantity", "value", "experiment"
    return csv_bytes(header, rows)
