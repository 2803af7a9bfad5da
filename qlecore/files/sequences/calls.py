"""What every sequence reader returns: the allele of each genome at each site."""

import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from qlecore import checks
from qlecore.arrays import Floats, Ints
from qlecore.data.counts import MAX_DEPTH
from qlecore.data.series import Codes
from qlecore.data.text import quoted
from qlecore.files.source import Source
from qlecore.files.tables.dates import Time
from qlecore.files.tables.delimited import is_number, to_float
from qlecore.files.tables.headings import Columns
from qlecore.option_names import option

NEEDS_PHASE = "needs phase"  # as `unphased`, it refuses with no other way to offer
_THOUSANDS = re.compile(r"[0-9]{1,3}[.,][0-9]{3}")
_MOST_IN_SUM = 1.1  # frequencies are rounded


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The choices that readers share, as `read_sequences` describes them.

    labelled: keep each genome's label, which only a sample sheet needs.
    by_profile: follow the profiles of Pfam and HMMER, whose dots are gaps, and whose lower case
        in Stockholm marks insertions.
    in_days: the length of a generation is known, so dates are times.
    ages: the times count back from the present.
    times: "own" if the files may give them, "listed" or "sheet"; "" for a stationary population.
    """

    alphabet: str | None = None
    unphased: str = "refuse"
    rows: str = "auto"
    counts: bool = True
    labelled: bool = False
    gaps_are_alleles: bool = False
    by_profile: bool = False
    in_days: bool = False
    ages: bool = False
    times: str = ""
    depth: float | None = None
    columns: Columns = field(default_factory=dict)
    reference: str | None = None
    chains: tuple[int, ...] = ()


@dataclass(slots=True)
class Genome:
    """What a file says of one record besides its alleles. The count is as written."""

    line: int | None
    label: str = ""
    count: str | None = None
    time: Time | None = None
    replicate: str | None = None
    frequency: float | None = None


@dataclass
class Origin:
    """One file's name, and for each of its genomes what it gives: else the list is empty."""

    name: str
    labels: list[str] = field(default_factory=list)
    times: "array[float]" = field(default_factory=lambda: array("d"))
    replicates: list[str] = field(default_factory=list)
    unit: str = ""  # of the times, as in `Time`


@dataclass
class Calls:
    """The files' alleles, before any filter.

    snapshots: for each file, (genomes, sites) small codes, with 0 for missing.
    positions: (sites,), never falling. site_name(site) and allele_name(site, code) give labels.
    plus_code: the allele that the files themselves mark as +, if they do.
    skipped: sites that the format rules out, by reason.
    alphabet: the codes that every site may have, unless each has its own. origins: by file.
    is_declared: the files state that alphabet, so all of it are alleles like any other.
    chains: the columns of each chain of an alignment, if it has several.
    """

    kind: str
    unit: str
    snapshots: list[Codes]
    positions: Floats
    length: float | None
    site_name: Callable[[int], str]
    allele_name: Callable[[int, int], str]
    plus_code: int | None = None
    skipped: dict[str, Ints] = field(default_factory=dict)
    alphabet: bytes | None = None
    origins: list[Origin] = field(default_factory=list)
    is_declared: bool = False
    chains: tuple[int, ...] = ()

    @property
    def sizes(self) -> list[int]:
        return [len(codes) for codes in self.snapshots]


