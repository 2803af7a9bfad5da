"""Allele counts over time, read from any format."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from qlecore import checks
from qlecore.arrays import Ints
from qlecore.data.counts import AlleleCounts, Reads
from qlecore.data.series import Timing
from qlecore.data.text import quoted
from qlecore.errors import FileFormatError
from qlecore.files.sequences.calls import (
    Origin,
    Reading,
    checked_depth,
    idle_depth_message,
    refuse_idle_columns,
)
from qlecore.files.sequences.clock import Clock, When, no_times_message
from qlecore.files.sequences.counts import vcf
from qlecore.files.sequences.counts.sync import is_sync, read_sync
from qlecore.files.sequences.counts.table import read_table
from qlecore.files.sequences.counts.table_layout import is_count_table
from qlecore.files.sequences.counts.tally import Tally, check_counts
from qlecore.files.sequences.counts.wfabc import is_wfabc, read_wfabc
from qlecore.files.sequences.formats import TABLE, find_format, first_lines, load_each
from qlecore.files.sequences.formats.states import STATES
from qlecore.files.sequences.sampling import sorted_samples
from qlecore.files.sequences.sites import PLUS
from qlecore.files.source import DEFAULT_LIMITS, PathOrBytes, ReadLimits, Source, once_each
from qlecore.files.tables.headings import Columns
from qlecore.option_names import option

VCF_SAMPLES = ("auto", "pools", "individuals")
_READERS = {"sync": read_sync, "WFABC": read_wfabc, "VCF": vcf.read_vcf_counts, "table": read_table}
_MOST_OTHER_ALLELES = 0.05
_NO_VARIATION = "no variation"


def read_counts(
    sources: PathOrBytes | Sequence[PathOrBytes],
    *,
    name: str | Sequence[str | None] | None = None,
    times: Sequence[When] | None = None,
    replicates: Sequence[object] | None = None,
    sample_sheet: PathOrBytes | None = None,
    sheet_name: str | None = None,
    generation_days: float | None = None,
    ages: bool = False,
    columns: Columns | None = None,
    depth: float | None = None,
    vcf_samples: str = "auto",
    min_frequency: float = 0.0,
    plus: str = "auto",
    limits: ReadLimits = DEFAULT_LIMITS,
) -> AlleleCounts:
    r"""Read allele counts or frequencies over time, for `infer_from_counts`.

    They may be in a table, PoPoolation2's sync, WFABC's input or a VCF, which needs no phase.

    Args:
        sources: A path or a file's bytes, or a list of them.
        name: What messages call the file, or a list with one for each.
        times: A generation or a date for each pool, or for each file of individuals.
        replicates: A label for each of those times; by default all are of one population.
        sample_sheet: A table of the times, as a path or bytes. With neither this nor `times`, the
            files give their own.
        sheet_name: What messages call that table.
        generation_days: Makes the times days or dates, with this many days to a generation.
        ages: Whether the times count back from the present. The oldest sample is generation 0.
        columns: For a role, such as "time" or "depth", the heading of its column in the sheet or
            the table; None for no such column. In a heading for counts or depths, * stands for a
            sample's name, as in {"count": "d*", "depth": "n*"}.
        depth: The reads or genomes behind each value of a table that does not say.
        vcf_samples: Whether those of a VCF are "pools" or "individuals"; "auto" asks if in doubt.
        min_frequency: The least frequency of a site's minor allele, over all samples.
        plus: "auto" makes + the allele that a table counts, or that is not the reference; "major"
            the commoner one.
        limits: How much to read before refusing.

    Raises:
        FileFormatError: A file cannot be read as meant, or is past the limits.

    >>> read_counts(b"time,gag\n0,5/60\n10,20/80\n").depths.ravel()
    array([60., 80.], dtype=float32)
    """
    checks.choice("vcf_samples", vcf_samples, VCF_SAMPLES)
    checks.choice("plus", plus, PLUS)
    min_frequency = checks.number("min_frequency", min_frequency, 0, 0.5)
    clock = Clock(
        times, replicates, sample_sheet, sheet_name, generation_days, columns, limits, ages=ages
    )
    reading = clock.told(Reading(depth=checked_depth(depth)))
    files = load_each(sources, name, limits, clock.notes, keep_copies=clock.tells_files_apart)
    has_one_file = not isinstance(sources, list | tuple) or len(sources) == 1
    first, tally = next(files), Tally(has_one_file=has_one_file)
    kind = _format(first)
    if kind not in _READERS:
        raise first.error(
            f"this is {kind}, which has whole genomes; use {option('method', 'series')}"
        )
    looks_pooled = vcf.has_pools(first) if kind == "VCF" and vcf_samples == "auto" else None
    tally.are_pools = kind != "VCF" or vcf_samples == "pools" or bool(looks_pooled)
    for source in chain([first], files):
        if (other := _format(source)) != kind:
            raise source.error(f"this is {other}, but {first.name} is {kind}; give one format")
        _READERS[kind](source, tally, reading)
    if not any(file.sites for file in tally.files):
        reasons = "".join(f"; {why}: {len(sites):,}" for why, sites in tally.skipped.items())
        if tally.unvarying:
            raise first.error(f"none of the {len(tally.unvarying):,} sites varies{reasons}")
        raise first.error(f"no site has counts{reasons}")
    if kind != "table":
        refuse_idle_columns(first, reading)
    if depth and kind != "table":
        first.note(idle_depth_message())

    samples, timing = _samples(first, tally, clock, in_doubt=looks_pooled is not None)
    check_counts(first, 2 * len(timing.times) * len(tally.sites))
    pairs = tally.pairs(major_is_plus=plus == "major")
    counts, others = (tally.reads_of(side, samples, len(timing.times)) for side in pairs[:2])
    depths = np.add(others, counts, out=others)
    names, alleles = list(tally.sites), list(tally.alleles)
    kept, dropped = _select(counts, depths, timing, min_frequency)
    if several := np.count_nonzero(pairs.rest[kept] > _MOST_OTHER_ALLELES):
        clock.notes.append(
            f"{several:,} of the sites kept have over {_MOST_OTHER_ALLELES:.0%} of further "
            "alleles; only the two commonest are compared"
        )
    elif several := np.count_nonzero(pairs.rest[kept]):
        clock.notes.append(f"left out the few reads of further alleles at {several:,} sites")
    sites_read = len(names) + len(tally.unvarying) + sum(map(len, tally.skipped.values()))
    for k in dropped.pop(_NO_VARIATION, []):
        tally.unvarying.append(names[k])
    left_out = {
        **tally.skipped,
        _NO_VARIATION: tally.unvarying,
        **{why: [names[k] for k in each] for why, each in dropped.items()},
    }
    return AlleleCounts(
        counts=counts[:, kept],
        depths=depths[:, kept],
        timing=timing,
        names=tuple(names[k] for k in kept),
        alleles=tuple((alleles[pairs.plus[k]], alleles[pairs.minus[k]]) for k in kept),
        chromosomes=tuple(tally.chromosomes[k] for k in kept),
        positions=np.asarray(tally.positions)[kept],
        kind=kind if kind != "VCF" else f"VCF of {'pools' if tally.are_pools else 'individuals'}",
        sites_read=sites_read,
        dropped={why: sites for why, sites in left_out.items() if len(sites)},
        notes=once_each(clock.notes),
    )


def counts_in(
    source: Source,
    reading: Reading,
    vcf_samples: str,
    *,
    fields_only: bool = False,
    has_rates: bool = True,
) -> str | None:
    """Return the format of a file that has allele counts to give, and no genomes.

    With `fields_only`, unphased genotypes will do. Without `has_rates`, any VCF with times will.
    """
    source = replace(source, notes=[])
    kind = _format(source)
    if kind == "VCF":
        if vcf_samples == "auto" and vcf.has_pools(source):
            return kind
        is_unphased = fields_only and reading.unphased == "refuse" and vcf.has_unphased(source)
        is_only_way = not has_rates and reading.times != "own"
        return kind if vcf_samples == "pools" or is_unphased or is_only_way else None
    if kind != "table":
        return kind if kind in _READERS else None
    try:
        return kind if reading.rows == "auto" and is_count_table(source, reading) else None
    except FileFormatError:
        if reading.columns:
            raise
        return None  # the reader of genomes will say what is wrong


def _format(source: Source) -> str:
    lines = first_lines(source)
    if is_wfabc(lines):
        return "WFABC"
    if is_sync(lines):
        return "sync"
    kind = find_format(source)
    return "table" if kind in (TABLE, STATES) else kind


def _samples(
    source: Source, tally: Tally, clock: Clock, *, in_doubt: bool
) -> tuple[list[Ints], Timing]:
    """Return for each file the sample of each of its columns, and the samples' times."""
    origins = [file.origin for file in tally.files]
    are_parts = _are_parts_of_one(tally)
    if are_parts:
        origins = origins[:1]
    elif partial := sum(len(file.seen) < len(tally.sites) for file in tally.files):
        clock.notes.append(
            f"{partial:,} of the files lack some sites, which count as missing there, not as the "
            "reference allele; call the samples jointly to keep them"
        )
    sizes = [len(origin.labels) for origin in origins]
    schedule = clock.schedule(origins, sizes, of_pools=tally.are_pools)
    if schedule is None:
        labels = ", ".join(map(quoted, islice(origins[0].labels, 3)))
        why = (
            ". Their reads (AD) look like pools'; if not, say "
            f"{option('vcf_samples', 'individuals')}"
        )
        raise ValueError(
            f"{no_times_message()}. The samples, {sum(sizes):,} in all, begin with {labels}"
            + why * (in_doubt and tally.are_pools)
        )
    members, timing = sorted_samples(schedule)
    most = max(map(len, members))
    if in_doubt and (most > 1) == tally.are_pools:
        raise source.error(_pools_or_individuals_message())
    if tally.are_pools and most > 1:
        if not (clock.names_replicates or any(origin.replicates for origin in origins)):
            raise ValueError(
                f"{most:,} pools have the same time. Are they of different populations? Give each "
                f"one's replicate ({option('replicates')}, or a column `replicate`); those of one "
                "replicate and time are added up"
            )
        clock.notes.append("pools of the same replicate and time are added up")
    samples = np.full(sum(sizes), -1)
    for sample, columns in enumerate(members):
        samples[columns] = sample
    return [samples] * len(tally.files) if are_parts else np.split(
        samples, np.cumsum(sizes)[:-1]
    ), timing


