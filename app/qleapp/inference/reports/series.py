"""The report on a time series."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import HoverTool, Plot

import qlecore as qle
from qleapp import palette
from qleapp.inference import findings
from qleapp.inference.reports.page import LISTED_ROWS, Figure, Report
from qleapp.inference.reports.plots import coupling_map, legend_below, new_plot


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
    for k, (label, (colour, marker)) in enumerate(zip(paths.labels, palette.ALLELES, strict=False)):
        style = {"color": colour, "legend_label": label[:24]}
        plot.scatter(paths.times, paths.observed[:, k], size=6, marker=marker, **style)
        if paths.predicted:
            plot.line(paths.predicted[0], paths.predicted[1][:, k], line_width=2, **style)
        else:
            plot.line(paths.times, paths.observed[:, k], line_dash="dotted", **style)
    if paths.labels:
        legend_below(plot)
    return plot


def _coefficients(columns: dict[str, Any]) -> Plot:
    plot = new_plot("site, among those kept", "selection coefficient")
    plot.xaxis.ticker.min_interval = 1
    plot.hspan(y=[0], color=palette.GUIDE)
    for star, label, colour in (
        (False, "estimate", palette.SIMULATION),
        (True, "stands out", palette.THEORY),
    ):
        own = {key: column[columns["star"] == star] for key, column in columns.items()}
        if len(own["site"]):
            plot.segment(
                "site", "low", "site", "high", source=own, color=colour, line_width=2, alpha=0.6
            )
            marks = plot.scatter(
                "site",
                "selection",
                source=own,
                color=colour,
                size=7,
                marker="diamond" if star else "circle",
                legend_label=label,
            )
            plot.add_tools(
                HoverTool(
                    renderers=[marks], tooltips=[("site", "@site"), ("selection", "@selection")]
                )
            )
    if plot.legend:
        legend_below(plot)
    return plot