class Snapshots:
    """Gathers records file by file, within the limits. A record stands for `count` genomes."""

    def __init__(self, reading: Reading) -> None:
        self.codes: list[Codes] = []
        self.origins: list[Origin] = []
        self.sites: int | None = None
        self._reading = reading
        self._genomes = 0
        self._begin_file()

    def _begin_file(self) -> None:
        self._bytes, self._origin = bytearray(), Origin("")
        self._records = self._counted = self._by_frequency = self._too_rare = 0
        self._frequencies: dict[tuple[Time | None, str | None], float] = {}

    def add(self, source: Source, genome: Genome, codes: bytes) -> None:
        count = 1
        if genome.count is not None and self._reading.counts:
            count = _checked_count(source, genome.count, genome.line)
            self._counted += 1
        elif genome.frequency is not None and self._reading.counts:
            count = self._count_at_depth(source, genome, genome.frequency)
        self.sites = len(codes)
        self._records += 1
        self._genomes += count
        check_size(source, self._genomes, self.sites, genome.line)
        self._bytes += codes * count
        if self._reading.labelled:
            self._origin.labels += [genome.label] * count
        if genome.time is not None:
            self._origin.times += array("d", [genome.time.value]) * count
            self._origin.unit = genome.time.unit
        if genome.replicate is not None:
            self._origin.replicates += [genome.replicate] * count

    def _count_at_depth(self, source: Source, genome: Genome, frequency: float) -> int:
        if self._reading.depth is None:
            raise source.error(
                f"the records have frequencies, such as {frequency:g}. How many genomes or reads "
                f"are behind each sample ({option('depth')})? To count each record once, use "
                f"{option('no_counts')}",
                genome.line,
            )
        if not 0 <= frequency <= 1:
            raise source.error(f"a frequency is from 0 to 1, not {frequency:g}", genome.line)
        sample = genome.time, genome.replicate
        self._frequencies[sample] = self._frequencies.get(sample, 0) + frequency
        count = round(frequency * self._reading.depth)
        self._by_frequency += 1
        self._too_rare += frequency > 0 and not count
        return count

    def _check_frequencies(self, source: Source) -> None:
        if self._by_frequency < self._records:
            raise source.error(
                f"only {self._by_frequency:,} of the {self._records:,} records have a frequency; "
                f"give each one, or count each record once ({option('no_counts')})"
            )
        # A sample sheet may yet divide the file into samples.
        if (total := max(self._frequencies.values())) > _MOST_IN_SUM and not self._reading.labelled:
            raise source.error(
                f"the frequencies of one sample add up to {total:.3g}; give each record its time "
                f"and replicate, or count each record once ({option('no_counts')})"
            )
        if self._too_rare:
            source.note(f"{self._too_rare:,} records are too rare to be seen at the depth given")

    def end_file(self, source: Source) -> None:
        if self._by_frequency:
            self._check_frequencies(source)
        elif self._reading.depth:
            source.note(idle_depth_message())
        if not self._bytes or not self.sites:
            raise source.error("the file holds no genomes")
        self.codes.append(np.frombuffer(self._bytes, np.uint8).reshape(-1, self.sites))
        genomes, uncounted = len(self.codes[-1]), self._records - self._counted
        if genomes != self._records and not self._by_frequency:
            rest = f", and the {uncounted:,} with no count stand for one each" if uncounted else ""
            source.note(
                f"by their counts, the {self._records:,} records stand for {genomes:,} "
                f"genomes{rest}; if counts are copies made by PCR, count each record once "
                f"({option('no_counts')})"
            )
        self._origin.name = source.name
        self.origins.append(self._origin)
        self._begin_file()


def _checked_count(source: Source, text: str, line: int | None) -> int:
    count = to_float(text) if is_number(text) and not _THOUSANDS.fullmatch(text) else -1.0
    if not (count >= 0 and count.is_integer()):
        raise source.error(
            f"a count is a whole number with no separators, not {quoted(text)}; to count each "
            f"record once, use {option('no_counts')}",
            line,
        )
    return int(count)


def checked_depth(depth: float | None) -> float | None:
    return None if depth is None else checks.number("depth", depth, 1, MAX_DEPTH)


def refuse_idle_columns(source: Source, reading: Reading) -> None:
    """Call it for a file that is no table."""
    if headings := [heading for heading in reading.columns.values() if heading]:
        raise source.error(f"this is no table, so it has no column {quoted(headings[0])}")


def check_size(source: Source, genomes: int, sites: int, line: int | None = None) -> None:
    """Refuse data past the limits. `genomes` includes those of earlier files."""
    source.check_count(genomes, source.limits.genomes, "genomes", line)
    source.check_count(sites, source.limits.sites, "sites", line)
    source.check_count(genomes * sites, source.limits.calls, "calls (genomes × sites)", line)


def idle_depth_message() -> str:
    return (
        f"the depth given ({option('depth')}) is not used, since the file says how many it counts"
    )
