"""What is believed of an allele's frequency, and how selection, drift and reads change that.

The allele is lost, or fixed, or its odds are a constant times the ratio of two gamma variables.
That family holds every beta distribution, so reads and drift act on it almost exactly. Unlike the
beta distributions alone, it is also closed under selection, which only multiplies the odds. So the
long tail of an allele that was rare stays on its own side during a sweep.
"""

import math
from typing import NamedTuple

from qlecore._compiled.jit import inner

_TINY = 1e-200
_MOST_READS = 1e12  # A narrower belief would lose its digits.
_MOST_FALSE_READS = 400
_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


class Belief(NamedTuple):
    """With the chance `varying`, the odds of + are `odds` × X/Y.

    X and Y are gamma variables with a mean of 1 and the shapes `a` and `b`. If `odds` is a/b, the
    frequency follows Beta(a, b).
    """

    odds: float
    a: float
    b: float
    varying: float
    lost: float
    fixed: float


@inner
def selected(belief: Belief, growth: float, stretch: float) -> Belief:
    """Multiply the odds by `growth`, and the variance of their logarithm by `stretch`."""
    odds, a, b, varying, lost, fixed = belief
    odds = min(max(odds * growth, 1e-60), 1e60)
    return Belief(odds, a / stretch, b / stretch, varying, lost, fixed)


@inner
def drifted(belief: Belief, drift: float, mutation: float) -> Belief:
    """Return the belief after a time t of no selection, where drift is t/N and mutation is μt.

    These act on the beta distribution that has the same tail towards the nearer boundary. Its mean
    and its heterozygosity move exactly. An allele is lost if it is in none of the genomes that
    will have descendants after that time.
    """
    odds, a, b, varying, lost, fixed = belief
    p, q = odds / (1 + odds), 1 / (1 + odds)
    reads = min(a / odds + b * odds, _MOST_READS)
    ancestors = 1 / math.tanh(drift / 2)
    losing = _chance_of_none(p * reads, q * reads, ancestors)
    fixing = _chance_of_none(q * reads, p * reads, ancestors)

    # What follows are sums over the part that still varies.
    plus, minus = varying * max(p - fixing, 1e-15 * p), varying * max(q - losing, 1e-15 * q)
    decay = drift + 4 * mutation
    decayed = -math.expm1(-decay)
    heterozygosity = varying * p * q * reads / (reads + 1) * (1 - decayed)
    heterozygosity += decayed * mutation / decay
    earlier = varying * (1 - losing - fixing)
    lost, fixed = lost + varying * losing, fixed + varying * fixing
    flipped = -math.expm1(-2 * mutation) / 2
    flux = (minus + lost - plus - fixed) * flipped
    # The new mutants' frequency has a fixed mean and variance. With this chance that there are
    # any, it is a gamma variable of shape ½, and so has the long tail of those that arose late.
    returning = -math.expm1(-3 * mutation * ancestors)
    plus = max(plus + flux + fixed * returning, _TINY)
    minus = max(minus - flux + lost * returning, _TINY)
    varying = plus + minus
    new_p, new_q = plus / varying, minus / varying
    share = heterozygosity / (plus * new_q)
    new_reads = max(share / max(1 - share, 1 / _MOST_READS), 1e-9)

    # The belief's excess over that beta distribution fades as the old frequency ceases to matter.
    slope = min(p * q * (1 - 2 * flipped) / (new_p * new_q), 1.0)
    memory = slope**2 * min(max(earlier, 0.0) / varying, 1.0)
    return Belief(
        plus / minus,
        _with_excess(new_p * new_reads, a, p * reads, memory),
        _with_excess(new_q * new_reads, b, q * reads, memory),
        varying,
        lost * (1 - returning),
        fixed * (1 - returning),
    )


@inner
def _with_excess(new: float, own: float, of_beta: float, memory: float) -> float:
    """Return the shape `new`, with some of the variance by which `own` differed from `of_beta`."""
    excess = memory * (1 / own - 1 / of_beta)
    if excess < 0:
        excess *= min(1.0, of_beta / new)
    return 1 / max(1 / new + excess, 1 / _MOST_READS)


@inner
def _chance_of_none(a: float, b: float, genomes: float) -> float:
    """Return the chance that so many genomes all lack an allele whose frequency is Beta(a, b)."""
    if min(a, genomes * a / (a + b)) > 50:
        return 0.0
    # This is B(a, b + genomes)/B(a, b), in a form that keeps its digits when b is large.
    more = b + genomes
    return math.exp(
        (b - 0.5) * math.log1p(a / b)
        - (more - 0.5) * math.log1p(a / more)
        - a * math.log1p(genomes / (a + b))
        + (_stirling_error(a + b) - _stirling_error(b))
        - (_stirling_error(a + more) - _stirling_error(more))
    )


