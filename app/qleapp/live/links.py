"""The query string that holds a run: `mu=0.01&N=2000&seed=3&changes=120:mu:0.02_300:N:500`."""

import re
from urllib.parse import parse_qsl, unquote_plus, urlencode

from qleapp.live.parsing import quoted, read_settings
from qleapp.live.script import FILE_KEYS, Change, Script
from qleapp.live.settings import DEFAULTS, LIVE_KEYS, Settings

# Reverse proxies commonly refuse a request line past 8 kB.
MAX_LENGTH = 6000
_MOST_PROBLEMS = 8
# Changes are separated by an underscore before a digit. Keys contain underscores too, but never in
# that position.
_BETWEEN_CHANGES = re.compile(r"_(?=\d)")


def write_query(script: Script, current: Settings) -> tuple[str, str | None]:
    """Return the query string and, if it cannot replay the run, a message that says why."""
    caveat = None
    current = current.changed({"paused": False})
    query = _encoded(script.shown_with(current).opening, script.changes)
    if script.is_from_a_file:
        caveat = "A link cannot hold a file, so it has the sliders only."
    elif len(query) > MAX_LENGTH:
        caveat = "This run has too many changes for a link, so it has the present settings only."
    if caveat is None:
        return query, None
    return _encoded(current, ()), f"{caveat} To share the run itself, save it as a file."


def split_lesson(query: str) -> tuple[str, dict[str, str]]:
    """Return a link without its keys `lesson` and `step`, and the values of those two keys."""
    parts = query.removeprefix("?").split("&")
    rest, place = [], {}
    for part in parts:
        key, _, value = part.partition("=")
        if key.casefold() in ("lesson", "step"):
            place[key.casefold()] = unquote_plus(value)
        else:
            rest.append(part)
    return "&".join(rest), place


def read_query(query: str) -> tuple[Script, list[str]]:
    """Return the run a link describes, and a message for each part that was left out."""
    if len(query) > 2 * MAX_LENGTH:
        return Script(DEFAULTS), [f"The link is over {2 * MAX_LENGTH:,} characters long."]
    pairs, timeline = [], []
    for key, value in parse_qsl(query.removeprefix("?"), keep_blank_values=True):
        if key.strip().casefold() == "changes":
            timeline += _BETWEEN_CHANGES.split(value) if value else []
        else:
            pairs.append((key, value))
    values, problems = read_settings(pairs)
    for key in FILE_KEYS:
        if values.get(key) == "file":
            del values[key]
            problems.append(f"{key}=file needs an upload, which a link cannot hold.")
    changes = []
    for text in timeline:
        try:
            changes.append(_read_change(text))
        except ValueError as error:
            problems.append(f"changes: {quoted(text)} is left out. {error}")
    changes.sort(key=lambda change: change.generation)
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"And {len(problems) - _MOST_PROBLEMS} more."]
    return Script(DEFAULTS.changed(values), tuple(changes)), problems


def _encoded(settings: Settings, changes: tuple[Change, ...]) -> str:
    # The settings of the run are written even at their defaults. The others are written only if
    # they have been changed.
    spelled = settings.for_a_link(always=settings.deciding_keys)
    if changes:
        spelled["changes"] = "_".join(
            ":".join([str(generation), *(f"{key}:{value}" for key, value in changed.items())])
            for generation, changed in changes
        )
    return urlencode(spelled, safe=":")


def _read_change(text: str) -> Change:
    generation, *rest = text.split(":")
    if not re.fullmatch(r"[0-9]{1,12}", generation) or not rest or len(rest) % 2:
        raise ValueError("A change reads generation:key:value.")
    values, problems = read_settings(zip(rest[::2], rest[1::2], strict=True))
    if problems:
        raise ValueError(problems[0])
    if not values.keys() <= set(LIVE_KEYS):
        raise ValueError(f"Only {', '.join(LIVE_KEYS)} can change during a run.")
    return Change(int(generation), values)
