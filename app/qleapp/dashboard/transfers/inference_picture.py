"""The result of inference from an upload, as the layers and facts of its card."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import qlecore as qle
from qleapp.inference import findings, scan
from qleapp.inference.options import FILES
from qleapp.inference.request import Data, Request, Result, described, samples_as_read
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Layer, Picture
from qleapp.live.pictures import correlations
from qlecore.landscapes import RATES

_LISTED_ROWS = 100
_LISTED_FILES = 3
_LISTED_SITES = 8
_LISTED_WARNINGS = 20
# A card has less room than a report.
_LEFT_OUT = ("95% interval", "regularised", "selection")


def source(names: Sequence[str], request: Request) -> str:
    """Return words that name the files from which a result comes."""
    more = f" and {len(names) - _LISTED_FILES} more" if names[_LISTED_FILES:] else ""
    beside = "".join(
        f", with the {label.lower()} {file.name}"
        for key, label in FILES.items()
        if (file := getattr(request, key))
    )
    return f"From {', '.join(names[:_LISTED_FILES])}{more}{beside}"


def picture(data: Data, result: Result, source: str = "") -> Picture:
    layers: dict[str, Layer] = {}
    facts: dict[str, Any] = {"sequences_progress": data.summary()}
    dropped, notes = described(data)
    headline, caption, labels = result.headline(), "", []
    if isinstance(result, qle.Inference) and result.couplings.any():
        couplings = result.landscape.couplings
        layers["coupling_map"] = correlations.matrix(couplings, np.abs(couplings).max())
    if not isinstance(result, qle.Selection):
        notes = result.warnings
        if result.withheld:
            facts["sequences_trouble"], headline = headline, ""
    if isinstance(result, findings.OverTime):
        paths = findings.trajectories(result)
        layers |= paths.layers | findings.coefficients(result)
        labels, caption = paths.labels, paths.caption
    axis = None
    if isinstance(result, qle.CountInference):
        found = scan.scan(result)
        layers |= found.layers
        axis, caption = (found.x_label, tuple(found.ticks.items())), f"{scan.CAPTION} {caption}"
    facts["findings"] = {
        "source": source,
        "subtitle": "; ".join(filter(None, (source, _inputs(result)))),
        "scan_axis": axis,
        "headline": headline,
        "caption": caption,
        "labels": labels,
        "has_landscape": isinstance(result, qle.Inference),
        "tables": [_narrow(table) for table in findings.tables(result, _LISTED_ROWS)],
        "notes": [
            *samples_as_read(data),
            *(
                f"Warning: {warning}"
                for warning in notes[-_LISTED_WARNINGS:]
                if not warning.startswith("no pair")
            ),
            *(
                f"Dropped {len(sites):,} ({reason}): {', '.join(sites[:_LISTED_SITES])}"
                + ("…" if len(sites) > _LISTED_SITES else "")
                for reason, sites in dropped.items()
            ),
            *result.assumptions,
        ],
    }
    return Picture(layers, facts)


def _inputs(result: Result) -> str:
    """Return the numbers on which a result rests, for the subtitle of a picture."""
    if isinstance(result, qle.Selection):
        return f"MPL, γ = {result.gamma:g}"
    rates = (
        {"mu": result.mu}
        if isinstance(result, qle.CountInference)
        else {key: getattr(result.model, key) for key in RATES}
    )
    return f"{spelled_out(rates)}, N = {result.N:,.0f} ({result.N_origin})"


def _narrow(table: findings.Table) -> findings.Table:
    kept = [k for k, header in enumerate(table.headers) if header not in _LEFT_OUT]
    headers = [table.headers[k].partition(" (")[0] for k in kept]
    return findings.Table(table.title, headers, [[row[k] for k in kept] for row in table.rows])
