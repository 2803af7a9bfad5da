"""What an inference found, as tables and curves for the terminal, a report and the dashboard."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import qlecore as qle
from qleapp import palette
from qleapp.inference import marks
from qleapp.inference.request import Result

OverTime: TypeAlias = qle.SeriesInference | qle.Selection | qle.CountInference

_SITE = "site (+ allele)"
_PAIR_HEADERS = (_SITE, _SITE, "coupling", "error", "95% interval", "z", "regularised")
_FIELD_HEADERS = (_SITE, "field", "error", "95% interval", "z")
_ALLELE_HEADERS = ("site", "allele", "against", "advantage", "selection")
_CONTACT_HEADERS = ("rank", "site", "site", "score", "DCA's score", "DCA's rank")
_MOST_COEFFICIENTS = 2000
_MOST_INTERVALS = 200


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


def pair_rows(result: "qle.Inference", count: int) -> list[tuple[str, ...]]:
    return [
        (
            f"{pair.name_i} ({pair.plus_i})",
            f"{pair.name_j} ({pair.plus_j})",
            *_estimate(pair.coupling, pair.error, pair.low, pair.high),
            _starred(pair.z, result.significant[pair.i, pair.j]),
            f"{pair.regularised:+.3g}",
        )
        for pair in result.pairs(count)
    ]


def _estimate(value: float, error: float, low: float, high: float) -> tuple[str, ...]:
    return f"{value:+.3g}", f"{error:.2g}", f"{low:+.3g} to {high:+.3g}"


def _starred(z: float, significant: bool) -> str:
    return f"{z:+.1f}" + (" *" if significant else "")


def field_rows(
    result: "qle.SeriesInference | qle.CountInference", count: int
) -> list[tuple[str, ...]]:
    sites: list[Any] = (
        result.sites(count) if isinstance(result, qle.CountInference) else result.sites()
    )
    sites.sort(key=lambda site: -abs(site["z"]))
    return [
        (
            f"{site['name']} ({site['plus']})",
            *_estimate(site["field"], site["error"], site["low"], site["high"]),
            _starred(site["z"], site["significant"]),
        )
        for site in sites[:count]
    ]


def allele_rows(result: "qle.Selection", count: int) -> list[tuple[str, ...]]:
    return [
        (each.name, each.allele, each.reference, f"{each.relative:+.3g}", f"{each.selection:+.3g}")
        for each in result.ranked(count)
    ]


def contact_rows(result: "qle.AlignmentInference", count: int) -> list[tuple[str, ...]]:
    return [
        (str(rank), p.name_i, p.name_j, f"{p.score:.3g}", f"{p.dca_score:.3g}", str(p.dca_rank))
        for rank, p in enumerate(result.pairs(count), 1)
    ]


def tables(result: "Result | qle.AlignmentInference", count: int) -> list[Table]:
    """Return the `count` strongest estimates of each kind that the result has."""
    if isinstance(result, qle.AlignmentInference):
        return [Table("The best pairs", _CONTACT_HEADERS, contact_rows(result, count))]
    if isinstance(result, qle.Selection):
        return [Table("The most selected alleles", _ALLELE_HEADERS, allele_rows(result, count))]
    if isinstance(result, qle.CountInference):
        return [Table("The strongest fields", _FIELD_HEADERS, field_rows(result, count))]
    pairs = Table("The strongest pairs", _PAIR_HEADERS, pair_rows(result, count))
    if not isinstance(result, qle.SeriesInference):
        return [pairs]
    fields = Table("The strongest fields", _FIELD_HEADERS, field_rows(result, count))
    # In a series the estimate is itself the regularised one.
    pairs = Table(pairs.title, pairs.headers[:-1], [row[:-1] for row in pairs.rows])
    return [fields, pairs] if result.with_pairs else [fields]


def data_of(result: OverTime) -> "qle.Series | qle.AlleleSeries | qle.AlleleCounts":
    if isinstance(result, qle.SeriesInference):
        return qle.Series(result.sequences, result.timing)
    return result.series if isinstance(result, qle.Selection) else result.data


class Trajectories(NamedTuple):
    """The most selected alleles in the first replicate."""

    labels: list[str]
    layers: dict[str, marks.Columns]
    caption: str


def trajectories(result: OverTime) -> Trajectories:
    timing = data_of(result).timing
    own = timing.replicates == 0
    where = f" in replicate {timing.names[0]}" if timing.names[1:] else ""
    caption = f"The most clearly selected alleles{where}. Marks are the samples"
    if isinstance(result, qle.Selection):
        alleles = result.ranked(len(palette.ALLELES))
        columns = [result.series.alleles.index(each.allele) for each in alleles]
        observed = result.frequencies[own][:, [each.site for each in alleles], columns]
        labels = [f"{each.name} ({each.allele})" for each in alleles]
        return Trajectories(
            labels, marks.trajectory_layers((timing.times[own], observed), None), caption + "."
        )
    sites = np.argsort(-np.abs(result.field_z), kind="stable")[: len(palette.ALLELES)]
    if isinstance(result, qle.CountInference):
        data = result.data
        plus, both = data.counts[:, sites][own], data.depths[:, sites][own]
        observed = np.divide(plus, both, out=np.full(both.shape, np.nan), where=both > 0)
        labels = [f"{data.names[k]} ({data.alleles[k][0]})" for k in sites]
        layers = marks.trajectory_layers((timing.times[own], observed), None)
        return Trajectories(labels, layers, caption + ".")
    labels = [f"{result.sequences.names[k]} ({result.sequences.alleles[k][0]})" for k in sites]
    try:
        times, frequencies = result.predicted()
        predicted = times, frequencies[:, sites]
        caption += ". Lines simulate the inferred landscape, starting from the first sample."
    except ValueError as error:
        predicted, caption = None, f"{caption}. There is no prediction: {error}."
    samples = timing.times[own], result.observed[own][:, sites]
    return Trajectories(labels, marks.trajectory_layers(samples, predicted), caption)


def coefficients(result: OverTime) -> dict[str, marks.Columns]:
    """Return as layers each selection coefficient, 2f for a field, with its 95% interval."""
    if isinstance(result, qle.Selection):
        alleles = result.ranked(_MOST_COEFFICIENTS)
        values = np.array([each.relative for each in alleles])
        sites = np.array([each.site + 1.0 for each in alleles])
        columns = {"site": sites, "selection": values, "low": values, "high": values}
        return marks.coefficient_layers(columns, np.zeros(len(alleles), bool))
    if isinstance(result, qle.CountInference) and result.data.L > _MOST_INTERVALS:
        return {}
    rows = result.sites()
    value, low, high = 2 * np.array(
        [[row[key] for row in rows] for key in ("field", "low", "high")]
    )
    sites = np.arange(1.0, len(rows) + 1)
    columns = {"site": sites, "selection": value, "low": low, "high": high}
    return marks.coefficient_layers(columns, result.significant_fields)
