"""The report on a time series."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import HoverTool, Plot

import qlecore as qle
from qleapp import palette
from qleapp.inference import findings, marks
from qleapp.inference.reports.page import LISTED_ROWS, Figure, Report
from qleapp.inference.reports.plots import coupling_map, draw, new_plot


def report(result: "qle.SeriesInference | qle.Selection", files: Sequence[str]) -> Report:
    paths = findings.trajectories(result)
    figures = [Figure("Allele trajectories", paths.caption, _trajectories(paths))]
    about: dict[str, Any]
    if isinstance(result, qle.Selection):
        caption = "Each allele against the one that was commonest at its site in the first sample."
        about = {
            "in_doubt": False,
            "read": result.series.summary(),
            "dropped": {},
            "warnings": result.series.notes,
        }
    else:
        caption = "For the + allele, which is twice the field, with 95% intervals."
        read = qle.Series(result.sequences, result.timing).summary()
        about = {
            "in_doubt": bool(result.withheld),
            "read": read,
            "dropped": result.sequences.dropped,
            "warnings": result.warnings,
        }
    figures.append(
        Figure("Selection coefficients", caption, _coefficients(findings.coefficients(result)))
    )
    if isinstance(result, qle.SeriesInference) and result.with_pairs:
        caption = (
            "Blue favours having both + alleles or neither. A ring marks a pair that stands out."
        )
        figures.append(
            Figure("Couplings", caption, coupling_map(result.couplings, result.significant))
        )
    return Report(
        title="Selection from a time series",
        files=files,
        headline=result.headline(),
        figures=figures,
        tables=findings.tables(result, LISTED_ROWS),
        assumptions=result.assumptions,
        **about,
    )


def _trajectories(paths: findings.Trajectories) -> Plot:
    plot = new_plot("generation", "frequency", y_range=(-0.03, 1.03))
    # With nothing predicted, a line through the samples still leads the eye.
    joined = {name.replace("observed", "predicted"): each for name, each in paths.layers.items()}
    drawn = draw(plot, marks.trajectory_marks(paths.labels), joined | paths.layers)
    for line in drawn[::2] if joined.keys().isdisjoint(paths.layers) else ():
        line.glyph.line_dash = "dotted"
    return plot


def _coefficients(layers: dict[str, marks.Columns]) -> Plot:
    plot = new_plot("site, among those kept", "selection coefficient")
    plot.xaxis.ticker.min_interval = 1
    plot.hspan(y=[0], color=palette.GUIDE)
    points = draw(plot, marks.coefficient_marks(), layers)[1::2]
    plot.add_tools(
        HoverTool(renderers=points, tooltips=[("site", "@site"), ("selection", "@selection")])
    )
    return plot
