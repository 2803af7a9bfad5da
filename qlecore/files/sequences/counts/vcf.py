"""Allele counts from a VCF: the reads (AD) of pools, or the genotypes of individuals."""

import math
import re
from functools import lru_cache
from itertools import islice

import numpy as np

from qlecore.data.text import printable, quoted
from qlecore.files.sequences.calls import Origin, Reading
from qlecore.files.sequences.counts.labels import labelled_origin
from qlecore.files.sequences.counts.tally import Tally
from qlecore.files.sequences.formats.inbreeding import inbreeding
from qlecore.files.sequences.formats.vcf_records import FAILED_FILTER, GENOTYPE, read_records
from qlecore.files.source import Source

_DEPTHS = re.compile(r"(?:[0-9]{1,10}|\.)(?:,(?:[0-9]{1,10}|\.))*")
_UNPHASED = re.compile(r"\s([0-9]+)/(?!\1\b)[0-9]")
_SYMBOLIC = ("*", "<*>", "<NON_REF>", ".")
_SNIFFED_CELLS = 20_000
_MOST_PLOIDY_OF_INDIVIDUAL = 6
_MOST_MISFITS, _ERROR_RATE = 0.1, 0.05
_SITES_FOR_INBREEDING = 2000


def has_pools(source: Source) -> bool | None:
    """Whether the reads are unlike those of individuals; None if there are no reads."""
    samples, records = read_records(source)
    misfits = cells = 0
    has_reads = False
    for _, columns in islice(records, _SNIFFED_CELLS // len(samples) + 1):
        keys = columns[8].split(":")
        if "AD" not in keys:
            continue
        has_reads = True
        if keys[0] != "GT":
            return True
        for genotype, *reads in zip(_field(columns, 0), *_read_fields(columns, keys), strict=True):
            alleles, text = re.findall("[0-9]+", genotype), ",".join(reads)
            if _DEPTHS.fullmatch(text) and (depth := sum(depths := _numbers(text))):
                cells += 1
                if not 0 < len(alleles) <= _MOST_PLOIDY_OF_INDIVIDUAL:
                    misfits += bool(alleles) or depth > 20
                    continue
                share = alleles.count("0") / len(alleles)
                spread = 3 * math.sqrt(depth * share * (1 - share)) + _ERROR_RATE * depth + 1
                misfits += abs(depths[0] - share * depth) > spread
    return misfits > _MOST_MISFITS * cells if has_reads else None


def has_unphased(source: Source) -> bool:
    samples = (line.split(None, 8)[-1] for line in source.text() if "/" in line and line[0] != "#")
    return any(map(_UNPHASED.search, samples))


def read_vcf_counts(source: Source, tally: Tally, reading: Reading) -> None:
    """Read AD if `tally.are_pools`, and else GT."""
    samples, records = read_records(source)
    origin = Origin(source.name, samples)
    if tally.are_pools:
        origin = labelled_origin(source, samples, numbers_are_times=False)
    tally.begin_file(origin)
    wanted = "AD" if tally.are_pools else "GT"
    diploids = bytearray()
    for number, columns in records:
        chromosome, position, keys = printable(columns[0])[:150], columns[1], columns[8].split(":")
        if not (position.isdecimal() and len(position) < 16):
            raise source.error(f"expected a position, found {quoted(position)}", number)
        name = f"{chromosome}:{int(position)}"
        alleles = [printable(each.upper()) for each in (columns[3], *columns[4].split(","))]
        problems = {
            FAILED_FILTER: columns[6].upper() not in ("PASS", "."),
            f"no {wanted} field": wanted not in keys,
            "same position as an earlier record": tally.has(name),
        }
        if reason := next((reason for reason, applies in problems.items() if applies), None):
            skipped = tally.skipped.setdefault(reason, [])
            skipped.append(name)
            source.check_count(len(skipped), source.limits.sites, "sites", number)
            continue
        if tally.are_pools:
            count = len(alleles) - (alleles[-1] == ".")
            rows = _reads(source, number, columns, keys, count)
        else:
            genotypes = _field(columns, keys.index("GT"))
            rows = _copies(source, number, genotypes, len(alleles))
            if len(diploids) < 2 * len(samples) * _SITES_FOR_INBREEDING:
                diploids += b"".join(map(_as_diploid, genotypes))
        if len(set(alleles)) < len(alleles):
            raise source.error("the record has the same allele twice", number)
        reads = [(a, row) for a, row in zip(alleles, rows, strict=False) if a not in _SYMBOLIC]
        place = {"chromosome": chromosome, "position": int(position), "reference": alleles[0]}
        tally.add(source, number, name, reads, **place)  # type: ignore[arg-type]
    if share := inbreeding(np.frombuffer(diploids, np.uint8).reshape(-1, len(samples), 2)):
        tally.files[-1].rows()[:] /= 1 + share
        source.note(
            f"the samples are haploid or inbred ({share:.0%} of the heterozygous calls expected "
            f"are absent), so each counts as {2 / (1 + share):.2g} genomes"
        )


def _field(columns: list[str], place: int) -> list[str]:
    """A sample may leave out its last fields."""
    cells = (cell.split(":", place + 1) for cell in columns[9:])
    return [parts[place] or "." if len(parts) > place else "." for parts in cells]


def _read_fields(columns: list[str], keys: list[str]) -> list[list[str]]:
    """VarScan has the reference's reads in RD, and only the others' in AD."""
    return [_field(columns, keys.index(key)) for key in ("RD", "AD") if key in keys]


def _numbers(text: str) -> list[int]:
    return list(map(int, text.replace(".", "0").split(",")))


def _reads(
    source: Source, line: int, columns: list[str], keys: list[str], alleles: int
) -> list[list[int]]:
    none = ",".join("0" * alleles)
    cells = [",".join(parts) for parts in zip(*_read_fields(columns, keys), strict=True)]
    cells = [cell if cell.strip(".,") else none for cell in cells]
    for cell in cells:
        if cell.count(",") != alleles - 1 or not _DEPTHS.fullmatch(cell):
            raise source.error(
                f"expected AD to count the reads of {alleles} alleles, found {quoted(cell)}", line
            )
    numbers = _numbers(",".join(cells))
    return [numbers[k::alleles] for k in range(alleles)]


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
