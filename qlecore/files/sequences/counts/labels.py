"""The time and the replicate that a sample's name gives, as in gen10_rep2, F59.R1 or day5."""

import re
from collections.abc import Sequence

from qlecore.files.sequences.calls import Origin
from qlecore.files.source import Source
from qlecore.files.tables.dates import TimeReader, as_date
from qlecore.files.tables.delimited import is_number, to_name

_KINDS = {
    **dict.fromkeys(("generation", "gen", "g", "f"), "generation"),
    **dict.fromkeys(("day", "d"), "day"),
    **dict.fromkeys(("week", "wk"), "week"),
    **dict.fromkeys(("time", "t", "x"), "time"),  # R puts an X before a number
}
_TIME = rf"(?P<word>{'|'.join(_KINDS)})[_ ]?(?P<time>[0-9]{{1,9}}(?:\.[0-9]+)?)"
_REPLICATE = r"(?P<replicate>(?:replicate|rep|r|line|pop|cage)[_ ]?(?:[0-9]+|[A-Z]))"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (rf"{_TIME}(?:[-_. ]?{_REPLICATE})?", rf"{_REPLICATE}[-_. ]?{_TIME}")
]


def labelled_origin(source: Source, labels: Sequence[str], *, numbers_are_times: bool) -> Origin:
    """Return the origin of samples with these names, and their times if every name gives one."""
    origin = Origin(source.name, [to_name(label) for label in labels])
    parts = [_parts(label, numbers_are_times) for label in origin.labels]
    found = [each for each in parts if each]
    words = {word for word, _, _ in found}
    if len(found) < len(parts) or len(words) != 1:
        return origin
    word, reader = words.pop(), TimeReader(source)
    times = [reader.read(time, _KINDS.get(word, "time"), None).value for _, time, _ in found]
    # t1, t2, t3 may only number the samples.
    first = min(times)
    if (
        len(word) < 2
        and first in (0, 1)
        and set(times) == {first + k for k in range(len(set(times)))}
    ):
        return origin
    reader.finish()
    origin.times.extend(times)
    origin.unit = reader.unit or ""
    if any(replicate for _, _, replicate in found):
        origin.replicates = [replicate or "none" for _, _, replicate in found]
    return origin


def gives_a_time(label: str) -> bool:
    return _parts(label, numbers_are_times=False) is not None


def _parts(label: str, numbers_are_times: bool) -> tuple[str, str, str | None] | None:
    """Return the word before the time, the time and the replicate."""
    if is_number(label):
        return ("", label, None) if numbers_are_times else None
    for form in _FORMS:
        if found := form.fullmatch(label):
            return found["word"].lower(), found["time"], found["replicate"]
    try:
        return ("date", label, None) if as_date(label) else None
    except ValueError:
        return None
