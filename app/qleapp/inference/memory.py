"""Upper estimates of the memory that inference takes, which an upload must reserve."""

import math

import qlecore as qle
from qleapp.inference.request import Request

_FIXED = 4_000_000
_TO_READ_A_MATRIX = 32_000_000
FOR_A_REPORT = 20_000_000  # BokehJS, in several copies
_BLOCK_VALUES = 2_100_000  # the library works on blocks of up to this many, in a few copies
_TO_FILTER_COUNTS = 20_000_000
_COUNTS_AT_ONCE = 60_000
_SIMULATED_GENOMES = 10_000
_MATRICES_OF_A_SOLVE = 130  # most are the Krylov vectors, each half a matrix
_MATRICES_KEPT = 14
_MATRICES_OF_AN_ALIGNMENT, _MATRICES_OF_A_RANKING = 18, 7


def of_a_solve(data: "qle.Sequences") -> int:
    return _FIXED + _genomes(data.size, data.L) + 8 * _MATRICES_OF_A_SOLVE * data.L**2


def of_a_series(request: Request, data: "qle.Series") -> int:
    from qlecore.inference.series.landscape import MAX_DENSE_UNKNOWNS  # SciPy loads slowly

    size, L = data.sequences.size, data.sequences.L
    unknowns = L if request["fields_only"] else L + math.comb(L, 2)
    samples, replicates = len(data.timing.times), len(data.timing.names)
    fit = _ridge(size + samples, unknowns)
    if request["gamma"] is None and unknowns <= MAX_DENSE_UNKNOWNS:
        fit = max(fit, 8 * (2 * replicates + 10) * unknowns**2 + 30 * (size + samples) * unknowns)
    closeness = 30 * size * min(math.comb(L + 1, 2), 136)
    prediction = 80 * samples * L + 12 * _SIMULATED_GENOMES * L
    return of_a_solve(data.sequences) + fit + closeness + prediction


def of_a_landscape(result: "qle.Inference") -> int:
    data = result.sequences
    genomes = (data.size + 8 * len(data.snapshots)) * data.L
    return genomes + _MATRICES_KEPT * 8 * data.L**2 + 8 * data.sites_read


def to_write_a_landscape(result: "qle.Inference") -> int:
    data = result.sequences
    return 1000 * math.comb(data.L, 2) + 400 * data.sites_read + 12 * _SIMULATED_GENOMES * data.L


def of_mpl(request: Request, data: "qle.AlleleSeries") -> int:
    L, alleles = len(data.names), len(data.alleles)
    frequencies = 5 * 8 * (len(data.samples) + 2) * L * alleles
    fit = _ridge(data.size + len(data.samples), L * alleles)
    return _FIXED + _of_a_matrix(request) + _genomes(data.size, L) + frequencies + fit


def of_counts(data: "qle.AlleleCounts") -> int:
    return 10 * data.counts.size + 500 * data.sites_read


def to_filter_counts(data: "qle.AlleleCounts") -> int:
    at_once = min(data.counts.size, _COUNTS_AT_ONCE)
    return _FIXED + _TO_FILTER_COUNTS + 300 * at_once + of_counts(data)


def of_an_alignment(request: Request, data: "qle.Alignment") -> int:
    side = data.L * data.alleles
    matrices = _MATRICES_OF_AN_ALIGNMENT
    if request["r"] is None and request["method"] not in ("first-order", "kns"):
        matrices, side = _MATRICES_OF_A_RANKING, side + data.L  # Missing calls may add a letter.
    solve = 8 * matrices * side**2 + 1000 * math.comb(data.L, 2)
    weights = 8 * min(data.size**2, _BLOCK_VALUES * 8)
    return _FIXED + _of_a_matrix(request) + _genomes(data.size, side) + solve + weights


def of_ranked_pairs(result: "qle.AlignmentInference") -> int:
    data = result.alignment
    return 3 * result.moments.cov.nbytes + data.size * (data.L + 8) + 100 * data.L**2


def to_write_ranked_pairs(result: "qle.AlignmentInference") -> int:
    landscape_rows = result.moments.cov.size // 2 if result.landscape else 0
    return 1000 * math.comb(result.alignment.L, 2) + 150 * landscape_rows


def _of_a_matrix(request: Request) -> int:
    return _TO_READ_A_MATRIX if request["mutation_matrix"] else 0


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
