"""From files and options to a result, alike for `qle infer` and the dashboard's upload."""

import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import qlecore as qle
from qleapp.inference.options import OPTIONS, flag_of
from qlecore import checks
from qlecore.data.text import quoted
from qlecore.files.mutation_matrix import read_mutation_matrix
from qlecore.files.sequences.calls import Reading
from qlecore.files.sequences.counts import counts_in
from qlecore.files.sequences.series import read_samples
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, Source, load
from qlecore.files.tables.dates import as_date
from qlecore.files.tables.delimited import is_number
from qlecore.files.tables.headings import Columns, checked_columns, columns_of_data
from qlecore.inference import METHODS as STATIONARY_METHODS
from qlecore.inference.drift import checked_size
from qlecore.inference.series.alleles import GAMMA

Data: TypeAlias = qle.Sequences | qle.Series | qle.AlleleSeries | qle.AlleleCounts
Result: TypeAlias = qle.Inference | qle.Selection | qle.CountInference


class File(NamedTuple):
    content: PathOrBytes | Source
    name: str | None = None

    def loaded(self, limits: qle.ReadLimits = DEFAULT_LIMITS) -> "File":
        """Return it in memory, where it can be looked into before it is read."""
        return File(load(self.content, name=self.name, limits=limits), self.name)


class Request(SimpleNamespace):
    """The values of `OPTIONS` by their names. No `method` means that the data choose it."""

    # The dashboard's slider stands in for a μ that was not typed, at a value made for simulations.
    mu_is_typed = True

    def __init__(self, **values: Any) -> None:
        super().__init__(**{name: option.default for name, option in OPTIONS.items()} | values)

    def check(self) -> None:
        """Refuse bad options, which should not wait for a large file to be read."""
        self.check_values()
        if self.method or self.times or self.sample_sheet:
            method = self.method or "series"
            self._refuse_idle_options("counts" if method == "series" and self.pool_size else method)

    def check_values(self) -> None:
        qle.Model(fields=[0], couplings=[[0]], mu=self.mu or 0, r=self.r or 0, rho=self.rho or 0)
        checked_size(self.N)
        if self.gamma is not None:
            checks.number("gamma", self.gamma, 0, above=True)
        if self.pool_size not in (None, math.inf):
            checks.number("pool_size", self.pool_size, 2)

    @property
    def headings(self) -> Columns:
        """What `columns` says, by role."""
        pairs = [part.partition("=") for part in (self.columns or "").split(",") if part.strip()]
        named = {role.strip().lower(): heading.strip() for role, _, heading in pairs}
        if not all(named.values()) or len(named) < len(pairs):
            raise ValueError(
                "columns must give one heading for each role, as in time=collected,replicate=tank; "
                f"got {quoted(self.columns)}"
            )
        return checked_columns({k: None if v.lower() == "none" else v for k, v in named.items()})

    def finds_counts(self, file: File) -> bool:
        """Whether the method is to be that for allele counts."""
        if self.method not in (None, "series"):
            return bool(self.method == "counts")
        reading = Reading(
            **self._pick("unphased", "rows", "depth"),
            times="listed" if self.times or self.sample_sheet else "own",
            columns=columns_of_data(self.headings, has_sheet=bool(self.sample_sheet)),
        )
        source = load(file.content, name=file.name, limits=DEFAULT_LIMITS)
        return bool(counts_in(source, reading, self.vcf_samples, fields_only=self.fields_only))

    def read(self, files: Sequence[File], limits: qle.ReadLimits = DEFAULT_LIMITS) -> Data:
        files = [files[0].loaded(limits), *files[1:]]
        sources: list[Any] = [file.content for file in files]
        options = {"name": [file.name for file in files], "limits": limits, "depth": self.depth}
        genomes = self._pick("alphabet", "unphased", "rows", "counts")
        filters = self._pick("min_frequency", "max_missing", "plus")
        if self.method in STATIONARY_METHODS:
            return qle.read_sequences(sources, **options, **genomes, **filters)
        if self.sample_sheet:
            options["sample_sheet"], options["sheet_name"] = self.sample_sheet
        options |= self._pick("generation_days", "vcf_samples")
        options |= {"times": _times(self.times), "columns": self.headings}
        options["replicates"] = self.replicates and _words(self.replicates)
        if self.finds_counts(files[0]):
            self._refuse_idle_options("counts")
            return qle.read_counts(sources, **options, **self._pick("min_frequency", "plus"))
        if self.method == "mpl":
            return qle.read_allele_series(sources, **options, **genomes)
        read: Any = qle.read_series if self.method else read_samples
        return read(sources, **options, **genomes, **filters)

    def infer(
        self,
        data: Data,
        progress: Callable[[int, int], object],
        limits: qle.ReadLimits = DEFAULT_LIMITS,
    ) -> Result:
        if isinstance(data, qle.AlleleCounts):
            sizes = self._pick("N", "pool_size", *["mu"] * self.mu_is_typed)
            return qle.infer_from_counts(data, **sizes, progress=progress)
        if isinstance(data, qle.AlleleSeries):
            mutation: Any = self.mu
            if self.mutation_matrix:
                content, name = self.mutation_matrix
                mutation = read_mutation_matrix(content, data.alleles, name=name, limits=limits)
            return qle.infer_mpl(
                data, mutation=mutation, gamma=self.gamma or GAMMA, progress=progress
            )
        options = self._pick("mu", "r", "rho", "N", "circular", "length")
        options["progress"] = progress
        if isinstance(data, qle.Series):
            self._refuse_idle_options("series")
            return qle.infer_from_series(
                data, pairs=not self.fields_only, gamma=self.gamma, **options
            )
        self._refuse_idle_options(self.method or "closure")
        return qle.infer_from_genomes(
            data, **options, **self._pick("method", "regularise", "resamples", "seed")
        )

    def _pick(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def _refuse_idle_options(self, method: str) -> None:
        for name, option in OPTIONS.items():
            takers = option.methods or [method]
            if method not in takers and getattr(self, name) != option.default:
                needs_times = method in STATIONARY_METHODS and "closure" not in takers
                times = ", which needs times" if needs_times else ""
                raise ValueError(
                    f"{flag_of(name)} has no use with the method {method}, "
                    f"only with {' or '.join(takers)}{times}"
                )


def described(data: "Data | qle.Alignment") -> tuple[Any, Sequence[str]]:
    """Return the sites that were dropped, by reason, and the readers' notes."""
    if isinstance(data, qle.AlleleSeries):
        return {}, data.notes
    sequences = data.sequences if isinstance(data, qle.Series) else data
    return sequences.dropped, sequences.notes


def samples_as_read(data: "Data | qle.Alignment") -> list[str]:
    """Return a line for each replicate, so that a time that was misread shows."""
    if isinstance(data, qle.Sequences | qle.Alignment):
        return []
    if isinstance(data, qle.AlleleCounts):
        depths = data.depths.sum(axis=1, dtype=float) / max(data.L, 1)
        return data.timing.listing(depths.tolist(), "mean depth")
    samples = data.sequences.snapshots if isinstance(data, qle.Series) else data.samples
    return data.timing.listing(list(map(len, samples)), "genomes")


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _times(text: str | None) -> list[str] | None:
    if text is None:
        return None
    if not all(is_number(word) or as_date(word) for word in _words(text)):
        raise ValueError(
            "times must be numbers, or dates with the year first, between commas; got "
            + quoted(text)
        )
    return _words(text)