@inner
def observed(
    belief: Belief, plus: float, minus: float, pooling: float, error: float
) -> tuple[float, Belief]:
    """Return the log chance of these reads in their order, and the belief after them.

    `pooling` is 1 over the genomes that the reads are drawn from, and `error` is the chance that a
    read shows the wrong allele.
    """
    odds, a, b, varying, lost, fixed = belief
    pool_a = (1 - pooling) / (1 / a + pooling * (1 + 1 / odds))
    pool_b = (1 - pooling) / (1 / b + pooling * (1 + odds))
    true_plus, true_minus, of_errors, doubt_a, doubt_b = plus, minus, 0.0, 0.0, 0.0
    if error and plus <= minus:
        true_plus, doubt_a, of_errors = _true_reads(pool_a, odds, plus, plus + minus, error)
    elif error:
        true_minus, doubt_b, of_errors = _true_reads(pool_b, 1 / odds, minus, plus + minus, error)
    log_chance, new_odds, new_a, new_b = _updated(odds, pool_a, pool_b, true_plus, true_minus)
    if pooling:
        worth = 1 / (1 + max(plus + minus - 1, 0.0) * pooling)
        _, new_odds, new_a, new_b = _updated(odds, a, b, worth * true_plus, worth * true_minus)
    new_a, new_b = new_a / (1 + new_a * doubt_a), new_b / (1 + new_b * doubt_b)

    if_varying = log_chance + of_errors + math.log(varying)
    if_lost, if_fixed = _at_spike(lost, plus, minus, error), _at_spike(fixed, minus, plus, error)
    most = max(if_varying, if_lost, if_fixed)
    if max(if_lost, if_fixed) == -math.inf:
        return most, Belief(new_odds, new_a, new_b, 1.0, 0.0, 0.0)
    varying = math.exp(if_varying - most) + _TINY
    lost, fixed = math.exp(if_lost - most), math.exp(if_fixed - most)
    total = varying + lost + fixed
    after = Belief(new_odds, new_a, new_b, varying / total, lost / total, fixed / total)
    return most + math.log(total), after


@inner
def _at_spike(chance: float, wrong: float, right: float, error: float) -> float:
    """Return the log chance of a population with one allele, and of these reads from it."""
    if chance <= 0 or (wrong and not error):
        return -math.inf
    of_reads = wrong * math.log(error) + right * math.log1p(-error) if error else 0.0
    return math.log(chance) + of_reads


@inner
def _updated(
    odds: float, a: float, b: float, plus: float, minus: float
) -> tuple[float, float, float, float]:
    """Return the log chance of the reads, and the new `odds`, `a` and `b`.

    These match the posterior of the log odds at its peak, up to the third derivative. That is
    exact for a beta distribution, and it stays accurate when the reads are a great surprise.
    """
    scale = odds * b / a
    square, linear, constant = b + minus, b - plus + scale * (minus - a), (a + plus) * scale
    root = math.sqrt(linear**2 + 4 * square * constant)
    peak = 2 * constant / (linear + root) if linear > 0 else (root - linear) / (2 * square)
    p, q = peak / (1 + peak), 1 / (1 + peak)
    own_p, own_q = peak / (peak + scale), scale / (peak + scale)
    of_belief, of_reads = (a + b) * own_p * own_q, (plus + minus) * p * q
    curvature = of_belief + of_reads
    new_p = (of_belief * own_p + of_reads * p) / curvature
    new_q = (of_belief * own_q + of_reads * q) / curvature
    # Where the belief ends on one side and the reads on the other, the peak is flatter than the
    # posterior is wide. This term, from the fourth derivative, makes up for that.
    curvature += 1.5 * (own_p - p) ** 2 * (of_belief / curvature) * (of_reads / curvature)
    new_a, new_b = curvature / new_q, curvature / new_p
    height = a * math.log(own_p * (a + b) / a) + b * math.log(own_q * (a + b) / b)
    height += plus * math.log(p) + minus * math.log(q)
    return height + _log_width(new_a, new_b) - _log_width(a, b), peak, new_a, new_b


@inner
def _true_reads(
    shape: float, odds: float, reads: float, depth: float, error: float
) -> tuple[float, float, float]:
    """Sum over the false reads of the rarer allele, taking its frequency for a gamma variable.

    Return the mean number of true reads, what their variance adds to the frequency's relative
    variance, and what errors add to the log chance.
    """
    error *= 1 - 2 * reads / depth  # The other errors cancel between the two alleles.
    rate = shape * (1 + 1 / odds) + depth
    term, total, false, squares, log_scale = 1.0, 1.0, 0.0, 0.0, 0.0
    for k in range(1, int(min(reads, 4 * depth * error + 30, _MOST_FALSE_READS)) + 1):
        term *= (reads - k + 1) / k * error * rate / (shape + (reads - k))
        total, false, squares = total + term, false + k * term, squares + k * k * term
        if total > 1e100:
            term, false, squares = term / total, false / total, squares / total
            total, log_scale = 1.0, log_scale + math.log(total)
        if term < 1e-9 * total and reads > 30 + 4 * depth * error:
            break
    false /= total
    true = max(reads - false, 0.0)
    of_true = math.lgamma(shape + reads) - math.lgamma(shape + true) - false * math.log(rate)
    doubt = max(squares / total - false**2, 0.0) / (shape + true) ** 2
    return true, doubt, log_scale + math.log(total) + of_true - depth * error


@inner
def _log_width(a: float, b: float) -> float:
    """Return the log of the integral of a belief's density in the log odds, over its peak."""
    stirling = _stirling_error(a) + _stirling_error(b) - _stirling_error(a + b)
    return _HALF_LOG_TWO_PI + math.log(1 / a + 1 / b) / 2 + stirling


@inner
def _stirling_error(x: float) -> float:
    """Return log Γ(x) less Stirling's approximation of it."""
    if x < 6:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - _HALF_LOG_TWO_PI
    inverse = 1 / x
    return inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))
