"""Where a VCF has each allele's reads. Callers of variants differ in that."""

import re

from qlecore.data.text import quoted
from qlecore.files.source import Source

DEPTHS = re.compile(r"(?:[0-9]{1,10}|\.)(?:,(?:[0-9]{1,10}|\.))*")
# These fields, joined, list the reference's reads and then the other alleles'. They are those of
# VarScan and PoolSNP, of the standard, of freebayes, and of LoFreq and samtools.
_LAYOUTS = (("RD", "AD"), ("AD",), ("RO", "AO"), ("DP4",))
_BY_STRAND = re.compile(r"[0-9]{1,10}(?:,[0-9]{1,10}){3}")


def _layout(keys: list[str]) -> tuple[str, ...]:
    return next((layout for layout in _LAYOUTS if set(layout) <= set(keys)), ())


def has_reads(keys: list[str]) -> bool:
    return bool(_layout(keys))


def with_info_as_sample(columns: list[str]) -> list[str]:
    """Return a record that has no samples with one, whose fields are the reads in INFO."""
    info = dict(entry.partition("=")[::2] for entry in columns[7].split(";"))
    layout = _layout(list(info))
    return [*columns, ":".join(layout), ":".join(info[key] for key in layout)]


def field(columns: list[str], place: int) -> list[str]:
    """Return one field of each sample. A sample may leave out its last fields."""
    cells = (cell.split(":", place + 1) for cell in columns[9:])
    return [parts[place] or "." if len(parts) > place else "." for parts in cells]


def read_cells(columns: list[str], keys: list[str]) -> list[str]:
    """Return each sample's reads between commas, with the reference's first."""
    layout = _layout(keys)
    fields = (field(columns, keys.index(key)) for key in layout)
    cells = [",".join(parts) for parts in zip(*fields, strict=True)]
    return list(map(_over_both_strands, cells)) if layout == ("DP4",) else cells


def _over_both_strands(cell: str) -> str:
    if not _BY_STRAND.fullmatch(cell):
        return cell
    reads = numbers(cell)
    return f"{sum(reads[:2])},{sum(reads[2:])}"


def numbers(text: str) -> list[int]:
    return list(map(int, text.replace(".", "0").split(",")))


def reads_by_allele(source: Source, line: int, columns: list[str], alleles: int) -> list[list[int]]:
    """Return the reads of each allele in each sample."""
    keys, none = columns[8].split(":"), ",".join("0" * alleles)
    cells = [cell if cell.strip(".,") else none for cell in read_cells(columns, keys)]
    for sample, cell in enumerate(cells):
        if cell.count(",") < alleles - 1 and DEPTHS.fullmatch(cell):
            genotype = columns[9 + sample].partition(":")[0] if keys[0] == "GT" else ""
            cell = cells[sample] = _for_all_alleles(source, line, cell, genotype, alleles)
        if cell.count(",") != alleles - 1 or not DEPTHS.fullmatch(cell):
            raise source.error(
                f"expected {' and '.join(_layout(keys))} to count the reads of {alleles} alleles, "
                f"found {quoted(cell)}",
                line,
            )
    reads = numbers(",".join(cells))
    return [reads[k::alleles] for k in range(alleles)]


def _for_all_alleles(source: Source, line: int, cell: str, genotype: str, alleles: int) -> str:
    """Spread reads that are listed only for a sample's own alleles, or return the cell as it is."""
    own = sorted({int(number) for number in re.findall("[0-9]{1,4}", genotype)})
    listed = cell.split(",")
    if alleles < 3 or not own or own[-1] >= alleles:
        return cell
    if own == [0] and len(listed) == 2:
        if numbers(listed[1])[0]:
            source.note("left out the reads of an allele that a sample's GT does not name", line)
        listed.pop()
    places = sorted({0, *own}) if len(listed) > len(own) else own
    if len(places) != len(listed):
        return cell
    by_allele = dict(zip(places, listed, strict=True))
    return ",".join(by_allele.get(allele, "0") for allele in range(alleles))
