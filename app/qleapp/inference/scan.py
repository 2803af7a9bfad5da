"""The evidence for selection along the genome, alike on the dashboard and in a report."""

from typing import NamedTuple

import numpy as np

import qlecore as qle
from qleapp import palette
from qleapp.inference.marks import GUIDE, Columns, Mark
from qlecore.files.tables.spreadsheet import as_text, plain_number

CAPTION = "Sites above the line stand out. A selected site lifts those that are linked to it."
# Of the sites that would cover each other in a grid of this size, only the strongest is drawn.
_COLUMNS, _ROWS = 400, 40
_GAP = 0.015
_LEAST_LABELLED_SHARE = 0.04
_LABEL_LETTERS = 12


class Scan(NamedTuple):
    """ticks: the middle and the name of each chromosome that has room for it, if there are two."""

    layers: dict[str, Columns]
    x_label: str
    ticks: dict[float, str]


def scan_marks() -> list[Mark]:
    point = {"x": "position", "y": "z", "size": 4}
    line = {"x": "position", "y": "z", **GUIDE}
    star = point | {"color": palette.THEORY, "marker": "square", "size": 6}
    return [
        Mark("scatter", "scan_odd", "Site", point | {"color": palette.SIMULATION}),
        Mark("scatter", "scan_even", None, point | {"color": palette.GUIDE}),
        Mark("scatter", "scan_significant", "Stands out", star),
        Mark("line", "scan_threshold", None, line),
    ]


def table(result: "qle.CountInference") -> dict[str, Columns]:
    """Return every site with its own chromosome and position, and the threshold for a star."""
    data = result.data
    sites = {
        "site": np.array([_as_cell(name) for name in data.names]),
        "chromosome": np.array([_as_cell(name) for name in data.chromosomes]),
        "position": data.positions,
        "z": np.abs(result.field_z),
        "significant": result.significant_fields,
    }
    threshold = {} if result.withheld else {"threshold": {"z": np.array([result.z_threshold])}}
    return {"sites": sites, **threshold}


def _as_cell(name: str) -> str:
    return as_text(name) if plain_number(name) == name else name


def scan(result: "qle.CountInference") -> Scan:
    """Lay the chromosomes end to end, in the order in which they were read."""
    data, z = result.data, np.abs(result.field_z)
    places = {name: k for k, name in enumerate(dict.fromkeys(data.chromosomes))}
    chromosome = np.array([places[name] for name in data.chromosomes])
    first, last = np.full(len(places), np.inf), np.full(len(places), -np.inf)
    np.minimum.at(first, chromosome, data.positions)
    np.maximum.at(last, chromosome, data.positions)
    lengths = last - first
    widths = lengths + max(lengths.sum() * min(_GAP, 0.2 / len(places)), 1)
    starts = first[0] + np.cumsum(widths) - widths
    x = data.positions + (starts - first)[chromosome]

    order = np.argsort(-z, kind="stable")
    column = ((x - first[0]) / widths.sum() * _COLUMNS).astype(int)
    row = (z / max(z.max(), result.z_threshold) * _ROWS).astype(int)
    drawn = np.zeros(data.L, bool)
    drawn[order[np.unique((row * _COLUMNS + column)[order], return_index=True)[1]]] = True
    stars, is_odd = result.significant_fields, chromosome % 2 == 0
    kinds = {"odd": ~stars & is_odd, "even": ~stars & ~is_odd, "significant": stars}
    layers: dict[str, Columns] = {
        f"scan_{kind}": {"position": x[chosen], "z": z[chosen]}
        for kind, sites in kinds.items()
        if (chosen := sites & drawn).any()
    }
    if not result.withheld:
        ends = np.array([x.min() - 0.5, x.max() + 0.5])
        layers["scan_threshold"] = {"position": ends, "z": np.full(2, result.z_threshold)}
    if len(places) == 1:
        is_numbered = not data.chromosomes[0] and data.positions.max() <= data.sites_read
        return Scan(layers, "Site" if is_numbered else "Position", {})
    ticks = {
        # Bokeh would take text between dollar signs for mathematics.
        float(starts[k] + lengths[k] / 2): name[:_LABEL_LETTERS].replace("$", "＄")
        for name, k in places.items()
        if widths[k] >= _LEAST_LABELLED_SHARE * widths.sum()
    }
    return Scan(layers, "Chromosome" if ticks else "Position, with chromosomes end to end", ticks)
