"""Counts that all workers share, so that the caps and `/health` cover the whole server."""

import multiprocessing

FIELDS = (
    "visitors",
    "bytes",
    "connections",
    "sockets",
    "sessions",
    "visits",
    "populations",
    "threads",
    "pooled",
    "spares",
)


class Ledger:
    """A row for each worker, which only it writes. There is no lock for a dying one to hold."""

    def __init__(self, rows: int) -> None:
        self._cells = multiprocessing.get_context("spawn").RawArray("q", rows * len(FIELDS))

    def write(self, row: int, **counts: int) -> None:
        for field, count in counts.items():
            self._cells[row * len(FIELDS) + FIELDS.index(field)] = count

    def clear(self, row: int) -> None:
        self.write(row, **dict.fromkeys(FIELDS, 0))

    def column(self, field: str) -> list[int]:
        return list(self._cells[FIELDS.index(field) :: len(FIELDS)])

    def total(self, field: str, *, without: int | None = None) -> int:
        return sum(count for row, count in enumerate(self.column(field)) if row != without)
