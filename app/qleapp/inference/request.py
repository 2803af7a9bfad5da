"""From files and options to a result, alike for `qle infer` and the dashboard's upload."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import qlecore as qle
from qleapp.inference.options import OPTIONS
from qlecore import checks
from qlecore.data.text import quoted
from qlecore.files.mutation_matrix import read_mutation_matrix
from qlecore.files.sequences.series import read_samples
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes
from qlecore.inference import METHODS as STATIONARY_METHODS
from qlecore.inference.drift import checked_size
from qlecore.inference.series.alleles import GAMMA

Data: TypeAlias = qle.Sequences | qle.Series | qle.AlleleSeries
Result: TypeAlias = qle.Inference | qle.Selection


class File(NamedTuple):
    content: PathOrBytes
    name: str | None = None


class Request(SimpleNamespace):
    """The values of `OPTIONS` by their names. No `method` means that the data choose it."""

    def __init__(self, **values: Any) -> None:
        super().__init__(**{name: option.default for name, option in OPTIONS.items()} | values)

    def check(self) -> None:
        """Refuse bad options, which should not wait for a large file to be read."""
        qle.Model(fields=[0], couplings=[[0]], mu=self.mu or 0, r=self.r or 0, rho=self.rho or 0)
        checked_size(self.N)
        if self.gamma is not None:
            checks.number("gamma", self.gamma, 0, above=True)
        if self.method or self.times or self.sample_sheet:
            self._refuse_idle_options(self.method or "series")

    def read(self, files: Sequence[File], limits: qle.ReadLimits = DEFAULT_LIMITS) -> Data:
        sources = [file.content for file in files]
        options = self._pick("alphabet", "unphased", "rows", "counts")
        options |= {"name": [file.name for file in files], "limits": limits}
        filters = self._pick("min_frequency", "max_missing", "plus")
        if self.method in STATIONARY_METHODS:
            return qle.read_sequences(sources, **options, **filters)
        if self.sample_sheet:
            options["sample_sheet"], options["sheet_name"] = self.sample_sheet
        options |= {"times": _listed(self.times), "generation_days": self.generation_days}
        if self.method == "mpl":
            return qle.read_allele_series(sources, **options)
        read: Any = qle.read_series if self.method else read_samples
        return read(sources, **options, **filters)

    def infer(
        self,
        data: Data,
        progress: Callable[[int, int], object],
        limits: qle.ReadLimits = DEFAULT_LIMITS,
    ) -> Result:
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
                flag = "--" + (option.off or name.replace("_", "-"))
                times = ", which needs times" if "closure" not in takers else ""
                raise ValueError(
                    f"{flag} has no use with the method {method}, "
                    f"only with {' or '.join(takers)}{times}"
                )


def described(data: Data) -> tuple[Any, Sequence[str]]:
    """Return the sites that were dropped, by reason, and the readers' notes."""
    if isinstance(data, qle.AlleleSeries):
        return {}, data.notes
    sequences = data.sequences if isinstance(data, qle.Series) else data
    return sequences.dropped, sequences.notes


def _listed(times: str | None) -> list[Any] | None:
    if times is None:
        return None
    words = times.replace(",", " ").split()
    if all(word[4:5] in ("-", "/") and word[:4].isdecimal() for word in words):
        return words
    try:
        return [float(word) for word in words]
    except ValueError:
        raise ValueError(
            "times must be numbers, or dates with the year first, between commas; got "
            + quoted(times)
        ) from None
