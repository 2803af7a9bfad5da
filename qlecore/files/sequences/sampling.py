"""Sorting the genomes that were read into samples, one for each replicate and time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.data.series import MAX_SAMPLES, Timing
from qlecore.errors import FileFormatError
from qlecore.files.sequences.calls import Calls, Origin

LEFT_OUT = -1


class Schedule(NamedTuple):
    """For each genome, over all files in order: its time, and its replicate's place in `names`.

    The place is `LEFT_OUT` for a genome with no usable time. unit: as in `Time`.
    """

    times: Floats
    replicates: Ints
    names: tuple[str, ...]
    unit: str = ""


def has_own_times(origins: Sequence[Origin], sizes: Sequence[int], notes: list[str]) -> bool:
    """Whether the files give each genome a time, and not all the same."""
    timed = sum(len(origin.times) for origin in origins)
    if not timed:
        return False
    for origin, size in zip(origins, sizes, strict=True):
        if untimed := size - len(origin.times):
            notes.append(
                f"{origin.name}: {untimed:,} genomes have no time, so all times are ignored"
            )
            return False
    return min(min(each.times) for each in origins) < max(max(each.times) for each in origins)


def own_times(origins: Sequence[Origin]) -> Schedule:
    """Return the times that the files themselves give.

    Files that have one time each are one series. Else each file is a replicate, unless it names
    its replicates.
    """
    are_series = any(min(origin.times) < max(origin.times) for origin in origins)
    names: dict[str, int] = {}
    replicates = []
    for origin in origins:
        if origin.unit != origins[0].unit and {origin.unit, origins[0].unit} != {"", "generation"}:
            raise FileFormatError(
                f"{origin.name}: its times are in another unit than those of {origins[0].name}"
            )
        if origin.replicates:
            if unnamed := len(origin.times) - len(origin.replicates):
                raise FileFormatError(f"{origin.name}: {unnamed:,} genomes have no replicate")
            places = (names.setdefault(name, len(names)) for name in origin.replicates)
            replicates.append(np.fromiter(places, np.int64))
        else:
            place = names.setdefault(origin.name if are_series else "1", len(names))
            replicates.append(np.full(len(origin.times), place))
    times = np.concatenate([origin.times for origin in origins])
    return Schedule(times, np.concatenate(replicates), tuple(names), origins[0].unit)


def with_own_replicates(schedule: Schedule, origins: Sequence[Origin]) -> Schedule:
    """Return times that were given, with the replicates that the files name for all genomes."""
    own = [name for origin in origins for name in origin.replicates]
    if len(own) != len(schedule.times):
        return schedule
    places: dict[str, int] = {}
    replicates = [
        LEFT_OUT if place == LEFT_OUT else places.setdefault(name, len(places))
        for name, place in zip(own, schedule.replicates.tolist(), strict=True)
    ]
    return schedule._replace(replicates=np.array(replicates), names=tuple(places))


def sorted_samples(schedule: Schedule) -> tuple[list[Ints], Timing]:
    """Return the genomes of each sample, and each one's time and replicate."""
    if not np.isfinite(schedule.times).all():
        raise FileFormatError("a time is too large")
    order = np.lexsort((schedule.times, schedule.replicates))
    order = order[schedule.replicates[order] != LEFT_OUT]
    times, replicates = schedule.times[order], schedule.replicates[order]
    starts = np.flatnonzero((times[1:] != times[:-1]) | (replicates[1:] != replicates[:-1])) + 1
    if len(starts) >= MAX_SAMPLES:
        raise FileFormatError(
            f"{len(starts) + 1:,} sampling times are more than the limit of {MAX_SAMPLES:,}"
        )
    firsts = np.append(0, starts)
    return np.split(order, starts), Timing(times[firsts], replicates[firsts], schedule.names)


def by_sample(calls: Calls, schedule: Schedule) -> tuple[Calls, Timing]:
    """Return the calls with a snapshot for each sample."""
    members, timing = sorted_samples(schedule)
    genomes = np.concatenate(calls.snapshots)
    return replace(calls, snapshots=[genomes[each] for each in members], origins=[]), timing
