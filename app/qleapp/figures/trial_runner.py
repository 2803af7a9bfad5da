"""Runs a figure's trials on this machine's cores, and keeps each result for a resumed run."""

import hashlib
import pickle
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from qlecore import population
from qlecore.sweeps.cells import cell_seed
from qlecore.sweeps.journal import Journal
from qlecore.sweeps.local import run_in_processes
from qlecore.sweeps.progress import progress_bar


@dataclass(frozen=True)
class TrialRunner:
    """The numbers depend on `seed` and `quick` alone."""

    seed: int
    quick: bool
    workers: int = 1
    progress: bool = False
    journal: Journal | None = None

    def run(
        self,
        trial: Callable[..., Any],
        cases: Sequence[tuple[Any, ...]],
        *,
        work: Sequence[int] | None = None,
    ) -> list[Any]:
        """Return `trial(*case, seed)` for each case. `work` is their relative cost.

        A trial is a function that workers can import, and returns what JSON can hold.
        """
        population.warm_up()  # here once, or every worker would compile the same kernels
        calls = [partial(trial, *case, cell_seed(self.seed, at)) for at, case in enumerate(cases)]
        keys = [_key(call) for call in calls]
        kept = self.journal.cells if self.journal else {}
        results = {index: kept[key]["result"] for index, key in enumerate(keys) if key in kept}
        weights = work or [1] * len(cases)
        waiting = [index for index in range(len(cases)) if index not in results]
        # Longest first, so that no worker is left alone with a long case at the end.
        waiting.sort(key=weights.__getitem__, reverse=True)
        finished = run_in_processes({index: calls[index] for index in waiting}, self.workers)
        bar = progress_bar(weights, waiting, noun="runs", shown=self.progress)
        with closing(finished), bar as count:
            for index, result in finished:
                results[index] = result
                if self.journal:
                    self.journal.add(keys[index], {"result": result})
                count(index)
        return [results[index] for index in range(len(cases))]


def _key(call: Callable[[], Any]) -> int:
    """From the whole call, so that a figure whose parameters were edited takes no stale result."""
    return int.from_bytes(hashlib.sha256(pickle.dumps(call, protocol=5)).digest()[:7])
