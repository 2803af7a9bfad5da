"""Formats that are not read, each with its name and a way to convert it."""

import re

_TO_FASTA = "convert it to aligned FASTA with `seqret -sequence FILE -outseq out.fasta` (EMBOSS)"
_PLINK = "convert it with `plink2 {} NAME --export vcf`"
_SIGNS = (
    (rb"PK\x03\x04", "a zip archive, such as NumPy's .npz; unpack it, or save a table as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an old Excel or Word document; save it as .xlsx, CSV or plain text"),
    (rb"\{\\rtf", "rich text; save it as plain text"),
    (rb"%PDF-", "a PDF document; save the data as CSV or plain text"),
    (rb"BCF\x02", "BCF; convert it with `bcftools view -Oz`"),
    (rb"BAM\x01|CRAM[\x01-\x04]", "BAM or CRAM; call variants, as with `bcftools mpileup`"),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd; unpack it with `zstd -d`"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7-Zip or RAR archive; unpack it with `7z x`"),
    (rb"(?s:.{257})ustar[\0 ]", "a tar archive; unpack it with `tar -xf`"),
    (rb"\x89HDF", "a NetCDF or HDF5 file, such as a saved run"),
    (rb"\x93NUMPY", "a NumPy file; save it as a table with numpy.savetxt"),
    (rb"\x89KAS", "a tskit tree sequence; convert it with `tskit vcf FILE > out.vcf`"),
    (rb"\x6c\x1b[\0\x01]", "a PLINK .bed file; " + _PLINK.format("--bfile")),
    (rb"\x6c\x1b[\x02-\x21]", "a PLINK .pgen file; " + _PLINK.format("--pfile")),
)
_TEXT_SIGNS = (
    (r"\A!!(AA|NA)_MULTIPLE_ALIGNMENT|\APileUp|^[^>\n]*\bMSF: +\d+ ", "GCG's MSF; " + _TO_FASTA),
    (r"\ALOCUS  ", "GenBank; align the sequences, and " + _TO_FASTA),
    (r"\A#mega\b", "MEGA; " + _TO_FASTA),
    (r"\A@(HD|SQ)\t", "SAM; call variants, as with `bcftools mpileup`"),
    (r"\A@.*\n[A-Z.]+\n", "FASTQ; align the reads, and convert it to aligned FASTA"),
)
# Family, individual, father, mother, sex and phenotype; then two alleles at each site.
_PED_ROW = re.compile(r"(\S+\s+){4}(-9|[012])\s+\S+(\s+[ACGTID0-4]\s+[ACGTID0-4]\b)+")
_HEAD = 4000


def foreign_binary(data: bytes) -> str | None:
    """Return what the bytes are, if their start gives them away."""
    return next((what for sign, what in _SIGNS if re.match(sign, data)), None)


def foreign_sequences(name: str, start: str) -> str | None:
    """Return what a text is, if it holds sequences in a format that is not read."""
    start = start[:_HEAD].lstrip()
    for sign, what in _TEXT_SIGNS:
        if re.search(sign, start, re.MULTILINE | re.IGNORECASE):
            return what
    if row := _PED_ROW.match(start.partition("\n")[0]):
        has_bases = set(row[0].split()[6:]) & set("ACGT")
        if has_bases or ".ped" in name.lower()[-8:]:
            return "a PLINK .ped file; " + _PLINK.format("--pedmap")
    return None
