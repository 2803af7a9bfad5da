"""Decides how often a page may ask for a frame.

Under load the frame rate is lowered first, so that runs and sliders stay quick.
"""

import time

from qleapp.live.scheduling.lanes import Lane

# These give the interval between two polls, in milliseconds.
_SHORTEST, _FOR_EACH_VISITOR, _LONGEST = 42, 1.6, 500
# These compare how long turns wait in the quick lane with that interval. A wait shorter than
# `_BEARABLE_SECONDS` never lowers the frame rate.
_BUSY_RATIO, _SPEED_UP_BELOW, _BACK_OFF_ABOVE = 0.3, 0.45, 0.65
_BEARABLE_SECONDS = 0.08
# The server becomes busy when the interval is at least this long, and turns have waited too long
# for a whole second.
_BUSY_FROM, _BUSY_AFTER_SECONDS = 80, 1
# The server stays busy for this long, so that optional work does not switch on and off.
_BUSY_SECONDS = 20
_ADJUST_SECONDS = 0.25


class Crowding:
    def __init__(self, quick: Lane) -> None:
        # This counts the pages that wait to be built. Building them comes before frames.
        self.joining = 0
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
            # A class this large starts as busy, until it has shown that it fits.
            if usual >= _BUSY_FROM:
                self._busy_until = time.monotonic() + _BUSY_SECONDS
            return _LONGEST
        if (now := time.monotonic()) > self._adjusted_at + _ADJUST_SECONDS:
            # Nobody has polled for a while, so old waits should not count.
            if now > self._adjusted_at + _BUSY_SECONDS:
                self._uncrowded_at = now
            self._adjusted_at = now
            self._adjust(usual, now, is_alone=visitors <= 1)
        return min(usual * self._stretch, _LONGEST)

    def _adjust(self, usual: float, now: float, *, is_alone: bool) -> None:
        wait, interval = self._quick.wait_seconds, usual * self._stretch / 1000
        # A lone visitor waits only for their own run, and fewer frames would not help that.
        if wait > max(_BACK_OFF_ABOVE * interval, _BEARABLE_SECONDS) and not is_alone:
            self._stretch = min(1.06 * self._stretch, _LONGEST / usual)
        elif wait < max(_SPEED_UP_BELOW * interval, _BEARABLE_SECONDS / 2):
            self._stretch *= 0.92
        self._stretch = max(1.0, self._stretch)
        if wait < _BUSY_RATIO * interval or 1000 * interval < _BUSY_FROM or is_alone:
            self._uncrowded_at = now
        still_queues = now < self._busy_until and self._quick.queue_length > 1
        if now > self._uncrowded_at + _BUSY_AFTER_SECONDS or still_queues:
            self._busy_until = now + _BUSY_SECONDS
