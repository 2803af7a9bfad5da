"""How often a page may ask for a frame. Frames give way first, so runs and sliders stay quick."""

import time

from qleapp.live.lanes import Lane

# In milliseconds between two polls.
_SHORTEST, _FOR_EACH_VISITOR, _LONGEST = 42, 1.6, 500
# Busy is when pages wait this long, and it lasts, so that what gives way does not flicker.
_BUSY_FROM, _BUSY_SECONDS = 130, 20
# How long turns may wait in the quick lane, in seconds.
_CALM, _STRAINED = 0.03, 0.08
_ADJUST_SECONDS = 0.25
_FINISH_SECONDS = 0.3


class Crowding:
    def __init__(self, quick: Lane) -> None:
        self.joining = 0  # pages that wait to be built, which comes before frames
        self._quick = quick
        self._stretch = 1.0
        self._adjusted_at = self._finished_at = self._busy_until = 0.0

    @property
    def is_joining(self) -> bool:
        return self.joining > 2

    @property
    def is_busy(self) -> bool:
        return self.is_joining or time.monotonic() < self._busy_until

    def has_time_to_finish_a_page(self) -> bool:
        """Pages that were begun in a rush get their other controls one at a time, afterwards."""
        if self.joining or (now := time.monotonic()) < self._finished_at + _FINISH_SECONDS:
            return False
        self._finished_at = now
        return True

    def interval(self, visitors: int) -> float:
        """Return the milliseconds that a page should leave between polls."""
        usual = _SHORTEST + _FOR_EACH_VISITOR * (visitors - 1)
        if self.is_joining:
            return _LONGEST
        if (now := time.monotonic()) > self._adjusted_at + _ADJUST_SECONDS:
            self._adjusted_at, wait = now, self._quick.wait_seconds
            # Alone, a visitor only ever waits for their own run.
            factor = 1.08 if wait > _STRAINED and visitors > 1 else 0.9 if wait < _CALM else 0.99
            self._stretch = min(max(1.0, factor * self._stretch), _LONGEST / usual)
            if usual * self._stretch >= _BUSY_FROM:
                self._busy_until = now + _BUSY_SECONDS
        return min(usual * self._stretch, _LONGEST)
