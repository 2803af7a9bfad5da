"""Advancing a population in short slices, with a progress bar, a history and checkpoints."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from tqdm import tqdm

import qlecore as qle
from qleapp.cli.interrupts import deferred_stop
from qlecore.data.series import MAX_SAMPLES
from qlecore.files.history import MAX_HISTORY_VALUES, History
from qlecore.sweeps.parameters import checked_duration, shortest_stride

# How long Ctrl-C may have to wait, unless one generation takes longer.
SLICE_SECONDS = 0.1
# After this long, another Ctrl-C stops in mid-generation.
PATIENCE_SECONDS = 2.0
DEFAULT_ROWS = 10_000
CHECKPOINT_SECONDS = 60
SAMPLE_EVERY, SAMPLE_SIZE = 10, 200
# Between two checkpoints a run works at least this many times as long as the first one took.
_WORK_PER_SAVE = 20


class Recorder:
    """Adds the allele means to a history at every multiple of `every` generations.

    So a run that is stopped and resumed has the same history as an unbroken one.
    """

    def __init__(
        self,
        population: "qle.Population",
        earlier: History | None,
        generations: int,
        every: int | None,
    ) -> None:
        self._population = population
        stride = shortest_stride(population.dt)
        if every is None:
            every = math.lcm(_default_interval(generations), stride)
        self.every = checked_duration("--record-every", every, population.dt, least=1)
        self._rows = len(earlier.times) if earlier else 0
        capacity = self._rows + math.ceil(generations / self.every) + (not earlier)
        row = population.model.fields
        if capacity * row.size > MAX_HISTORY_VALUES:
            raise ValueError(
                f"a history holds at most {MAX_HISTORY_VALUES:,} values, and this one would have "
                f"{capacity:,} rows of {row.size:,}; raise --record-every"
            )
        self._times = np.empty(capacity)
        self._means = np.empty((capacity, *row.shape), np.float32)
        self._generation = int(population.time // stride) * stride
        if earlier:
            self._times[: self._rows], self._means[: self._rows] = earlier.times, earlier.means
        else:
            self._record()

    def generations_to_next_row(self) -> int:
        return self.every - self._generation % self.every

    def passed(self, generations: int) -> None:
        self._generation += generations
        if self._generation % self.every == 0:
            self._record()

    def history(self) -> History:
        return History(self._times[: self._rows], self._means[: self._rows])

    def _record(self) -> None:
        self._times[self._rows] = self._population.time
        self._means[self._rows] = self._population.means()
        self._rows += 1


class SeriesSampler:
    """Keeps a sample of genomes from now and from every `every` generations after."""

    def __init__(
        self, population: "qle.Population", generations: int, every: int | None, size: int | None
    ) -> None:
        self._population, self._size = population, size or SAMPLE_SIZE
        if every is None:
            every = math.lcm(SAMPLE_EVERY, shortest_stride(population.dt))
        self._every = checked_duration("--sample-every", every, population.dt, least=1)
        count = generations // self._every + 1
        genomes = count * min(self._size, population.N)
        limits = qle.ReadLimits()
        if count < 2:
            raise ValueError(
                "a series needs 2 samples; lower --sample-every or raise --generations"
            )
        if count > MAX_SAMPLES or genomes > min(limits.genomes, limits.calls // population.model.L):
            raise ValueError(
                f"{count:,} samples with {genomes:,} genomes in all are more than qle infer reads; "
                "raise --sample-every or lower --sample"
            )
        self.times: list[float] = []
        self.samples: list[np.ndarray] = []
        self._since = 0
        self.passed(0)

    def generations_to_next_row(self) -> int:
        return self._every - self._since

    def passed(self, generations: int) -> None:
        self._since = (self._since + generations) % self._every
        if not self._since:
            self.times.append(self._population.time)
            self.samples.append(self._population.genomes(self._size))


class PeriodicSaver:
    """Calls `save` with the generations left, about every `seconds`."""

    def __init__(self, save: Callable[[int], None], seconds: float) -> None:
        self._save, self._seconds = save, seconds
        self._due = time.monotonic() + seconds

    def offer(self, left: int) -> None:
        began = time.monotonic()
        if left and began >= self._due:
            with tqdm.external_write_mode(sys.stderr):
                self._save(left)
            now = time.monotonic()
            self._due = now + max(self._seconds, _WORK_PER_SAVE * (now - began))


def advance(
    population: "qle.Population",
    generations: int,
    recorder: Recorder | None,
    checkpoints: PeriodicSaver | None,
    *,
    quiet: bool,
    sampler: SeriesSampler | None = None,
) -> int:
    """Evolve the population, and return how many generations were left if asked to stop."""
    left, strides, stride = generations, 1, shortest_stride(population.dt)
    keepers = [keeper for keeper in (recorder, sampler) if keeper]
    bar = tqdm(
        total=generations,
        unit=" generations",
        delay=1,
        mininterval=0.5,
        leave=False,
        disable=quiet or None,  # None draws it only on a terminal.
    )
    with bar, suppress(KeyboardInterrupt), deferred_stop(patience=PATIENCE_SECONDS) as stopping:
        while left and not stopping():
            room = min((keeper.generations_to_next_row() for keeper in keepers), default=left)
            step = min(left, room, strides * stride)
            began = time.perf_counter()
            population.evolve(step)
            pace = step / max(time.perf_counter() - began, 1e-6)
            strides = max(1, min(2 * strides, int(pace * SLICE_SECONDS / stride)))
            for keeper in keepers:
                keeper.passed(step)
            left -= step
            bar.update(step)
            if checkpoints:
                checkpoints.offer(left)
    return left


def _default_interval(generations: int) -> int:
    every = 10
    while generations > every * DEFAULT_ROWS:
        every *= 10
    return every
