"""A run as JSON that its page keeps, so that any worker can replay it after a reload."""

from collections.abc import Iterable, Mapping
from typing import Any

from qleapp.live.parsing import read_settings
from qleapp.live.script import MOST_CHANGES, Change, Script
from qleapp.live.settings import LIVE_KEYS, RUN_KEYS, Settings
from qlecore.population import MAX_GENERATIONS

DAMAGED = "What the browser kept of it is damaged."
_FROM_FILE = "It came from a file, which the server does not keep. Open that file again."


def script_as_json(script: Script, known: Script | None = None) -> dict[str, Any]:
    """Return a script as JSON.

    If the page already has the script `known`, the changes that the two share are left out, and
    `kept` gives their number.
    """
    kept = len(known.changes) if known else 0
    if known and script.changes[:kept] != known.changes:
        kept = 0
    return {
        "opening": {key: getattr(script.opening, key) for key in RUN_KEYS},
        "from_file": script.is_from_a_file,
        "kept": kept,
        "changes": script.changes[kept:],
    }


def read_run(bookmark: object, settings: Settings) -> tuple[Script, int]:
    """Return the script and the generation of a bookmarked run, or raise ValueError.

    `settings` supplies all the values that do not affect the trajectory.
    """
    match bookmark:
        case {"script": {"from_file": True}} | {
            "script": {"opening": {"landscape": "file"} | {"start": "file"}}
        }:
            raise ValueError(_FROM_FILE)
        case {"script": {"opening": opening, "changes": list(changes)}, "generation": int(at)}:
            if 0 <= at <= MAX_GENERATIONS and len(changes) <= MOST_CHANGES:
                return Script(settings.changed(read_values(opening)), _read_changes(changes)), at
    raise ValueError(DAMAGED)


def read_values(given: object) -> dict[str, Any]:
    """Return settings by key. Raise ValueError if any of them is invalid."""
    if isinstance(given, Mapping):
        values, problems = read_settings(given.items())
        if not problems:
            return values
    raise ValueError(DAMAGED)


def _read_changes(entries: Iterable[object]) -> tuple[Change, ...]:
    changes, last = [], 0
    for entry in entries:
        match entry:
            case [int(at), dict(given)] if at >= last and given.keys() <= set(LIVE_KEYS):
                changes.append(Change(last := at, read_values(given)))
            case _:
                raise ValueError(DAMAGED)
    return tuple(changes)
