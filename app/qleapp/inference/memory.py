"""Upper estimates of the memory that inference takes, which an upload must reserve."""

import math

import qlecore as qle
from qleapp.inference.request import Data, Request, Result
from qlecore.inference.series.landscape import MAX_DENSE_UNKNOWNS

_FIXED = 4_000_000
_TO_READ_A_MATRIX = 32_000_000
_FOR_A_REPORT = 20_000_000  # BokehJS, in several copies
_BLOCK_VALUES = 2_100_000  # the library works on blocks of up to this many, in a few copies
_TO_FILTER_COUNTS = 20_000_000
_COUNTS_AT_ONCE = 500_000
_SIMULATED_GENOMES = 10_000
_MATRICES_OF_A_SOLVE = 130  # most are the Krylov vectors, each half a matrix
_MATRICES_KEPT = 14


def while_inferring(data: Data, request: Request) -> int:
    if isinstance(data, qle.AlleleCounts):
        return (
            _FIXED
            + _TO_FILTER_COUNTS
            + 100 * min(data.counts.size, _COUNTS_AT_ONCE)
            + _counts(data)
        )
    if isinstance(data, qle.AlleleSeries):
        L, alleles = len(data.names), len(data.alleles)
        frequencies = 5 * 8 * (len(data.samples) + 2) * L * alleles
        rows = data.size + len(data.samples)
        return (
            _FIXED
            + _TO_READ_A_MATRIX * bool(request.mutation_matrix)
            + _genomes(data.size, L)
            + frequencies
            + _ridge(rows, L * alleles)
        )
    sequences = data.sequences if isinstance(data, qle.Series) else data
    size, L = sequences.size, sequences.L
    common = _FIXED + _genomes(size, L) + 8 * _MATRICES_OF_A_SOLVE * L**2
    if not isinstance(data, qle.Series):
        return common
    unknowns = L + (not request.fields_only) * math.comb(L, 2)
    samples, replicates = len(data.timing.times), len(data.timing.names)
    fit = _ridge(size + samples, unknowns)
    if request.gamma is None and unknowns <= MAX_DENSE_UNKNOWNS:
        fit = max(fit, 8 * (2 * replicates + 10) * unknowns**2 + 30 * (size + samples) * unknowns)
    closeness = 30 * size * min(math.comb(L + 1, 2), 136)
    return common + fit + closeness + 80 * samples * L + 12 * _SIMULATED_GENOMES * L


def once_found(result: Result) -> int:
    if isinstance(result, qle.CountInference):
        return _counts(result.data)
    if isinstance(result, qle.Selection):
        return result.series.size * len(result.selection) + 2 * result.frequencies.nbytes
    data = result.sequences
    return (
        (data.size + 8 * len(data.snapshots)) * data.L
        + _MATRICES_KEPT * 8 * data.L**2
        + 8 * data.sites_read
    )


def while_writing(result: Result) -> int:
    if isinstance(result, qle.CountInference):
        return _FOR_A_REPORT + 1000 * result.data.sites_read
    if isinstance(result, qle.Selection):
        return _FOR_A_REPORT + 150 * result.selection.size
    data = result.sequences
    return (
        _FOR_A_REPORT
        + 1000 * math.comb(data.L, 2)
        + 400 * data.sites_read
        + 12 * _SIMULATED_GENOMES * data.L
    )


def _counts(data: "qle.AlleleCounts") -> int:
    return 10 * data.counts.size + 500 * data.sites_read


def _genomes(size: int, L: int) -> int:
    return size * (5 * L + 60) + 6 * 8 * min(size * L, _BLOCK_VALUES)


def _ridge(rows: int, unknowns: int) -> int:
    held = rows * unknowns if unknowns <= rows else 0
    return 8 * (
        3 * min(rows, unknowns) ** 2
        + held
        + 4 * min(rows * unknowns, _BLOCK_VALUES)
        + 12 * unknowns
    )
