"""The report on an alignment with all its letters."""

from collections.abc import Sequence

from bokeh.models import HoverTool, Plot

import qlecore as qle
from qleapp import palette
from qleapp.inference import findings, marks
from qleapp.inference.reports.page import LISTED_ROWS, Figure, Report
from qleapp.inference.reports.plots import draw, new_plot
from qlecore.inference.potts.cautions import NOT_ONE_POPULATION

_MOST_POINTS = 20_000


def report(result: "qle.AlignmentInference", files: Sequence[str]) -> Report:
    alignment = result.alignment
    layers = marks.contact_layers(result, result.best_count)
    return Report(
        title="Coupled pairs from an alignment",
        files=files,
        headline=f"{result.headline()} {NOT_ONE_POPULATION}",
        in_doubt=len(result.warnings) > len(alignment.notes),
        figures=[
            Figure(
                "Contact map",
                f"The best {result.best_count:,} pairs: by {result.method} above the diagonal, and "
                "by mean-field DCA below it. Where the two agree, the map is symmetric.",
                _contact_map(result, layers),
            ),
            Figure(
                "The two scores",
                f"Each point is a pair, up to the best {_MOST_POINTS:,} of each method. Shrinkage "
                "gathers those that look like noise near zero. The two scales are unrelated.",
                _scores(result),
            ),
        ],
        tables=findings.tables(result, LISTED_ROWS),
        read=alignment.summary(),
        dropped=alignment.dropped,
        warnings=result.warnings,
        assumptions=[f"The method is {result.method}.", *result.assumptions],
    )


def _contact_map(result: "qle.AlignmentInference", layers: dict[str, marks.Columns]) -> Plot:
    columns = result.alignment.sites_read
    ends = (0, columns + 1)
    plot = new_plot("alignment column", "alignment column", x_range=ends, y_range=ends)
    plot.update(height=440)
    for axis in plot.axis:
        axis.ticker.min_interval = 1
    plot.line(ends, ends, color=palette.GUIDE, line_dash="dashed")
    points = draw(plot, marks.contact_marks(result.method, columns), layers)
    plot.add_tools(HoverTool(renderers=points, tooltips=[("columns", "@x, @y"), ("rank", "@rank")]))
    return plot


def _scores(result: "qle.AlignmentInference") -> Plot:
    pairs = result.pairs()
    shown = [p for rank, p in enumerate(pairs) if min(rank, p.dca_rank) < _MOST_POINTS]
    source = {
        key: [getattr(pair, key) for pair in shown]
        for key in ("name_i", "name_j", "score", "dca_score")
    }
    plot = new_plot("score by DCA", f"score by {result.method}")
    plot.update(height=440)
    plot.scatter("dca_score", "score", source=source, color=palette.SIMULATION, alpha=0.5, size=5)
    plot.add_tools(HoverTool(tooltips=[("sites", "@name_i, @name_j")]))
    return plot
