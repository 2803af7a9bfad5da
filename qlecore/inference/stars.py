"""Which estimates earn a star, and how the tables and files of all tested methods show that."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from scipy import special

from qlecore.files.tables.spreadsheet import plain_number, write_csv
from qlecore.files.target import Target
from qlecore.inference.base import Data, Table
from qlecore.inference.fitness import Fitness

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
    return f"{value:+.3g}", f"{error:.2g}", _interval(low, high), starred


def field_table(sites: Iterable[Mapping[str, Any]], count: int | None, fitness: Fitness) -> Table:
    """Return the sites with the largest |z|. A site's `open` names the ends that are unbounded."""

    def row(site: Mapping[str, Any]) -> tuple[str, ...]:
        keys = ("field", "error", "low", "high", "z", "significant")
        field, error, _, z = estimate_cells(*(site[key] for key in keys))
        of_f = _interval(site["low"], site["high"], site.get("open"))
        of_s = _interval(site["s_low"], site["s_high"], site.get("open"))
        return f"{site['name']} ({site['plus']})", field, error, of_f, f"{site['s']:+.3g}", of_s, z

    rows = list(map(row, sorted(sites, key=lambda site: -abs(site["z"]))[:count]))
    headers = (SITE_HEADER, "field", "error", "95% interval", fitness.label, "interval of s", "z")
    return Table("The strongest fields", headers, rows)


def _interval(low: float, high: float, open_end: str | None = None) -> str:
    words = {"high": f"above {low:+.3g}", "low": f"below {high:+.3g}", "both": "any"}
    return words.get(open_end or "", f"{low:+.3g} to {high:+.3g}")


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
    fitness: Fitness | None = None,
    later: Sequence[str] = (),
) -> None:
    """Write CSV with a column `caution`, whose first cell says why stars were withheld.

    The `later` columns follow it, so that the others keep their places. With `fitness`, the first
    cell of a last column says which s they give.
    """

    def cell(row: Mapping[str, Any], key: str) -> Any:
        value = row.get(key)
        return plain_number(value) if value and key in _NUMBER_LIKE else value

    remarks = {"caution": verdict(withheld)}
    columns = [*header, "caution", *later]
    if fitness:
        remarks["s_definition"] = fitness.definition
        columns.append("s_definition")
    rows = iter(rows)
    with_remarks = chain(({**row, **remarks} for row in islice(rows, 1)), rows)
    cells = ([cell(row, key) for key in columns] for row in with_remarks)
    write_csv(target, columns, cells, overwrite=overwrite)
