"""The HTML with which results show themselves in a notebook. It needs no plotting library."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from qlecore.arrays import Floats

_MOST_CELLS = 50
_POSITIVE, _NEGATIVE = "#1f83c4", "#D55E00"
_LEFT = 'style="text-align:left;padding:2px 8px"'


def card(title: str, *parts: str, notes: Iterable[str] = ()) -> str:
    """Return a title and notes, which are text, above `parts`, which are HTML, side by side."""
    row = "display:flex;flex-wrap:wrap;gap:8px 24px;align-items:flex-start"
    said = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f'<div><b>{escape(title)}</b>{said}<div style="{row}">{"".join(parts)}</div></div>'


def facts(values: Mapping[str, object]) -> str:
    return table((), values.items())


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    head = "".join(f"<th {_LEFT}>{escape(name)}</th>" for name in header)
    cells = ("".join(f"<td {_LEFT}>{_text(cell)}</td>" for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in (head, *cells) if row)
    return f'<table style="margin:0">{body}</table>'


def span(values: Floats) -> str:
    return f"{values.min():.3g} to {values.max():.3g}"


def pair_map(matrix: Floats, name: str) -> str:
    """Return a picture of an (L, L) matrix without its diagonal, or nothing if that is all 0."""
    pairs = matrix - np.diag(matrix.diagonal())
    if not (largest := np.abs(pairs).max()):
        return ""
    # A block shows its strongest pair, so that a lone one stays in sight.
    starts = np.arange(0, len(pairs), -(-len(pairs) // _MOST_CELLS))
    high, low = (
        extreme.reduceat(extreme.reduceat(pairs, starts), starts, axis=1)
        for extreme in (np.maximum, np.minimum)
    )
    shades = np.where(high >= -low, high, low) / largest
    cells = "".join(
        f'<rect x="{j}" y="{i}" width="1" height="1" opacity="{abs(shade):.2f}" '
        f'fill="{_POSITIVE if shade > 0 else _NEGATIVE}"/>'
        for (i, j), shade in np.ndenumerate(shades)
        if abs(shade) > 0.02
    )
    caption = escape(f"{name}: blue +, orange −, up to {largest:.2g}")
    return (
        f'<div><svg role="img" aria-label="{caption}" viewBox="0 0 {len(starts)} {len(starts)}" '
        'width="150" height="150" shape-rendering="crispEdges" style="border:1px solid #888">'
        f"{cells}</svg><br/><small>{caption}</small></div>"
    )


def _text(value: object) -> str:
    return escape(f"{value:.3g}" if isinstance(value, float) else str(value))
