"""The table of methods of inference. The command, the upload and the report all read it.

The server loads this module at its start, so whatever needs SciPy is imported where it is used.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import qlecore as qle
from qleapp.inference import graphics, memory
from qleapp.inference.graphics import Graphic
from qleapp.inference.options import OPTIONS
from qleapp.inference.request import Request
from qlecore import checks
from qlecore.landscapes import RATES
from qlecore.option_names import option

D = TypeVar("D")
R = TypeVar("R", bound="qle.Result")

EQUATIONS = ("closure", "first-order", "kns")
ALL_ALLELES = "all-alleles"
_RECORDS = ("alphabet", "counts", "depth", "reference")
_GENOMES = (*_RECORDS, "unphased", "rows")
_FILTERS = ("min_frequency", "max_missing", "plus")
_TIMING = (
    "times",
    "replicates",
    "columns",
    "generation_days",
    "ages",
    "sample_sheet",
    "vcf_samples",
)
_OF_PAIRS = ("r", "rho", "circular", "length")
_MODEL = ("mu", "N", *_OF_PAIRS)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[D, R]):
    """One way from files to a result."""

    label: str  # in the page's menu
    title: str  # of its report
    options: Sequence[str]  # any other is refused
    # Release 0.3 accepted these, and scripts may still pass them. They get a warning.
    ignores: Sequence[str] = ()
    # It is given the request, the files, and their `name` and `limits` as keywords.
    read: Callable[..., D]
    infer: Callable[[Request, D], R]
    required: Sequence[str] = ()  # on the page, the sliders stand in for these
    check: Callable[[Request], None] = lambda request: None  # before any file is read
    outputs: Sequence[str] = ()  # of "landscape", "pairs" and "sites"
    landscape_rows: Callable[[D], int] = lambda data: 0  # if they may be too many for a table
    # The memory that an upload must reserve for it.
    bytes_to_infer: Callable[[Request, D], int]
    bytes_to_keep: Callable[[R], int]
    bytes_to_write: Callable[[R], int] = lambda result: 0  # besides the report
    plots: Sequence[Callable[[R], Graphic | None]] = ()
    # What the command prints between the tables, of so many rows, and the headline.
    footer: Callable[[R, int], str] = lambda result, rows: ""


def _size(result: "qle.Inference | qle.CountInference") -> str:
    return f"N = {result.N:,.0f} ({result.N_origin})"


def _stationary(label: str, equations: str) -> "Method[qle.Sequences, qle.Inference]":
    def footer(result: "qle.Inference", rows: int) -> str:
        pairs = math.comb(result.landscape.L, 2)
        return (
            f"{min(rows, pairs):,} of {pairs:,} pairs, method {result.method}, {_size(result)}. "
            f"Validity figure {result.moments.validity:.2f}.\n"
        )

    own = ("regularise", "resamples", "seed")
    return Method(
        label=label,
        title="A fitness landscape from sequences",
        options=(*_GENOMES, *_FILTERS, *_MODEL, *own),
        required=tuple(RATES),
        read=lambda request, files, **how: qle.read_sequences(
            files, **how, **request.pick(*_GENOMES, *_FILTERS)
        ),
        infer=lambda request, data: qle.infer_from_genomes(
            data, method=equations, progress=request.progress, **request.pick(*_MODEL, *own)
        ),
        outputs=("landscape", "pairs", "sites"),
        bytes_to_infer=lambda request, data: memory.of_a_solve(data),
        bytes_to_keep=memory.of_a_landscape,
        bytes_to_write=memory.to_write_a_landscape,
        plots=(graphics.couplings, graphics.z_values),
        footer=footer,
    )


def read_genomes_over_time(request: Request, files: Any, **how: Any) -> Any:
    """Return a `Series`, or `Sequences` if the method is left open and the files give no times."""
    from qlecore.files.sequences.series import read_samples

    read: Any = qle.read_series if request["method"] else read_samples
    return read(files, **how, **request.timing, **request.pick(*_GENOMES, *_FILTERS))


_SERIES: "Method[qle.Series, qle.SeriesInference]" = Method(
    label="Time series",
    title="Selection from a time series",
    options=(*_GENOMES, *_FILTERS, *_TIMING, *_MODEL, "gamma", "fields_only", "ploidy"),
    required=tuple(RATES),
    read=read_genomes_over_time,
    infer=lambda request, data: qle.infer_from_series(
        data,
        pairs=not request["fields_only"],
        ploidy=request.ploidy,
        progress=request.progress,
        **request.pick(*_MODEL, "gamma"),
    ),
    outputs=("landscape", "pairs", "sites"),
    bytes_to_infer=memory.of_a_series,
    bytes_to_keep=memory.of_a_landscape,
    bytes_to_write=memory.to_write_a_landscape,
    plots=(graphics.series_trajectories, graphics.field_coefficients, graphics.series_couplings),
    footer=lambda result, rows: (
        f"Method {result.method}, {_size(result)}. "
        f"Closeness to quasi-linkage equilibrium {result.closeness:.2f}.\n"
    ),
)


def _check_one_mutation_rate(request: Request) -> None:
    if request["mutation_matrix"] and request["mu"] is not None:
        raise ValueError(f"give either {option('mu')} or {option('mutation_matrix')}")


_MPL: "Method[qle.AlleleSeries, qle.Selection]" = Method(
    label="MPL, all alleles",
    title="Selection from a time series",
    options=(*_GENOMES, *_TIMING, "mu", "mutation_matrix", "gamma", "fields_only"),
    ignores=_OF_PAIRS,
    required=("mu",),
    check=_check_one_mutation_rate,
    read=lambda request, files, **how: qle.read_allele_series(
        files, **how, **request.timing, **request.pick(*_GENOMES)
    ),
    infer=lambda request, data: qle.infer_mpl(
        data,
        mutation=request.mutation(data.alleles),
        progress=request.progress,
        **request.pick("gamma"),
    ),
    outputs=("sites",),
    bytes_to_infer=memory.of_mpl,
    bytes_to_keep=lambda result: (
        result.series.size * len(result.selection) + 2 * result.frequencies.nbytes
    ),
    bytes_to_write=lambda result: 150 * result.selection.size,
    plots=(graphics.allele_trajectories, graphics.allele_coefficients),
)


def _check_dominance(request: Request) -> None:
    from qlecore.inference.fitness import Fitness

    Fitness.checked(request.ploidy, request["dominance"])


_OF_COUNTS = ("depth", "min_frequency", "plus")
_OF_THE_FILTER = ("mu", "N", "pool_size", "read_error", "dominance")
_COUNTS: "Method[qle.AlleleCounts, qle.CountInference]" = Method(
    label="Allele counts",
    title="Selection from a time series",
    options=(*_OF_COUNTS, *_TIMING, *_OF_THE_FILTER, "ploidy", "fields_only"),
    ignores=(*_OF_PAIRS, "unphased", "rows"),
    check=_check_dominance,
    read=lambda request, files, **how: qle.read_counts(
        files, **how, **request.timing, **request.pick(*_OF_COUNTS)
    ),
    infer=lambda request, data: qle.infer_from_counts(
        data, ploidy=request.ploidy, progress=request.progress, **request.pick(*_OF_THE_FILTER)
    ),
    outputs=("sites",),
    bytes_to_infer=lambda request, data: memory.to_filter_counts(data),
    bytes_to_keep=lambda result: memory.of_counts(result.data),
    bytes_to_write=lambda result: 1000 * result.data.sites_read,
    plots=(graphics.along_genome, graphics.count_trajectories, graphics.count_coefficients),
    footer=lambda result, rows: f"Method counts, {_size(result)}.\n",
)


def _identity(request: Request) -> float | str | None:
    given = request["identity"]
    return {None: "auto", "none": None}.get(given, given)


def _check_for_all_alleles(request: Request) -> None:
    from qlecore.inference.potts.from_alignment import checked_rates
    from qlecore.inference.potts.sample import checked_identity

    if request["method"] not in (None, ALL_ALLELES):
        checks.choice(f"the method for {option('all_alleles')}", request["method"], EQUATIONS)
    _check_one_mutation_rate(request)
    mu = request["mutation_matrix"] or request["mu"]
    checked_rates(mu=mu, r=request["r"], rho=request["rho"])
    checked_identity(_identity(request))
    if request["separation"] is not None:
        checks.integer("separation", request["separation"], 1)


_OF_AN_ALIGNMENT = ("r", "rho", "N", "circular", "separation")
_ALIGNMENT: "Method[qle.Alignment, qle.AlignmentInference]" = Method(
    label="Coupled pairs, all alleles",
    title="Coupled pairs from an alignment",
    options=(
        *_RECORDS,
        "max_missing",
        *_OF_AN_ALIGNMENT,
        "mu",
        "mutation_matrix",
        "identity",
        "chains",
    ),
    check=_check_for_all_alleles,
    read=lambda request, files, **how: qle.read_alignment(
        files, **how, chains=request.chains, **request.pick(*_RECORDS, "max_missing")
    ),
    infer=lambda request, data: qle.infer_from_alignment(
        data,
        mu=request.mutation(data.alleles),
        method=request["method"] if request["method"] in EQUATIONS else None,
        identity=_identity(request),
        progress=request.progress,
        **request.pick(*_OF_AN_ALIGNMENT),
    ),
    outputs=("landscape", "pairs"),
    landscape_rows=lambda data: data.L * data.alleles + math.comb(data.L, 2) * data.alleles**2,
    bytes_to_infer=memory.of_an_alignment,
    bytes_to_keep=memory.of_ranked_pairs,
    bytes_to_write=memory.to_write_ranked_pairs,
    plots=(graphics.contact_map, graphics.two_scores),
    footer=lambda result, rows: f"Method {result.method}. ",
)

METHODS: dict[str, Method[Any, Any]] = {
    "closure": _stationary("Closure", "closure"),
    "first-order": _stationary("First order", "first-order"),
    "kns": _stationary("KNS", "kns"),
    "series": _SERIES,
    "mpl": _MPL,
    "counts": _COUNTS,
    ALL_ALLELES: _ALIGNMENT,
}

# The options with every method in the menu, for the command's flags and the page's form.
_MENU = {**OPTIONS["method"].choices, **{each.label: name for name, each in METHODS.items()}}
FORM = OPTIONS | {"method": OPTIONS["method"]._replace(choices=_MENU)}


def as_field(name: str, value: str) -> str:
    """Name an option in a message as the page's form labels it. See `qlecore.option_names`."""
    if name.startswith("no_"):
        return f"“{FORM[name.removeprefix('no_')].label}” off"
    field = FORM[name]
    words = {each: words for words, each in field.choices.items()}
    return f"“{field.label}”: {words.get(value, value)}" if value else f"“{field.label}”"
