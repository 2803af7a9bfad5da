"""How often a page may ask for a frame. Frames give way first, so runs and sliders stay quick."""

import time

from qleapp.live.scheduling.lanes import Lane

# In milliseconds between two polls.
_SHORTEST, _FOR_EACH_VISITOR, _LONGEST = 42, 1.6, 500
# How long turns wait in the quick lane, as a share of that interval, and what is always bearable.
_CROWDED, _CALM, _STRAINED = 0.3, 0.45, 0.65
_BEARABLE_SECONDS = 0.08
# Busy begins when turns have been crowded for a second at an interval this long.
_BUSY_FROM, _CROWDED_SECONDS = 80, 1
_BUSY_SECONDS = 20  # it lasts, so that what gives way does not flicker
_ADJUST_SECONDS = 0.25


class Crowding:
    def __init__(self, quick: Lane) -> None:
        self.joining = 0  # pages that wait to be built, which comes before frames
        self._quick = quick
        self._stretch = 1.0
        self._adjusted_at = self._uncrowded_at = self._busy_until = 0.0

    @property
    def is_joining(self) -> bool:
        return self.joining > 2

    @property
    def is_busy(self) -> bool:
        return self.is_joining or time.monotonic() < self._busy_until

    def interval(self, visitors: int) -> float:
        """Return the milliseconds that a page should leave between polls."""
        usual = _SHORTEST + _FOR_EACH_VISITOR * (visitors - 1)
        if self.is_joining:
            if usual >= _BUSY_FROM:  # a class this large must first show that it fits
                self._busy_until = time.monotonic() + _BUSY_SECONDS
            return _LONGEST
        if (now := time.monotonic()) > self._adjusted_at + _ADJUST_SECONDS:
            if now > self._adjusted_at + _BUSY_SECONDS:  # nobody has polled
                self._uncrowded_at = now
            self._adjusted_at = now
            self._adjust(usual, now, is_alone=visitors <= 1)
        return min(usual * self._stretch, _LONGEST)

    def _adjust(self, usual: float, now: float, *, is_alone: bool) -> None:
        wait, interval = self._quick.wait_seconds, usual * self._stretch / 1000
        # Alone, a visitor only ever waits for their own run.
        if wait > max(_STRAINED * interval, _BEARABLE_SECONDS) and not is_alone:
            self._stretch = min(1.06 * self._stretch, _LONGEST / usual)
        elif wait < max(_CALM * interval, _BEARABLE_SECONDS / 2):
            self._stretch *= 0.92
        self._stretch = max(1.0, self._stretch)
        if wait < _CROWDED * interval or 1000 * interval < _BUSY_FROM or is_alone:
            self._uncrowded_at = now
        still_queues = now < self._busy_until and self._quick.queue_length > 1
        if now > self._uncrowded_at + _CROWDED_SECONDS or still_queues:
            self._busy_until = now + _BUSY_SECONDS
