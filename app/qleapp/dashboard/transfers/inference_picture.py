"""The result of inference from an upload, as the layers and facts of its card."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import qlecore as qle
from qleapp.inference.graphics import ON_THE_PAGE, CouplingMap, Graphic
from qleapp.inference.methods import Method
from qleapp.inference.options import FILES
from qleapp.inference.request import Request
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Layer, Picture
from qleapp.live.pictures import correlations
from qlecore.inference.base import Table
from qlecore.landscapes import RATES

_LISTED_ROWS = 100
_LISTED_FILES = 3
_LISTED_SITES = 8
_LISTED_WARNINGS = 20
# A card has less room than a report.
_LEFT_OUT = ("95% interval", "regularised", "selection", "closure's score")


def source(names: Sequence[str], request: Request) -> str:
    """Return words that name the files from which a result comes."""
    more = f" and {len(names) - _LISTED_FILES} more" if names[_LISTED_FILES:] else ""
    beside = "".join(
        f", with the {label.lower()} {request[key].name}"
        for key, label in FILES.items()
        if request[key]
    )
    return f"From {', '.join(names[:_LISTED_FILES])}{more}{beside}"


def picture(
    method: Method[Any, Any], result: "qle.Result", source: str = "", warnings: Sequence[str] = ()
) -> Picture:
    layers: dict[str, Layer] = {}
    graphics: dict[str, Graphic] = {}
    for graphic in filter(None, (plot(result) for plot in method.plots)):
        if graphic.name in ON_THE_PAGE:
            graphics[graphic.name] = graphic
        elif isinstance(graphic, CouplingMap) and graphic.estimates.any():
            couplings = graphic.landscape
            layers[graphic.name] = correlations.matrix(couplings, np.abs(couplings).max())
    headline, data = result.headline(), result.data
    captions = [each.caption for name, each in graphics.items() if name != "coefficients"]
    # The headline already gives the reasons for withholding the stars.
    doubts = [each for each in result.doubts if not any(why in each for why in result.withheld)]
    findings = {
        "source": source,
        "subtitle": "; ".join(filter(None, (source, _inputs(result.to_dict(0))))),
        "headline": "" if result.withheld else headline,
        "caption": " ".join(filter(None, (result.caution, *captions))),
        "outputs": [each for each in method.outputs if each != "landscape" or result.landscape],
        "tables": list(map(_narrow, result.tables(_LISTED_ROWS))),
        "notes": [
            *data.samples_as_read(),
            *(
                f"Warning: {each}"
                for each in [*warnings, *result.notes, *doubts][-_LISTED_WARNINGS:]
            ),
            *(
                f"Dropped {len(sites):,} ({reason}): {', '.join(sites[:_LISTED_SITES])}"
                + ("…" if len(sites) > _LISTED_SITES else "")
                for reason, sites in data.dropped.items()
            ),
            *result.assumptions,
        ],
    }
    trouble = {"sequences_trouble": headline} if result.withheld else {}
    if result.is_in_doubt and doubts and not trouble:
        # The list of notes lies below the plots, where this one could be missed.
        trouble = {"sequences_trouble": f"Warning: {doubts[0].rstrip('.')}."}
    facts = {"sequences_progress": data.summary(), "_findings": findings, "_graphics": graphics}
    return Picture(layers, facts | trouble)


def _inputs(entries: Mapping[str, Any]) -> str:
    """Return the numbers on which a result rests, for the subtitle of a picture."""
    rates = {key: entries[key] for key in RATES if isinstance(entries.get(key), float | int)}
    parts = [f"method {entries['method']}", spelled_out(rates)]
    if entries.get("gamma"):
        parts.append(f"γ = {entries['gamma']:g}")
    if "N" in entries and (math.isfinite(entries["N"]) or entries["N_origin"] != "assumed"):
        parts.append(f"N = {entries['N']:,.0f} ({entries['N_origin']})")
    return ", ".join(filter(None, parts))


def _narrow(table: Table) -> Table:
    left_out = {*_LEFT_OUT, *["error"] * ("interval of s" in table.headers)}
    kept = [k for k, header in enumerate(table.headers) if header not in left_out]
    headers = [table.headers[k].partition(" (")[0] for k in kept]
    return Table(table.title, headers, [[row[k] for k in kept] for row in table.rows])
