"""The window closure's equations, compiled. `plain.py` has them in NumPy; change both together.

Components have the shape (count, words, windows), so that most loops run along the genome. A
*context* is the k − 1 loci that two neighbouring windows share. A step of integration can leave a
frequency slightly below zero, and selection then takes it for zero.
"""

import numpy as np

from qlecore._compiled.jit import kernel_with
from qlecore._compiled.rows import FAST, allocating, inner
from qlecore.arrays import Floats
from qlecore.closure._windows.layout import Partial, Selection, Side

_kernel = kernel_with(**FAST)


@inner
def _fill_odds(odds: Floats) -> None:
    """Turn (windows, words) frequencies into the chance of the last locus, given the others."""
    for i in range(odds.shape[0]):
        for context in range(odds.shape[1] // 2):
            plus, minus = odds[i, 2 * context], odds[i, 2 * context + 1]
            both = plus + minus
            odds[i, 2 * context] = plus / both if both > 0 else 0.5
            odds[i, 2 * context + 1] = minus / both if both > 0 else 0.5


@inner
def _step_back(odds: Floats, gain: Floats, later: Floats, out: Floats) -> None:
    """Write the fitness from one window's last locus on, given the context before it."""
    last = len(later) - 1
    for context in range(len(later)):
        plus, minus = 2 * context, 2 * context + 1
        with_plus, with_minus = gain[plus] + later[plus & last], gain[minus] + later[minus & last]
        out[context] = odds[plus] * with_plus + odds[minus] * with_minus


@inner
def _set_to_identity(matrix: Floats) -> None:
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = row == column


@inner
def _look_ahead(odds: Floats, side: Side, first: int, ahead: Floats, room: Floats) -> None:
    """Write to ahead[m] the fitness of the m + 1 steps from window `first` on, by context.

    The last of these steps counts as the one where the two sides meet.
    """
    count, half = len(odds), ahead.shape[1]
    # reached[v, u] is the chance of the context v now, if it was u at the start.
    reached, following, so_far = room[0], room[1], room[2, 0]
    _set_to_identity(reached)
    for u in range(half):
        so_far[u] = 0.0
    for m in range(len(ahead)):
        i = (first + m) % count
        for u in range(half):
            ahead[m, u] = so_far[u]
        for v in range(half):
            plus, minus = odds[i, 2 * v], odds[i, 2 * v + 1]
            whole = plus * side.gain[i, 2 * v] + minus * side.gain[i, 2 * v + 1]
            final = plus * side.final_gain[i, 2 * v] + minus * side.final_gain[i, 2 * v + 1]
            # The two words that end in v begin with these contexts.
            one, other = v >> 1, (v + half) >> 1
            from_one, from_other = odds[i, v], odds[i, v + half]
            for u in range(half):
                so_far[u] += whole * reached[v, u]
                ahead[m, u] += final * reached[v, u]
                following[v, u] = from_one * reached[one, u] + from_other * reached[other, u]
        reached, following = following, reached


@allocating
def _beyond_on_a_ring(odds: Floats, side: Side, reach: int, beyond: Floats) -> None:
    """Sum `reach` steps from every window, at a cost in step with L.

    The windows are taken in blocks of `reach`. The sum from one of them is that to the end of its
    block, and then the part of `_look_ahead` from there that it still needs.
    """
    count, half = beyond.shape
    ahead, room, within = np.empty((reach, half)), np.empty((3, half, half)), np.empty((2, half))
    for start in range(0, count, reach):
        end = min(start + reach, count)
        _look_ahead(odds, side, end, ahead, room)
        # reached[u, v] is the chance of the context v at the block's end, if it is u now.
        reached, earlier, so_far, before = room[0], room[1], within[0], within[1]
        _set_to_identity(reached)
        for u in range(half):
            so_far[u] = 0.0
        for i in range(end - 1, start - 1, -1):
            further = ahead[i + reach - end]
            for u in range(half):
                plus, minus, after = odds[i, 2 * u], odds[i, 2 * u + 1], 2 * u & half - 1
                total = so_far[u]
                for v in range(half):
                    total += reached[u, v] * further[v]
                    earlier[u, v] = plus * reached[after, v] + minus * reached[after + 1, v]
                beyond[i, u] = total
            _step_back(odds[i], side.gain[i], so_far, before)
            reached, earlier, so_far, before = earlier, reached, before, so_far


@allocating
def _beyond(odds: Floats, side: Side, reach: int) -> Floats:
    """Return the mean fitness of the loci past each window, by the context that it ends in."""
    _fill_odds(odds)
    beyond = np.zeros((len(odds), odds.shape[1] // 2))
    if reach:
        _beyond_on_a_ring(odds, side, reach, beyond)
    else:
        for i in range(len(odds) - 1, 0, -1):
            _step_back(odds[i], side.gain[i], beyond[i], beyond[i - 1])
    return beyond


@allocating
def _select(selection: Selection, X: Floats, change: Floats) -> float:
    """Write the change by selection within one component, and return its mean fitness."""
    (words, count), mirror, last = X.shape, selection.mirror, len(X) // 2 - 1
    forward, backward = np.empty((count, words)), np.empty((count, words))
    for word in range(words):
        for i in range(count):
            forward[i, word] = backward[count - 1 - i, mirror[word]] = max(X[word, i], 0.0)
    right = _beyond(forward, selection.right, selection.reach)
    left = _beyond(backward, selection.left, selection.reach)

    weight, mean, added = np.zeros(count), np.zeros(count), np.zeros(count)
    for word in range(words):
        for i in range(count):
            outside = right[i, word & last] + left[count - 1 - i, mirror[word] & last]
            frequency, change[word, i] = max(X[word, i], 0.0), selection.inside[word, i] + outside
            weight[i] += frequency
            mean[i] += frequency * change[word, i]
            added[i] += frequency * selection.right.gain[i, word]
    fitness = 0.0
    for i in range(count):
        scale = 1 / weight[i] if weight[i] > 0 else 0.0
        mean[i] *= scale
        fitness += added[i] * scale
    for word in range(words):
        for i in range(count):
            change[word, i] = max(X[word, i], 0.0) * (change[word, i] - mean[i])
    # On a chain, any one window's mean is that of the whole genome.
    return fitness if selection.reach else mean[0]


@_kernel
def own_change(selection: Selection, mu: float, components: Floats) -> tuple[Floats, Floats]:
    """Return the change by selection and mutation, and each component's mean fitness."""
    change, fitness = np.empty(components.shape), np.empty(len(components))
    for c in range(len(components)):
        X, out = components[c], change[c]
        fitness[c] = _select(selection, X, out)
        for word in range(len(X)):
            bit = 1
            while bit < len(X):
                for i in range(X.shape[1]):
                    out[word, i] += mu * (X[word ^ bit, i] - X[word, i])
                bit *= 2
    return change, fitness


@_kernel
def offspring(partial: Partial, masks: Floats, components: Floats) -> Floats:
    """Return the words of the offspring within each component, at the parents' weight."""
    _, words, count = components.shape
    number, summed = partial
    result, marginals = np.zeros(components.shape), np.empty((len(summed), count))
    for c in range(len(components)):
        for word in range(words):
            for i in range(count):
                marginals[number[word], i] = components[c, word, i]
        for whole in range(len(summed)):
            if summed[whole]:
                minus, plus = marginals[whole - summed[whole]], marginals[whole - 2 * summed[whole]]
                for i in range(count):
                    marginals[whole, i] = plus[i] + minus[i]
        for word in range(words):
            out = result[c, word]
            for mask in range(len(masks)):
                rest = mask ^ words - 1
                one = marginals[number[word & mask] + 2 * number[rest]]
                other = marginals[number[word & rest] + 2 * number[mask]]
                for i in range(count):
                    out[i] += masks[mask, i] * one[i] * other[i]
            for i in range(count):
                out[i] /= marginals[-1, i]
    return result
