"""Selection and drift in continuous time: Moran events, in which one genome replaces another."""

from qlecore._engine.fitness import DENSE, Scorer, Scores, extremes, score
from qlecore._engine.randomness import below, close_streams, draw, open_streams, poisson
from qlecore._engine.simd import WIDTH, store
from qlecore._engine.variation import BATCH, copy_row
from qlecore._jit import i64, inner, u64
from qlecore.arrays import Words


@inner
def _copy_winners(rows: Words, count: int, scratch: Words) -> None:
    if rows.shape[1] == 1:
        for event in range(count):
            rows[0, scratch[BATCH + event]] = rows[0, scratch[event]]
    else:
        for event in range(count):
            copy_row(rows, scratch[event], rows, scratch[BATCH + event])


@inner
def select_and_drift(
    generator: Words,
    genomes: Words,
    scorer: Scorer,
    span: float,
    scores: Scores,
    memo: Words,
    scratch: Words,
) -> None:
    """Select and drift for `span` generations.

    In each pair, i replaces j at rate (max(1, |Δ|) + Δ)/2N with Δ = F_i − F_j. Copying cannot
    widen the range of F, so that range bounds the rate for the whole span.
    """
    N = len(genomes)
    score(scorer, genomes, N, scores, memo)
    lowest, highest = extremes(scores[:N])
    drift = max(1, int(1 / scorer.unit))
    bound = max(drift, highest - lowest)
    left = poisson(generator, span * bound * scorer.unit * N / 2)
    streams = open_streams(generator)
    while left > 0:
        count = min(left, BATCH)
        left -= count
        for offset in range(0, count, WIDTH):
            streams, bits = draw(streams)
            store(scratch, offset, below(bits, N))
            store(scratch, BATCH + offset, below(bits >> 32, N))
            streams, bits = draw(streams)
            store(scratch, 2 * BATCH + offset, below(bits, 2 * bound))
        # No branch could be predicted here, so masks pick the winner and note it down.
        copies = u64(0)
        for event in range(count):
            i, j = scratch[event], scratch[BATCH + event]
            luck = i64(scratch[2 * BATCH + event])
            lead = i64(scores[i]) - i64(scores[j])
            rate = max(drift, abs(lead))
            swap = (i ^ j) & u64(-i64(luck >= rate + lead))
            winner, loser = i ^ swap, j ^ swap
            happens = luck < 2 * rate
            scores[loser] = scores[loser ^ ((i ^ j) & u64(-i64(happens)))]
            scratch[copies], scratch[u64(BATCH) + copies] = winner, loser
            copies += u64(happens)
        _copy_winners(genomes, i64(copies), scratch)
        if scorer.method == DENSE:
            _copy_winners(memo, i64(copies), scratch)
    close_streams(generator, streams)
