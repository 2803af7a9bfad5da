"""The report on a sample of a stationary population."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import Plot
from scipy import special

import qlecore as qle
from qleapp import palette
from qleapp.inference import findings
from qleapp.inference.reports.page import LISTED_ROWS, Figure, Report
from qleapp.inference.reports.plots import INK, coupling_map, legend_below, new_plot

_FLOOR = 0.3  # of the counts' logarithmic axis


def report(result: "qle.Inference", files: Sequence[str]) -> Report:
    return Report(
        title="A fitness landscape from sequences",
        files=files,
        headline=result.headline(),
        in_doubt=bool(result.withheld),
        figures=[
            Figure(
                "Couplings",
                "The estimates before noise is drawn towards zero. Blue favours having both + "
                "alleles or neither. A ring marks a pair that stands out.",
                coupling_map(result.couplings, result.significant),
            ),
            Figure(
                "z values against their null law",
                "Without selection the bars follow the curve. Coupled pairs lie beyond the dashed "
                "lines, which chance crosses in about one sample of 20. Bars that are wider than "
                "the curve throughout point to more drift than N allows, or to many couplings.",
                _z_values(result),
            ),
        ],
        tables=findings.tables(result, LISTED_ROWS),
        read=result.sequences.summary(),
        dropped=result.sequences.dropped,
        warnings=result.warnings,
        assumptions=[f"The method is {result.method}.", *result.assumptions],
    )


def _z_values(result: "qle.Inference") -> Plot:
    z = result.z[np.triu_indices(result.landscape.L, 1)]
    reach = max(np.abs(z).max(), result.z_threshold) * 1.1
    counts, edges = np.histogram(z, int(np.clip(2 * len(z) ** 0.5, 15, 81)), (-reach, reach))
    grid, half = np.linspace(-reach, reach, 400), (edges[1] - edges[0]) / 2
    below, above = (special.stdtr(result.freedom, grid + side) for side in (-half, half))
    expected = len(z) * (above - below)
    top = 1.5 * max(counts.max(), expected.max())
    plot = new_plot("z", "pairs", y_axis_type="log", y_range=(_FLOOR, top))
    filled = counts > 0
    plot.quad(
        left=edges[:-1][filled],
        right=edges[1:][filled],
        bottom=_FLOOR,
        top=counts[filled],
        fill_color=palette.SIMULATION,
        line_color="white",
        legend_label="this sample",
    )
    shown = np.maximum(expected, _FLOOR / 10)
    plot.line(grid, shown, color=INK, line_width=2, legend_label="no selection")
    plot.vspan(x=[-result.z_threshold, result.z_threshold], line_dash="dashed", color=palette.GUIDE)
    legend_below(plot)
    return plot
