"""How many generations the wall clock asks for, and how many fit in one turn."""

import math
from collections import deque

# A run that falls further behind than this skips the rest, and so never builds up a backlog.
_LONGEST_DEBT_SECONDS = 0.3
_RATE_WINDOW_SECONDS = 1.5


class Pace:
    def __init__(self) -> None:
        self.seconds_a_generation = 0.0  # This is CPU time, and is 0 until it has been measured.
        self.expected = 0.0  # This is a guess at the same time, made from the model.
        self.seconds_a_turn = 0.0  # This is the expected time from one turn to the next.
        self._owed = 0.0
        self._last_asked: float | None = None
        self._last_turn = 1
        self._recent: deque[tuple[float, int]] = deque()

    def owed(self, speed: str, now: float) -> float:
        """Return the generations due at `now`."""
        if speed == "max":
            self._owed, self._last_asked = 0.0, now
            return math.inf
        if self._last_asked is not None:
            rate = float(speed)
            longest = 1 + rate * max(_LONGEST_DEBT_SECONDS, 1.5 * self.seconds_a_turn)
            self._owed = min(self._owed + rate * (now - self._last_asked), longest)
        self._last_asked = now
        return math.floor(self._owed)

    def fitting(self, seconds: float) -> int:
        """Return how many generations take about `seconds`, and at least one."""
        if not self.seconds_a_generation:
            return 1
        return max(1, min(int(seconds / self.seconds_a_generation), 8 * self._last_turn))

    def record(self, generations: int, cpu_seconds: float, now: float) -> None:
        self._owed = max(0.0, self._owed - generations)
        self._last_turn = generations
        # A coarse CPU clock, as on Windows, often reads zero.
        cost = max(cpu_seconds / generations, 1e-6)
        earlier = self.seconds_a_generation or cost
        self.seconds_a_generation = 0.7 * earlier + 0.3 * cost
        self._recent.append((now, generations))
        while len(self._recent) > 3 and self._recent[1][0] < now - _RATE_WINDOW_SECONDS:
            self._recent.popleft()

    def expect(self, seconds: float) -> None:
        """Take a guess at the cost of a new model's generation.

        Measure again if it differs much.
        """
        if not self.expected / 2 < seconds < 2 * self.expected:
            self.forget_cost()
        self.expected = seconds

    def forget_cost(self) -> None:
        self.seconds_a_generation = 0.0

    def rest(self) -> None:
        self._owed, self._last_asked = 0.0, None
        self._recent.clear()

    @property
    def rate(self) -> float:
        """The measured number of generations a second."""
        if len(self._recent) < 2 or self._recent[-1][0] == self._recent[0][0]:
            return 0.0
        done = sum(generations for _, generations in self._recent) - self._recent[0][1]
        return done / (self._recent[-1][0] - self._recent[0][0])
