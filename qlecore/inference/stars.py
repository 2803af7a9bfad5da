"""Which estimates earn a star, and how the tables and files of all tested methods show that."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any

from scipy import special

from qlecore.files.tables.spreadsheet import plain_number, write_csv
from qlecore.files.target import Target
from qlecore.inference.base import Data, Table

SITE_HEADER = "site (+ allele)"
# Labels in these columns are often plain numbers, which need no apostrophe to stay what they are.
_NUMBER_LIKE = ("chromosome", "plus", "minus", "plus_i", "plus_j")


def exceeded(chance: float, freedom: float = math.inf) -> float:
    """Return the z that noise exceeds with this chance, under a t law."""
    return float(-special.stdtrit(freedom, chance))


def star_threshold(estimates: int, freedom: float = math.inf) -> float:
    """Return the |z| that chance takes any of so many estimates past in 1 data set of 20."""
    chance = 0.025 / estimates
    return float(-special.ndtri(chance)) if math.isinf(freedom) else exceeded(chance, freedom)


def verdict(withheld: tuple[str, ...]) -> str | None:
    """Return the reasons for giving no stars as one sentence, if there are any."""
    return f"Nothing is marked significant: {'; and '.join(withheld)}." if withheld else None


def estimate_cells(
    value: float, error: float, low: float, high: float, z: float, is_significant: bool
) -> tuple[str, ...]:
    starred = f"{z:+.1f} *" if is_significant else f"{z:+.1f}"
    return f"{value:+.3g}", f"{error:.2g}", f"{low:+.3g} to {high:+.3g}", starred


def field_table(sites: Iterable[Mapping[str, Any]], count: int | None) -> Table:
    keys = ("field", "error", "low", "high", "z", "significant")
    rows = [
        (f"{site['name']} ({site['plus']})", *estimate_cells(*(site[key] for key in keys)))
        for site in sorted(sites, key=lambda site: -abs(site["z"]))[:count]
    ]
    return Table("The strongest fields", (SITE_HEADER, "field", "error", "95% interval", "z"), rows)


def with_dropped(sites: Iterable[Mapping[str, Any]], data: Data) -> Iterable[Mapping[str, Any]]:
    """Return the rows of the sites, followed by one for each site that was dropped."""
    dropped = (
        {"name": name, "dropped": reason}
        for reason, names in data.dropped.items()
        for name in names
    )
    return chain(sites, dropped)


def write_estimates(
    target: Target,
    header: Sequence[str],
    rows: Iterable[Mapping[str, Any]],
    withheld: tuple[str, ...],
    *,
    overwrite: bool,
) -> None:
    """Write CSV with a last column `caution`, whose first cell says why stars were withheld."""

    def cell(row: Mapping[str, Any], key: str) -> Any:
        value = row.get(key)
        return plain_number(value) if value and key in _NUMBER_LIKE else value

    cautions = chain([verdict(withheld)], repeat(None))
    cells = (
        [*(cell(row, key) for key in header), caution]
        for row, caution in zip(rows, cautions, strict=False)
    )
    write_csv(target, [*header, "caution"], cells, overwrite=overwrite)
