"""Sorting the genomes that were read into samples, one for each replicate and time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qlecore.arrays import Floats, Ints
from qlecore.data.series import MAX_SAMPLES
from qlecore.errors import FileFormatError
from qlecore.files.sequences.calls import Calls


class Schedule(NamedTuple):
    """For each genome, over all files in order: its time, and its replicate's place in `names`."""

    times: Floats
    replicates: Ints
    names: tuple[str, ...]


def has_own_times(calls: Calls, notes: list[str]) -> bool:
    """Whether the files give each genome a time, and not all the same."""
    timed = sum(len(origin.times) for origin in calls.origins)
    if not timed:
        return False
    for origin, codes in zip(calls.origins, calls.snapshots, strict=True):
        if untimed := len(codes) - len(origin.times):
            notes.append(
                f"{origin.name}: {untimed:,} genomes have no time, so all times are ignored"
            )
            return False
    return min(min(each.times) for each in calls.origins) < max(
        max(each.times) for each in calls.origins
    )


def own_times(calls: Calls) -> Schedule:
    """Return the times that the files themselves give.

    Files that have one time each are one series. Else each file is a replicate, unless it names
    its replicates.
    """
    are_series = any(min(origin.times) < max(origin.times) for origin in calls.origins)
    names: dict[str, int] = {}
    replicates = []
    for origin in calls.origins:
        if origin.replicates:
            places = (names.setdefault(name, len(names)) for name in origin.replicates)
            replicates.append(np.fromiter(places, np.int64))
        else:
            place = names.setdefault(origin.name if are_series else "1", len(names))
            replicates.append(np.full(len(origin.times), place))
    times = np.concatenate([origin.times for origin in calls.origins])
    return Schedule(times, np.concatenate(replicates), tuple(names))


def by_sample(calls: Calls, schedule: Schedule) -> tuple[Calls, Floats, Ints]:
    """Return the calls with a snapshot for each sample, and each one's time and replicate."""
    if not np.isfinite(schedule.times).all():
        raise FileFormatError("a time is too large")
    order = np.lexsort((schedule.times, schedule.replicates))
    times, replicates = schedule.times[order], schedule.replicates[order]
    starts = np.flatnonzero((times[1:] != times[:-1]) | (replicates[1:] != replicates[:-1])) + 1
    if len(starts) >= MAX_SAMPLES:
        raise FileFormatError(
            f"{len(starts) + 1:,} sampling times are more than the limit of {MAX_SAMPLES:,}"
        )
    snapshots = np.split(np.concatenate(calls.snapshots)[order], starts)
    firsts = np.append(0, starts)
    return replace(calls, snapshots=snapshots, origins=[]), times[firsts], replicates[firsts]
