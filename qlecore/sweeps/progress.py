"""The progress bar of work that can be resumed."""

import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(
    weights: Sequence[int], waiting: Collection[int], *, noun: str, shown: bool
) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the index of each finished task.

    weights: every task's expected work, in whole numbers so that their sum is reached exactly.
    waiting: the indices of those still to do. noun: what they are called, in the plural.
    """
    size = len(weights)
    finished = size - len(waiting)
    if shown and finished:
        print(f"Resuming: {finished:,} of {size:,} {noun} are done.", file=sys.stderr)
    # A notebook can redraw a bar as a terminal does. A log file would keep every state of it.
    can_redraw = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
    with tqdm(
        desc=f"{finished:,}/{size:,} {noun}",
        total=sum(weights),
        initial=sum(weights) - sum(weights[index] for index in waiting),
        bar_format="{percentage:3.0f}%|{bar}| {desc}, {elapsed} gone, {remaining} left",
        smoothing=0,
        mininterval=0.5,
        miniters=1,
        disable=not (shown and can_redraw),
    ) as bar:

        def count(index: int) -> None:
            nonlocal finished
            finished += 1
            bar.set_description_str(f"{finished:,}/{size:,} {noun}", refresh=False)
            bar.update(weights[index])

        yield count
