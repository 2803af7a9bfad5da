"""Where the times come from: a list, a sample sheet or the files. All end up in generations."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import Origin, Reading
from qlecore.files.sequences.sample_sheet import SampleSheet
from qlecore.files.sequences.sampling import (
    LEFT_OUT,
    Schedule,
    has_own_times,
    own_times,
    with_own_replicates,
)
from qlecore.files.source import PathOrBytes, ReadLimits, Source, load
from qlecore.files.tables.dates import TimeReader, needs_generation_message
from qlecore.files.tables.headings import (
    Columns,
    checked_columns,
    columns_of_data,
    refuse_near_twins,
)
from qlecore.option_names import option

When = float | str | datetime.date

_YEARS = (1900, 2100)
_NUMBER = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,15}(?![0-9]))?")


class Clock:
    """It is checked before any large file is read."""

    def __init__(
        self,
        times: Sequence[When] | None,
        replicates: Sequence[object] | None,
        sample_sheet: PathOrBytes | None,
        sheet_name: str | None,
        generation_days: float | None,
        columns: Columns | None,
        limits: ReadLimits,
        *,
        ages: bool = False,
    ) -> None:
        if times is not None and sample_sheet is not None:
            raise ValueError("give the times or a sample sheet, not both")
        if replicates is not None and (times is None or len(replicates) != len(times)):
            raise ValueError(
                f"replicates ({option('replicates')}) must give a label for each of the times"
            )
        if generation_days is not None:
            generation_days = checks.number("generation_days", generation_days, 1e-6, 1e9)
        self.notes: list[str] = []
        self.times, self._replicates, self._days = times, replicates, generation_days
        self._limits, self._columns = limits, checked_columns(columns)
        self._ages = checks.flag("ages", ages)
        self.sheet = None
        if sample_sheet is not None:
            source = load(sample_sheet, name=sheet_name, limits=limits)
            self.notes = source.notes
            self.sheet = SampleSheet(
                source, in_days=bool(generation_days), ages=ages, columns=self._columns
            )

    @property
    def names_replicates(self) -> bool:
        by_sheet = bool(self.sheet and self.sheet.names_replicates)
        return self._replicates is not None or by_sheet or self._is_one_population

    @property
    def _is_one_population(self) -> bool:
        return self._replicates is None and self._columns.get("replicate", "") is None

    @property
    def tells_files_apart(self) -> bool:
        """Whether two files with the same content could be given different times."""
        return self.times is not None or self.sheet is not None

    def told(self, reading: Reading) -> Reading:
        """Return the reader's choices, with what it must know of the times."""
        return replace(
            reading,
            labelled=bool(self.sheet and not self.sheet.by_file),
            in_days=bool(self._days),
            ages=self._ages,
            times="sheet" if self.sheet else "own" if self.times is None else "listed",
            columns=columns_of_data(self._columns, has_sheet=bool(self.sheet)),
        )

    def schedule(
        self, origins: Sequence[Origin], sizes: Sequence[int], *, of_pools: bool = False
    ) -> Schedule | None:
        """Return the time in generations of each file's genomes, or None if there are no times.

        of_pools: the files hold pools, which are whole samples, in place of genomes.
        """
        is_given = bool(self.sheet) or self.times is not None
        has_own = has_own_times(origins, sizes, [] if is_given else self.notes)
        own = own_times(origins) if has_own else None
        if self.sheet:
            schedule = self.sheet.schedule(origins, sizes, whole=of_pools)
        elif self.times is not None:
            schedule = self._listed(self.times, origins, sizes, of_pools)
        elif own:
            schedule = own
        elif self._days or self._ages:
            raise ValueError(no_times_message())
        else:
            return None
        is_told = self._replicates is not None or "replicate" in self._columns
        if is_given and len(schedule.names) == 1 and not is_told:
            schedule = with_own_replicates(schedule, origins)
        if self._is_one_population:
            replicates = np.where(schedule.replicates == LEFT_OUT, LEFT_OUT, 0)
            schedule = schedule._replace(replicates=replicates, names=("1",))
        refuse_near_twins(schedule.names, "replicate")
        if own and np.ptp((own.times - schedule.times)[schedule.replicates != LEFT_OUT]) > 0:
            self.notes.append("the times given take the place of those in the files")
        return schedule._replace(times=self._in_generations(schedule), unit="generation")

    def _in_generations(self, schedule: Schedule) -> Floats:
        times, unit = schedule.times, schedule.unit
        kept = times[schedule.replicates != LEFT_OUT]
        if unit in ("day", "date") and not self._days:
            raise ValueError(needs_generation_message())
        are_years = not self._ages and _YEARS[0] <= kept.min() and kept.max() <= _YEARS[1]
        if not unit and are_years and (self._days or (kept % 1).any()):
            raise ValueError(
                f"are times such as {kept.max():g} years? Say what a column holds, as in "
                f"{option('columns', 'year=HEADING')}, day=HEADING or generation=HEADING; "
                "elsewhere write dates, or count from 0"
            )
        if unit == "generation" and self._days:
            self.notes.append(
                "the times are called generations, but are taken for days, since the length of a "
                f"generation is given ({option('generation_days')})"
            )
        if self._ages:
            return self._since_the_oldest(times, kept, unit)
        return (times - (kept.min() if unit == "date" else 0)) / (self._days or 1)

    def _since_the_oldest(self, ages: Floats, kept: Floats, unit: str) -> Floats:
        if not unit and self._days and 0 < np.ptp(kept) < self._days:
            raise ValueError(
                f"taken for days, the ages span less than one generation. If they are years, say "
                f"so, as in {option('columns', 'year=HEADING')}"
            )
        return (kept.max() - ages) / (self._days or 1)

    def _listed(
        self, times: Sequence[When], origins: Sequence[Origin], sizes: Sequence[int], of_pools: bool
    ) -> Schedule:
        names, what = [origin.name for origin in origins], "files"
        if of_pools and max(sizes) > 1:
            names = [label for origin in origins for label in origin.labels]
            sizes, what = [1] * len(names), "samples"
        elif len(set(names)) < len(names):
            what = "samples"
        if isinstance(times, str) or np.ndim(times) != 1 or len(times) != len(sizes):  # type: ignore[arg-type]
            raise ValueError(
                f"times must give one time for each of the {len(sizes)} {what}, got "
                f"{quoted(printable(str(times)))}"
            )
        reader = TimeReader(Source("times", b"", self._limits, self.notes), ages=self._ages)
        values = np.array([reader.read(str(time), "time", None).value for time in times])
        reader.finish()
        if not (reader.unit or self._ages):
            _refuse_contrary_names(names, values)
        given = ["1"] * len(values) if self._replicates is None else self._replicates
        labels = [printable(str(label)) for label in given]
        if not of_pools and len(set(zip(labels, values, strict=True))) < len(values):
            self.notes.append(
                "files with the same time are pooled; if they are of different populations, give "
                f"each file's replicate ({option('replicates')})"
            )
        places = {label: k for k, label in enumerate(dict.fromkeys(labels))}
        replicates = np.repeat([places[label] for label in labels], sizes)
        return Schedule(np.repeat(values, sizes), replicates, tuple(places), reader.unit or "")


def _refuse_contrary_names(names: Sequence[str], times: Floats) -> None:
    """Refuse times in another order than the numbers in the names, as when gen10 precedes gen5."""
    found = [[float(number) for number in _NUMBER.findall(name)] for name in names]
    if len(set(map(len, found))) > 1:
        return
    varying = [numbers for numbers in np.transpose(found) if np.ptp(numbers)]
    if any(np.array_equal(numbers, times) for numbers in varying):
        return
    is_as_a_shell_sorts = list(names) == sorted(names) and (np.diff(times) > 0).all()
    for numbers in varying:
        are_the_times = np.array_equal(np.sort(numbers), np.sort(times))
        falls = np.diff(numbers) < 0
        if are_the_times or (is_as_a_shell_sorts and len(varying) == 1 and falls.any()):
            k = int(np.argmax(numbers != times if are_the_times else falls))
            raise ValueError(
                f"the names contradict the times: {quoted(names[k][-57:])} would have the time "
                f"{times[k]:g}. A shell puts 10 before 5. Give both in one order, or give a "
                f"sample sheet ({option('sample_sheet')})"
            )


def no_times_message() -> str:
    return (
        f"the files give no times; list them ({option('times')}), or give a sample sheet "
        f"({option('sample_sheet')})"
    )
