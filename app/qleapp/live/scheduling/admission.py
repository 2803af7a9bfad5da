"""Keeps runs within the server's limits on size and memory."""

import threading
import weakref
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

from qleapp.limits import Limits
from qleapp.live import history
from qleapp.live.script import Change, Script
from qleapp.live.settings import LIVE_KEYS, Settings
from qlecore import checks
from qlecore.population import work_per_generation
from qlecore.potts.kinds import AnyModel
from qlecore.potts.numbered import usual_alphabet

CHECKPOINT_BYTES = 3_000_000  # One run may use this much for its earlier states.
# A run holds up to this many (L, L) matrices, in the closures' stages, the averages, the model and
# the moments.
_MATRICES = 80
_LONGEST_GENERATION_SECONDS = 5
MOST_MEANS = 512


def population_bytes(N: int, L: int, alleles: int = 2) -> int:
    return N * (3 * 8 * (alleles - 1).bit_length() * -(-L // 64) + 24)


def run_bytes(N: int, L: int, alleles: int = 2) -> int:
    """Return an upper estimate of the memory one live run takes."""
    means = _count_of_means(L, alleles)
    record = history.MOST_ROWS * (4 * means + 400) + CHECKPOINT_BYTES
    return population_bytes(N, L, alleles) + record + _MATRICES * 8 * means * means


def check_size(N: int, L: int, alleles: int) -> None:
    """Refuse a run with more alleles whose matrices would be larger than two alleles can have."""
    what = "With more than two alleles, L × alleles"
    checks.fits(what, _count_of_means(L, alleles), MOST_MEANS, run_bytes(N, L, alleles))


def _count_of_means(L: int, alleles: int) -> int:
    return L * len(usual_alphabet(alleles).headings)


def largest_population(script: Script) -> int:
    return _highest(script, "N")


def strongest_settings(script: Script) -> Settings:
    """Return settings at least as costly as any that the script goes through."""
    keys = (key for key in LIVE_KEYS if key != "rho")
    return script.opening.changed({key: _highest(script, key) for key in keys})


def check_work(model: AnyModel, N: int) -> None:
    """Refuse a run of which one generation would hold a shared thread for too long."""
    seconds = work_per_generation(model, N)
    if seconds > _LONGEST_GENERATION_SECONDS:
        raise ValueError(
            f"One generation would take about {seconds:,.0f} s, and the limit is "
            f"{_LONGEST_GENERATION_SECONDS} s. Try a smaller N or L, or weaker selection."
        )


def _highest(script: Script, key: str) -> Any:
    later = (change.values.get(key, 0) for change in script.changes)
    return max([getattr(script.opening, key), *later], key=abs)


class Reservation:
    """Memory set aside beside the runs. It counts for as long as this object is held."""

    def __init__(self) -> None:
        self.size = 0


class Admission:
    """Tracks the memory that one process uses, against the whole server's caps.

    It is thread-safe.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        # This publishes the visitors and bytes of this process, and returns those of all the
        # others.
        self.exchange: Callable[[int, int], tuple[int, int]] = lambda visitors, size: (0, 0)
        self._claims: dict[Hashable, int] = {}
        self._reservations: weakref.WeakSet[Reservation] = weakref.WeakSet()
        self._lock = threading.RLock()

    @property
    def visitors(self) -> int:
        return len(self._claims)

    @property
    def claimed_bytes(self) -> int:
        with self._lock:
            return sum(self._claims.values()) + sum(each.size for each in self._reservations)

    def has_room(self, size: int) -> bool:
        with self._lock:
            visitors, claimed = self.publish()
            return self.limits.allow(visitors + 1, claimed + size)

    def publish(self, more_visitors: int = 0, more_bytes: int = 0) -> tuple[int, int]:
        """Return the whole server's visitors and bytes, with those that are about to be added.

        Each process writes before it reads, so two cannot both take the last place.
        """
        with self._lock:
            own = self.visitors + more_visitors, self.claimed_bytes + more_bytes
            others = self.exchange(*own)
            return own[0] + others[0], own[1] + others[1]

    def enter(self, visitor: Hashable, size: int) -> bool:
        with self._lock:
            if self.limits.allow(*self.publish(1, size)):
                self._claims[visitor] = size
            self.publish()
            return visitor in self._claims

    def claim(self, visitor: Hashable, size: int) -> None:
        """Set a visitor's share to `size` bytes, or raise ValueError if there is no room."""
        with self._lock:
            if visitor in self._claims:  # The visitor may have left in the meantime.
                self._check(size, self._claims[visitor], "That", "Try a smaller N or L.")
                self._claims[visitor] = size

    def reserve(self, size: int, what: str, instead_of: Reservation | None = None) -> Reservation:
        """Set `size` bytes aside for `what`, or raise ValueError if there is no room."""
        reservation = instead_of or Reservation()
        with self._lock:
            self._check(size, reservation.size, what, "Try again when fewer are using it.")
            reservation.size = size
            self._reservations.add(reservation)
        return reservation

    def leave(self, visitor: Hashable) -> None:
        with self._lock:
            self._claims.pop(visitor, None)
            self.publish()

    def capped(self, script: Script) -> tuple[Script, str | None]:
        """Return the script with every N within the cap on N·L, and a message if any was not."""
        L = script.opening.L
        most = self.limits.max_bits // L
        if largest_population(script) <= most:
            return script, None
        changes = tuple(
            Change(generation, {**values, "N": min(values["N"], most)} if "N" in values else values)
            for generation, values in script.changes
        )
        opening = script.opening.changed({"N": min(script.opening.N, most)})
        return replace(script, opening=opening, changes=changes), (
            f"N·L is capped at {self.limits.max_bits:,}, so N is {most:,} at L = {L}."
        )

    def _check(self, size: int, held: int, what: str, advice: str) -> None:
        if not self.limits.allow(0, self.publish(0, size - held)[1]) and size > held:
            self.publish()
            raise ValueError(
                f"{what} needs about {size / 1e6:.0f} MB, and the server's "
                f"{self.limits.memory_mb:,} MB are shared out. {advice}"
            )