def _are_parts_of_one(tally: Tally) -> bool:
    """Whether the files have the same samples at different sites, as one a chromosome do."""

    def samples(origin: Origin) -> Origin:
        return replace(origin, name="")

    first, *others = tally.files
    are_alike = all(samples(file.origin) == samples(first.origin) for file in others)
    are_apart = sum(len(file.seen) for file in tally.files) == len(tally.sites)
    return are_alike and are_apart and len(first.origin.labels) > 1


def _select(
    counts: Reads, depths: Reads, timing: Timing, min_frequency: float
) -> tuple[Ints, dict[str, Ints]]:
    """Return the sites kept, and the others under the first reason that applies."""
    plus, both = counts.sum(axis=0, dtype=float), depths.sum(axis=0, dtype=float)
    minor = np.minimum(plus, both - plus)
    starts = np.flatnonzero(np.diff(timing.replicates, prepend=-1))
    times_seen = np.add.reduceat(depths > 0, starts, dtype=np.int16).max(axis=0)
    reasons = {
        _NO_VARIATION: minor <= 0,
        f"minor allele under {min_frequency * 100:g}%": minor < min_frequency * both - 1e-9,
        "no replicate has it at two times": times_seen < 2,
    }
    keep, dropped = np.ones(len(plus), bool), {}
    for reason, applies in reasons.items():
        if (keep & applies).any():
            dropped[reason] = np.flatnonzero(keep & applies)
        keep &= ~applies
    return np.flatnonzero(keep), dropped


def _pools_or_individuals_message() -> str:
    return (
        "is each sample of the VCF a pool, whose reads (AD) count, or an individual, whose "
        f"genotype does? Say {option('vcf_samples', 'pools')} or "
        f"{option('vcf_samples', 'individuals')}"
    )
