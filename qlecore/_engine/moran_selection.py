"""Selection and drift in continuous time: Moran events, in which one genome replaces another."""

from numba import types

from qlecore._compiled.jit import caller, i64, inlined, part, u64
from qlecore._engine.fitness import extremes
from qlecore._engine.memory import ROWS, SCORES, WORDS
from qlecore._engine.randomness import Streams, below, close_streams, draw, open_streams, poisson
from qlecore._engine.scorer import DENSE, SCORER, Scorer, Scores
from qlecore._engine.simd import WIDTH, choose, spread, store, where_below
from qlecore._engine.variation import copy_row
from qlecore.arrays import Words

# Pairs are drawn a few vectors ahead, so that the processor overlaps drawing and playing.
_PAIRS = 4 * WIDTH
# Columns of the scratch array.
_I, _J, _ABOVE, _UNDER, _WINNERS, _LOSERS = range(0, 6 * _PAIRS, _PAIRS)

_SELECTING = types.void(WORDS, ROWS, ROWS, SCORER, types.float64, SCORES, ROWS, WORDS)
select = caller(_SELECTING)


@inlined
def _draw_pairs(
    streams: Streams, count: int, N: int, drift: int, bound: int, scratch: Words
) -> Streams:
    """Draw pairs (i, j), each with the leads of i above which it wins and under which it loses.

    With luck uniform below 2·bound and rate = max(drift, |lead|), i wins if luck < rate + lead,
    and else j wins if luck < 2·rate. Solving for the lead leaves two comparisons for each event.
    """
    for offset in range(0, count, WIDTH):
        streams, bits = draw(streams)
        store(scratch, _I + offset, below(bits, N))
        store(scratch, _J + offset, below(bits >> 32, N))
        streams, bits = draw(streams)
        luck = below(bits, 2 * bound)
        even, half = luck - drift, luck >> 1
        store(scratch, _ABOVE + offset, where_below(half, drift, even, half))
        store(scratch, _UNDER + offset, where_below(half, drift, even + 1, spread(0) - half))
    return streams


@inlined
def _play(scores: Scores, event: int, scratch: Words) -> tuple[int, int]:
    """Return the row to copy and the row it replaces, the same if neither wins; copy the score."""
    i, j = scratch[_I + event], scratch[_J + event]
    lead = i64(scores[i]) - i64(scores[j])
    source = choose(lead > i64(scratch[_ABOVE + event]), i, j)
    target = choose(lead < i64(scratch[_UNDER + event]), i, j)
    scores[target] = scores[source]
    return source, target


@inlined
def _replace_words(
    genomes: Words, clones: Words, scores: Scores, count: int, scratch: Words
) -> None:
    for event in range(count):
        source, target = _play(scores, event, scratch)
        genomes[0, target] = genomes[0, source]
        if len(clones):
            clones[0, target] = clones[0, source]


@inlined
def _list_winners(scores: Scores, count: int, scratch: Words) -> int:
    copies = u64(0)
    for event in range(count):
        source, target = _play(scores, event, scratch)
        scratch[u64(_WINNERS) + copies], scratch[u64(_LOSERS) + copies] = source, target
        copies += u64(source != target)
    return i64(copies)


@inlined
def _copy_winners(rows: Words, count: int, scratch: Words) -> None:
    W = u64(rows.shape[1])
    if W > 2:
        for event in range(count):
            copy_row(rows, scratch[_WINNERS + event], rows, scratch[_LOSERS + event])
        return
    for event in range(count):
        winner, loser = scratch[_WINNERS + event] * W, scratch[_LOSERS + event] * W
        last = W - u64(1)
        rows[0, loser], rows[0, loser + last] = rows[0, winner], rows[0, winner + last]


@part(_SELECTING)
def select_and_drift(
    generator: Words,
    genomes: Words,
    clones: Words,
    scorer: Scorer,
    span: float,
    scores: Scores,
    memo: Words,
    scratch: Words,
) -> None:
    """Select and drift for `span` generations, given the genomes' scores.

    In each pair, i replaces j at rate (max(1, |Δ|) + Δ)/2N with Δ = F_i − F_j. Copying cannot
    widen the range of F, so that range bounds the rate for the whole span.
    """
    N = len(genomes)
    lowest, highest = extremes(scores, N)
    drift = max(1, int(1 / scorer.unit))
    bound = max(drift, highest - lowest)
    events = poisson(generator, span * bound * scorer.unit * N / 2)
    streams = open_streams(generator)
    for left in range(events, 0, -_PAIRS):
        count = min(left, _PAIRS)
        streams = _draw_pairs(streams, count, N, drift, bound, scratch)
        if genomes.shape[1] == 1 and scorer.method != DENSE:
            _replace_words(genomes, clones, scores, count, scratch)
            continue
        copies = _list_winners(scores, count, scratch)
        _copy_winners(genomes, copies, scratch)
        if len(clones):
            _copy_winners(clones, copies, scratch)
        if scorer.method == DENSE:
            _copy_winners(memo, copies, scratch)
    close_streams(generator, streams)
