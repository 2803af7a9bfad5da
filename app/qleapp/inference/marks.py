"""How the results of inference are drawn: alike on the dashboard, in a report and in a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.palettes import interp_palette

import qlecore as qle
from qleapp import palette
from qlecore.arrays import Floats

Columns = Mapping[str, np.ndarray]

COUPLING_COLOURS = list(interp_palette((palette.THEORY, "#ffffff", palette.SIMULATION), 101))
INK = "#1d242b"
GUIDE = {"color": palette.GUIDE, "line_dash": [6, 4]}
LABEL_LETTERS = 24  # of a legend's entry, which may be a user's name for a site
_MOST_CELLS = 250


class Mark(NamedTuple):
    """One of Bokeh's glyphs, which shows the columns of a layer."""

    glyph: str
    layer: str
    label: str | None
    style: dict[str, Any]


def label_x_axis(figure: Any, ticks: Mapping[float, str] | None) -> None:
    """Give a Bokeh figure the ticks that `Graphic.x_ticks` describes."""
    from bokeh.models import FixedTicker, NumeralTickFormatter  # they take a second to load

    axis = figure.xaxis[0]
    if ticks:
        figure.xgrid.visible = False
        axis.update(ticker=FixedTicker(ticks=list(ticks)), major_label_overrides=dict(ticks))
    elif ticks is not None:
        axis.ticker.update(min_interval=1, desired_num_ticks=4)
        axis.formatter = NumeralTickFormatter(format="0,0")


def trajectory_marks(
    labels: Sequence[str], looks: Sequence[tuple[str, str]] = palette.ALLELES
) -> list[Mark]:
    """A line for what is predicted and marks for what was sampled. looks: colours and markers."""
    marks = []
    for k, (label, (colour, marker)) in enumerate(zip(labels, looks, strict=False)):
        style = {"x": "generation", "y": "frequency", "color": colour}
        marks.append(Mark("line", f"trajectories_predicted{k}", None, style | {"line_width": 2}))
        marks.append(
            Mark(
                "scatter", f"trajectories_observed{k}", label, style | {"marker": marker, "size": 7}
            )
        )
    return marks


def trajectory_layers(
    observed: tuple[Floats, Floats], predicted: tuple[Floats, Floats] | None
) -> dict[str, Columns]:
    """Each is a pair of the times and the frequencies, with a column for each label."""
    return {
        f"trajectories_{kind}{k}": {"generation": curve[0], "frequency": frequencies.copy()}
        for kind, curve in (("observed", observed), ("predicted", predicted))
        if curve
        for k, frequencies in enumerate(curve[1].T)
    }


def coefficient_marks() -> list[Mark]:
    marks = []
    interval = {
        "x0": "site",
        "x1": "site",
        "y0": "low",
        "y1": "high",
        "line_width": 2,
        "alpha": 0.6,
    }
    for layer, label, colour, marker in (
        ("coefficients_estimate", "Estimate", palette.SIMULATION, "circle"),
        ("coefficients_significant", "Stands out", palette.THEORY, "square"),
    ):
        point = {"x": "site", "y": "selection", "color": colour, "marker": marker, "size": 7}
        marks += [
            Mark("segment", layer, None, interval | {"color": colour}),
            Mark("scatter", layer, label, point),
        ]
    return marks


def coefficient_layers(columns: Columns, stars: np.ndarray) -> dict[str, Columns]:
    return {
        f"coefficients_{kind}": {key: column[chosen] for key, column in columns.items()}
        for kind, chosen in (("estimate", ~stars), ("significant", stars))
        if chosen.any()
    }


def contact_marks(method: str, columns: int) -> list[Mark]:
    size = float(np.clip(500 / columns, 3, 9))
    return [
        Mark("scatter", layer, label, {"x": "x", "y": "y", "size": size} | look)
        for layer, label, look in (
            ("contacts_own", method, {"color": palette.THEORY, "marker": "circle"}),
            ("contacts_dca", "DCA", {"color": palette.SIMULATION, "marker": "triangle"}),
        )
    ]


def contact_layers(result: "qle.AlignmentInference", count: int) -> dict[str, Columns]:
    """Return the best pairs' columns: the result's own above the diagonal, and DCA's below it."""
    pairs, positions = result.pairs(), result.alignment.positions
    of_dca = sorted(pairs, key=lambda pair: pair.dca_rank)
    ends = {
        "contacts_own": [(pair.i, pair.j) for pair in pairs[:count]],
        "contacts_dca": [(pair.j, pair.i) for pair in of_dca[:count]],
    }
    layers: dict[str, Columns] = {}
    for name, sites in ends.items():
        x, y = positions[np.array(sites, int).reshape(-1, 2).T]
        layers[name] = {"x": x, "y": y, "rank": np.arange(1, len(sites) + 1)}
    return layers


def coupling_image(couplings: Floats, most_cells: int = _MOST_CELLS) -> tuple[Floats, int, float]:
    """Return the cells of a map, the loci that they span, and the end of its colour scale.

    In a map that must be coarsened, each cell has its strongest pair, so a lone one stays in sight.
    """
    step = -(-len(couplings) // most_cells)
    padded = np.pad(couplings, (0, -len(couplings) % step))
    blocks = padded.reshape(len(padded) // step, step, -1, step)
    high, low = blocks.max(axis=(1, 3)), blocks.min(axis=(1, 3))
    return np.where(high >= -low, high, low), len(padded), float(np.abs(couplings).max()) or 1.0
