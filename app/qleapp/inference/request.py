"""The options that a user gave for inference, alike for `qle infer` and the dashboard's upload."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import qlecore as qle
from qleapp.inference.options import OPTIONS
from qlecore import checks
from qlecore.data.text import quoted
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, Source, load
from qlecore.files.tables.dates import as_date
from qlecore.files.tables.delimited import is_number
from qlecore.files.tables.headings import Columns, checked_columns
from qlecore.option_names import option


class File(NamedTuple):
    content: PathOrBytes | Source
    name: str | None = None

    def loaded(self, limits: ReadLimits = DEFAULT_LIMITS) -> "File":
        """Return it in memory, where it can be looked into before it is read."""
        return File(load(self.content, name=self.name, limits=limits), self.name)


@dataclass(frozen=True)
class Request:
    """`request["N"]` is the value of one of `OPTIONS`: the one that was given, or its default.

    stand_ins: rates for a method that requires one that was not given, as the sliders provide.
    limits: for reading the files that options name.
    progress: is called with (done, total) as the estimator works.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    stand_ins: Mapping[str, float] = field(default_factory=dict)
    limits: ReadLimits = DEFAULT_LIMITS
    progress: Callable[[int, int], object] | None = None

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, OPTIONS[name].default)

    def adding(self, **values: Any) -> "Request":
        return replace(self, given={**self.given, **values})

    def pick(self, *names: str) -> dict[str, Any]:
        """Return those of these options that were given, as keywords for the library."""
        return {name: value for name in names if (value := self.given.get(name)) is not None}

    def check_values(self) -> None:
        from qlecore.inference.drift import checked_size  # SciPy loads slowly

        rates: dict[str, Any] = {name: self[name] or 0 for name in ("mu", "r", "rho")}
        qle.Model(fields=[0], couplings=[[0]], **rates)
        checked_size(self["N"])
        if self["gamma"] is not None:
            checks.number("gamma", self["gamma"], 0, above=True)
        if self["pool_size"] not in (None, math.inf):
            checks.number("pool_size", self["pool_size"], 2)

    @property
    def ploidy(self) -> int:
        return int(self["ploidy"])

    @property
    def chains(self) -> list[int] | None:
        words = _words(self["chains"] or "")
        if not all(word.isdecimal() and len(word) < 10 for word in words):
            raise ValueError(
                f"{option('chains')} must be whole numbers between commas; "
                f"got {quoted(self['chains'])}"
            )
        return list(map(int, words)) or None

    @property
    def has_times(self) -> bool:
        return bool(self["times"] or self["sample_sheet"])

    @property
    def headings(self) -> Columns:
        """What `columns` says, by role."""
        text = self["columns"] or ""
        pairs = [part.partition("=") for part in text.split(",") if part.strip()]
        named = {role.strip().lower(): heading.strip() for role, _, heading in pairs}
        if not all(named.values()) or len(named) < len(pairs):
            raise ValueError(
                f"{option('columns')} must give one heading for each role, as in "
                f"time=collected,replicate=tank; got {quoted(text)}"
            )
        return checked_columns({k: None if v.lower() == "none" else v for k, v in named.items()})

    @property
    def timing(self) -> dict[str, Any]:
        """The keywords that tell a reader when each sample was taken, and from which replicate."""
        keywords = self.pick("generation_days", "ages", "vcf_samples") | {"columns": self.headings}
        if self["sample_sheet"]:
            keywords["sample_sheet"], keywords["sheet_name"] = self["sample_sheet"]
        if self["replicates"]:
            keywords["replicates"] = _words(self["replicates"])
        if self["times"] is not None:
            keywords["times"] = _times(self["times"])
        return keywords

    def mutation(self, alleles: Any) -> Any:
        """Return μ, or the matrix of rates between these alleles if a file gives one."""
        if not self["mutation_matrix"]:
            return self["mu"]
        content, name = self["mutation_matrix"]
        return qle.read_mutation_matrix(content, alleles, name=name, limits=self.limits)


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _times(text: str) -> list[str]:
    if not all(is_number(word) or as_date(word) for word in _words(text)):
        raise ValueError(
            f"{option('times')} must be numbers, or dates with the year first, between commas; "
            f"got {quoted(text)}"
        )
    return _words(text)
