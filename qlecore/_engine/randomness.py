"""Random numbers from nine SFC64 streams: eight in vector lanes and one for single draws."""

import math

import numpy as np

from qlecore._compiled.jit import entry, i64, inlined, inner, u64
from qlecore._engine.memory import aligned, pack
from qlecore._engine.simd import WIDTH, Vector, any_set, load, spread, store
from qlecore.arrays import Floats, Words

GENERATOR_WORDS = 4 * (WIDTH + 1)
_SINGLE = 4 * WIDTH
LOW_HALF = 0xFFFFFFFF

Streams = tuple[Vector, Vector, Vector, Vector]


def new_generator(seed: int) -> Words:
    """Return the state: a, b, c and counter of the eight lanes, then those of the ninth stream."""
    children = np.random.SeedSequence(seed).spawn(WIDTH + 1)
    states = np.array([np.random.SFC64(child).state["state"]["state"] for child in children])
    generator = aligned((GENERATOR_WORDS,))
    generator[:_SINGLE] = states[:WIDTH].T.ravel()
    generator[_SINGLE:] = states[WIDTH]
    return generator


@inlined
def open_streams(generator: Words) -> Streams:
    """Move the lanes' state into registers. `close_streams` must put it back."""
    return load(generator, 0), load(generator, 8), load(generator, 16), load(generator, 24)


@inlined
def close_streams(generator: Words, streams: Streams) -> None:
    store(generator, 0, streams[0])
    store(generator, 8, streams[1])
    store(generator, 16, streams[2])
    store(generator, 24, streams[3])


@inlined
def draw(streams: Streams) -> tuple[Streams, Vector]:
    a, b, c, counter = streams
    bits = a + b + counter
    return (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1), bits


@inlined
def below(bits: Vector, limit: int) -> Vector:
    """Map the low halves of `bits` onto 0 .. limit − 1, for a limit under 2³²."""
    return ((bits & LOW_HALF) * (limit & LOW_HALF)) >> 32


@entry
def fill(generator: Words, target: Words, count: int) -> None:
    """Write `count` random words, rounded up to whole vectors."""
    streams = open_streams(generator)
    for offset in range(0, count, WIDTH):
        streams, bits = draw(streams)
        store(target, offset, bits)
    close_streams(generator, streams)


@inner
def uniform(generator: Words) -> float:
    """Return a number strictly between 0 and 1."""
    b, c = generator[_SINGLE + 1], generator[_SINGLE + 2]
    bits = generator[_SINGLE] + b + generator[_SINGLE + 3]
    generator[_SINGLE] = b ^ (b >> u64(11))
    generator[_SINGLE + 1] = c + (c << u64(3))
    generator[_SINGLE + 2] = ((c << u64(24)) | (c >> u64(40))) + bits
    generator[_SINGLE + 3] += u64(1)
    return (i64(bits >> u64(12)) + 0.5) * 2.0**-52


@inner
def poisson(generator: Words, mean: float) -> int:
    """Draw by inversion for a small mean, else by Hörmann's transformed rejection (PTRS)."""
    if mean <= 0:
        return 0
    if mean < 10:
        count = 0
        term = math.exp(-mean)
        rest = uniform(generator) - term
        while rest > 0 and term > 0:
            count += 1
            term *= mean / count
            rest -= term
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u = uniform(generator) - 0.5
        v = uniform(generator)
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return int(k)
        if k >= 0 and (edge >= 0.013 or v <= edge):
            hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(hat) <= k * math.log(mean) - mean - math.lgamma(k + 1):
                return int(k)


def bit_planes(chances: Floats) -> Words:
    """Return the (W, 65) table from which `biased_bits` sets bit i with chance `chances[i]`.

    Column 0 marks the chances above zero; column k marks those whose k-th binary digit differs
    from the one before.
    """
    # The largest float below 1 stands in for 1.
    fixed = np.ldexp(np.minimum(chances, 1 - 2.0**-53), 64).astype(np.uint64)
    changes = fixed ^ (fixed >> u64(1))
    digits = (changes >> np.arange(63, -1, -1, dtype=np.uint64)[:, None]) & u64(1)
    return np.ascontiguousarray(pack(np.vstack((fixed > 0, digits > 0))).T)


@inlined
def biased_bits(streams: Streams, planes: Words, word: int) -> tuple[Streams, Vector]:
    """Draw eight samples of one word of independent bits.

    Each bit takes a binary digit of its chance: the first with probability ½, the second with ¼,
    and so on. Every draw settles half of the open bits, so about ten settle all 512. Until then
    a bit follows the digits as they change.
    """
    result = spread(0)
    unsettled = spread(planes[word, 0])
    if not planes[word, 0]:
        return streams, result
    digit = u64(0)
    # One draw a turn: unrolled, the loop no longer fits the registers of AVX2.
    while True:
        digit += u64(1)
        result ^= unsettled & planes[word, digit]
        streams, bits = draw(streams)
        unsettled &= bits ^ -1
        if digit & u64(3) == 0 and (digit == 64 or not any_set(unsettled)):
            return streams, result & (unsettled ^ -1)


@entry
def fill_genomes(generator: Words, genomes: Words, planes: Words, scratch: Words) -> None:
    """Draw every locus of every genome independently."""
    N, W = genomes.shape
    streams = open_streams(generator)
    for first in range(0, N, WIDTH):
        for word in range(W):
            streams, bits = biased_bits(streams, planes, word)
            store(scratch, 0, bits)
            for lane in range(min(WIDTH, N - first)):
                genomes[first + lane, word] = scratch[lane]
    close_streams(generator, streams)
