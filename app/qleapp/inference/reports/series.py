"""The report on a time series."""

from collections.abc import Sequence

from bokeh.models import HoverTool, Plot

import qlecore as qle
from qleapp import palette
from qleapp.inference import findings, marks, scan
from qleapp.inference.reports.page import LISTED_ROWS, Figure, Report
from qleapp.inference.reports.plots import coupling_map, draw, new_plot
from qleapp.inference.request import described, samples_as_read


def report(result: findings.OverTime, files: Sequence[str]) -> Report:
    data, paths = findings.data_of(result), findings.trajectories(result)
    dropped, notes = described(data)
    figures = [Figure("Allele trajectories", paths.caption, _trajectories(paths))]
    if isinstance(result, qle.CountInference):
        figures.insert(0, Figure("Along the genome", scan.CAPTION, _scan(scan.scan(result))))
    if isinstance(result, qle.Selection):
        caption = "Each allele against the one that was commonest at its site in the first sample."
        in_doubt = False
    else:
        caption = "For the + allele, which is twice the field, with 95% intervals."
        in_doubt, notes = bool(result.withheld), result.warnings
    if layers := findings.coefficients(result):
        figures.append(Figure("Selection coefficients", caption, _coefficients(layers)))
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
        in_doubt=in_doubt,
        read=data.summary(),
        samples=samples_as_read(data),
        dropped=dropped,
        warnings=notes,
    )


def _scan(found: scan.Scan) -> Plot:
    plot = new_plot(found.x_label.lower(), "evidence |z|")
    plot.y_range.start = 0
    draw(plot, scan.scan_marks(), found.layers)
    scan.label_axis(plot, found.ticks)
    return plot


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
