"""Allele counts from a VCF: the reads of pools, or the genotypes of individuals."""

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, islice
from pathlib import PureWindowsPath

import numpy as np

from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import Origin, Reading
from qlecore.files.sequences.counts.labels import labelled_origin
from qlecore.files.sequences.counts.tally import Tally
from qlecore.files.sequences.counts.vcf_reads import (
    DEPTHS,
    field,
    has_reads,
    numbers,
    read_cells,
    reads_by_allele,
    with_info_as_sample,
)
from qlecore.files.sequences.formats.vcf_records import (
    FAILED_FILTER,
    GENOTYPE,
    Records,
    read_records,
)
from qlecore.files.source import Source

_UNPHASED = re.compile(r"\s([0-9]+)/(?!\1\b)[0-9]")
_SYMBOLIC = ("*", "<*>", "<NON_REF>", ".")
_SNIFFED_CELLS = 20_000
_MOST_PLOIDY_OF_INDIVIDUAL = 6
_MOST_MISFITS, _ERROR_RATE = 0.1, 0.05
_SITES_FOR_INBREEDING = 2000
_MOST_AT_A_POSITION = 1000


def _samples_and_records(source: Source) -> tuple[list[str], Records]:
    """A file with no samples is one pool, whose reads stand in INFO, as LoFreq writes them."""
    samples, records = read_records(source, needs_samples=False)
    if samples:
        return samples, records
    name = PureWindowsPath(source.name).name.partition(".vcf")[0]
    return [name], ((number, with_info_as_sample(columns)) for number, columns in records)


def has_pools(source: Source) -> bool | None:
    """Whether the reads are unlike those of individuals; None if there are no reads."""
    samples, records = _samples_and_records(replace(source, notes=[]))
    misfits = cells = 0
    is_read = False
    for _, columns in islice(records, _SNIFFED_CELLS // len(samples) + 1):
        keys = columns[8].split(":")
        if not has_reads(keys):
            continue
        is_read = True
        if keys[0] != "GT":
            return True
        for genotype, text in zip(field(columns, 0), read_cells(columns, keys), strict=True):
            alleles = re.findall("[0-9]+", genotype)
            if DEPTHS.fullmatch(text) and (depth := sum(depths := numbers(text))):
                cells += 1
                if not 0 < len(alleles) <= _MOST_PLOIDY_OF_INDIVIDUAL:
                    misfits += bool(alleles) or depth > 20
                    continue
                share = alleles.count("0") / len(alleles)
                spread = 3 * math.sqrt(depth * share * (1 - share)) + _ERROR_RATE * depth + 1
                misfits += abs(depths[0] - share * depth) > spread
    return misfits > _MOST_MISFITS * cells if is_read else None


def has_unphased(source: Source) -> bool:
    samples = (line.split(None, 8)[-1] for line in source.text() if "/" in line and line[0] != "#")
    return any(map(_UNPHASED.search, samples))


def read_vcf_counts(source: Source, tally: Tally, reading: Reading) -> None:
    """Read the reads if `tally.are_pools`, and else GT."""
    samples, records = _samples_and_records(source)
    origin = Origin(source.name, samples)
    if tally.are_pools:
        origin = labelled_origin(source, samples, numbers_are_times=False)
    tally.begin_file(origin)
    diploids = bytearray()
    for number, columns, is_alone in _by_position(records):
        chromosome, position, keys = printable(columns[0])[:150], columns[1], columns[8].split(":")
        if not (position.isdecimal() and len(position) < 16):
            raise source.error(f"expected a position, found {quoted(position)}", number)
        alleles = [printable(each.upper()) for each in (columns[3], *columns[4].split(","))]
        name = _site_name(tally, f"{chromosome}:{int(position)}", alleles, is_alone)
        problems = {
            FAILED_FILTER: columns[6].upper() not in ("PASS", "."),
            "no AD field": tally.are_pools and not has_reads(keys),
            "no GT field": not tally.are_pools and "GT" not in keys,
            "same position and alleles as an earlier record": tally.has(name),
        }
        if reason := next((reason for reason, applies in problems.items() if applies), None):
            skipped = tally.skipped.setdefault(reason, [])
            skipped.append(name)
            source.check_count(len(skipped), source.limits.sites, "sites", number)
            continue
        if tally.are_pools:
            rows = reads_by_allele(source, number, columns, len(alleles) - (alleles[-1] == "."))
        else:
            genotypes = field(columns, keys.index("GT"))
            rows = _copies(source, number, genotypes, len(alleles))
            if len(diploids) < 2 * len(samples) * _SITES_FOR_INBREEDING:
                diploids += b"".join(map(_as_diploid, genotypes))
        if len(set(alleles)) < len(alleles):
            raise source.error("the record has the same allele twice", number)
        reads = [(a, row) for a, row in zip(alleles, rows, strict=False) if a not in _SYMBOLIC]
        place = {"chromosome": chromosome, "position": int(position), "reference": alleles[0]}
        tally.add(source, number, name, reads, **place)  # type: ignore[arg-type]
        if name in tally.sites:
            tally.first_alleles.setdefault(name, sys.intern(",".join(alleles)))
    tally.weigh_samples(source, np.frombuffer(diploids, np.uint8).reshape(-1, len(samples), 2))


def _by_position(records: Records) -> Iterator[tuple[int, list[str], bool]]:
    """Yield each record, and whether it is the only one at its position."""
    for _, group in groupby(records, key=lambda record: record[1][:2]):
        while own := list(islice(group, _MOST_AT_A_POSITION)):
            yield from ((number, columns, len(own) == 1) for number, columns in own)


def _site_name(tally: Tally, place: str, alleles: list[str], is_alone: bool) -> str:
    """Return the place, or for a further variant there, the place and its alleles."""
    if place not in tally.first_alleles:
        return place
    reference, *known = tally.first_alleles[place].split(",")
    if alleles[0] != reference:
        return f"{place}:{alleles[0][:20]}>{'/'.join(alleles[1:])[:20]}"
    further = f"{place}:{'/'.join(alleles[1:])[:40]}"
    # The only record of another file is of the same site, even if it shows another allele.
    is_of_the_site = is_alone and not tally.has(place) and further not in tally.sites
    return place if is_of_the_site or set(known) & set(alleles[1:]) - set(_SYMBOLIC) else further


def _copies(source: Source, line: int, genotypes: list[str], alleles: int) -> list[list[int]]:
    known = {}
    for text in set(genotypes):
        if not GENOTYPE.fullmatch(text):
            raise source.error(f"{quoted(text)} is no genotype", line)
        known[text] = [int(number) for number in re.findall("[0-9]+", text)]
        if max(known[text], default=0) >= alleles:
            raise source.error(f"a sample has {quoted(text)}, but there is no such allele", line)
    return [[known[text].count(k) for text in genotypes] for k in range(alleles)]


@lru_cache(maxsize=256)
def _as_diploid(genotype: str) -> bytes:
    codes = [min(int(number) + 1, 255) for number in re.findall("[0-9]+", genotype)]
    return bytes(codes if len(codes) == 2 else (0, 0))
