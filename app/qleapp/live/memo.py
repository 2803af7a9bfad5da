"""Keeps a result for as long as its inputs stay the same objects."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

_PLAIN = (int, float, str)


class Memo:
    """A cache with one result for each name.

    Inputs are compared by identity, except numbers and strings. That is enough because frames hold
    immutable objects, and it is far cheaper than testing for equality.
    """

    def __init__(self) -> None:
        self._kept: dict[str, tuple[tuple[object, ...], Any]] = {}

    def get(self, name: str, make: Callable[[], T], *inputs: object) -> T:
        """Return `make()`, made anew only when one of the `inputs` has changed."""
        earlier = self._kept.get(name)
        if earlier is None or not _same(inputs, earlier[0]):
            earlier = self._kept[name] = inputs, make()
        return earlier[1]

    def changed(self, name: str, *inputs: object) -> bool:
        """Return whether the inputs differ from those of the last call with that name."""
        earlier = self._kept.get(name)
        self._kept[name] = inputs, None
        return earlier is None or not _same(inputs, earlier[0])

    def clear(self) -> None:
        self._kept.clear()


def _same(these: tuple[object, ...], those: tuple[object, ...]) -> bool:
    if len(these) != len(those):
        return False
    # A plain loop is faster than `all`, and this runs many times a frame.
    for a, b in zip(these, those, strict=True):
        if a is not b and not (isinstance(a, _PLAIN) and a == b):
            return False
    return True
