"""One inference from files to a result: it picks the method, and refuses what that cannot use."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import qlecore as qle
from qleapp.inference.methods import ALL_ALLELES, EQUATIONS, METHODS, Method
from qleapp.inference.options import OPTIONS, off_default
from qleapp.inference.request import File, Request
from qlecore.files.sequences.calls import Reading
from qlecore.files.sequences.counts import counts_in
from qlecore.files.source import DEFAULT_LIMITS, load
from qlecore.files.tables.headings import columns_of_data
from qlecore.inference.base import Data
from qlecore.option_names import option

_CHOOSE_THE_METHOD = ("method", "all_alleles")


class MissingOption(ValueError):
    """The method needs one of the options in `names`."""

    def __init__(self, *names: str) -> None:
        super().__init__(f"this method needs {' or '.join(map(option, names))}")
        self.names = names


class Analysis:
    """Making it checks all that can be checked before a large file is read.

    Unless the request names a method, the data choose one. The first file tells allele counts from
    genomes, and only reading tells whether genomes have times. Until then, `name` is "series".
    """

    def __init__(self, request: Request) -> None:
        self.request = request
        self.name: str = ALL_ALLELES if request["all_alleles"] else request["method"] or "series"
        request.check_values()
        if self.name != "series":
            self._settle(self.name)
        elif request["method"] or request.has_times:
            self._refuse_options_unless_for("series", "counts")
        else:
            self._refuse_options_unless_for("closure", "series", "counts")

    @property
    def method(self) -> Method[Any, Any]:
        return METHODS[self.name]

    @property
    def warnings(self) -> list[str]:
        """A sentence for each option that was given, and that the method accepts but ignores."""
        given = (
            name for name in self.method.ignores if self.request[name] != OPTIONS[name].default
        )
        return [f"{option(name)} has no effect with the method {self.name}" for name in given]

    def look_at(self, first: File) -> None:
        """Let the first file decide between genomes and allele counts, if that is still open."""
        if self.name == "series" and self._holds_counts(first):
            self._settle("counts")
        for name in self._missing():
            if name not in self.request.stand_ins:
                raise MissingOption(*self._ways_to_give(name))

    def read(self, files: Sequence[File], limits: qle.ReadLimits = DEFAULT_LIMITS) -> Data:
        files = [files[0].loaded(limits), *files[1:]]
        self.look_at(files[0])
        return self.read_regardless(files, limits)

    def read_regardless(
        self, files: Sequence[File], limits: qle.ReadLimits = DEFAULT_LIMITS
    ) -> Data:
        """Read the files, even if the method lacks an option that it needs to go on."""
        contents, names = zip(*files, strict=True)
        data: Data = self.method.read(self.request, list(contents), name=list(names), limits=limits)
        if self.name == "series":
            self._settle("series" if data.samples_as_read() else "closure")
        return data

    def infer(self, data: Data, progress: Callable[[int, int], object]) -> "qle.Result":
        stand_ins = {name: self.request.stand_ins[name] for name in self._missing()}
        request = replace(self.request.adding(**stand_ins), progress=progress)
        result: qle.Result = self.method.infer(request, data)
        return result

    def _missing(self) -> list[str]:
        return [n for n in self.method.required if not self.request.pick(*self._ways_to_give(n))]

    def _ways_to_give(self, name: str) -> list[str]:
        takes_a_matrix = name == "mu" and "mutation_matrix" in self.method.options
        return [name, "mutation_matrix"] if takes_a_matrix else [name]

    def _settle(self, name: str) -> None:
        self.name = name
        self._refuse_options_unless_for(name)
        self.method.check(self.request)

    def _refuse_options_unless_for(self, *methods: str) -> None:
        for name, declared in OPTIONS.items():
            if name in _CHOOSE_THE_METHOD or self.request[name] == declared.default:
                continue
            takers = [key for key, each in METHODS.items() if name in each.options]
            if not any(key in takers or name in METHODS[key].ignores for key in methods):
                all_have_times = all("times" in METHODS[key].options for key in takers)
                advice = ", which needs times" if methods[0] in EQUATIONS and all_have_times else ""
                raise ValueError(
                    f"{option(off_default(name))} has no use with the method {methods[0]}, "
                    f"only with {' or '.join(takers)}{advice}"
                )

    def _holds_counts(self, file: File) -> bool:
        request = self.request
        reading = Reading(
            **request.pick("unphased", "rows", "depth"),
            times="sheet" if request["sample_sheet"] else "listed" if request.has_times else "own",
            ages=request["ages"],
            columns=columns_of_data(request.headings, has_sheet=bool(request["sample_sheet"])),
        )
        source = load(file.content, name=file.name, limits=DEFAULT_LIMITS)
        has_rates = bool(request.stand_ins or request.pick("r", "rho") or request["method"])
        how = {"fields_only": request["fields_only"], "has_rates": has_rates}
        return bool(counts_in(source, reading, request["vcf_samples"], **how))
