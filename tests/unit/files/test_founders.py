"""Founders from files of sequences."""

import gzip
import io

import pytest

import qlecore as qle

FASTA = ">wild type\nACGTA\n>odd\nTCGAA\n>again\nACGTA\n"
VCF = (
    "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tann\tbob\n"
    "1\t5\t.\tA\tG\t.\tPASS\t.\tGT\t1|0\t1|1\n"
    "1\t7\t.\tA\tC\t.\tq10\t.\tGT\t1|0\t1|1\n"
    "1\t9\t.\tC\tT\t.\tPASS\t.\tGT\t1|1\t1|1\n"
)


@pytest.mark.parametrize(
    "data",
    [FASTA.encode(), FASTA.replace("\n", "\r\n").encode("utf-16"), gzip.compress(FASTA.encode())],
)
def test_equal_genomes_are_one_founder_and_every_site_is_a_locus(data):
    founders = qle.read_founders(data)
    assert founders.genomes.tolist() == [[1] * 5, [-1, 1, 1, -1, 1]]
    assert founders.shares == pytest.approx([2 / 3, 1 / 3])
    assert founders.names == ("wild", "odd")
    assert any("first genome's allele" in note for note in founders.notes)


def test_in_a_vcf_the_reference_is_plus_and_what_is_left_out_is_said():
    founders = qle.read_founders(VCF.encode())
    assert founders.genomes.tolist() == [[-1, -1], [1, -1]]
    assert founders.shares.tolist() == [0.75, 0.25]
    assert len(set(founders.names)) == 2
    assert any("1 sites are left out" in note for note in founders.notes)


@pytest.mark.parametrize("alleles", [2, 3, 4, 21])
def test_written_genomes_come_back_as_they_were(alleles):
    genomes = qle.Founders.random(qle.landscapes.model(alleles=alleles, L=30), 4, seed=1).genomes
    qle.write_genomes(file := io.BytesIO(), genomes, alleles=alleles if alleles > 2 else None)
    assert qle.read_founders(file.getvalue(), alleles=alleles).genomes.tolist() == genomes.tolist()


def test_a_missing_call_takes_the_commonest_allele_and_says_so():
    founders = qle.read_founders(b">a\nACG\n>b\nTTG\n>c\nTTC\n>d\nN-C\n")
    assert founders.genomes.tolist() == [[1, 1, 1], [-1, -1, 1], [-1, -1, -1]]
    assert any("2 gaps or missing calls" in note for note in founders.notes)


def test_of_too_many_sites_those_that_vary_are_kept():
    founders = qle.read_founders(FASTA.encode(), limits=qle.ReadLimits(loci=3))
    assert founders.genomes.tolist() == [[1, 1], [-1, -1]]
    assert any("only the 2 that vary" in note for note in founders.notes)


@pytest.mark.parametrize(
    ("text", "alleles", "cause"),
    [
        (VCF.replace("1|0", "1/0"), 2, "a founder is a haplotype"),
        (FASTA, 3, "the letters are 012"),
        (FASTA + ">blank\nNNNNN\n", 2, "genome 4 has no call"),
    ],
)
def test_what_gives_no_founders_is_refused(text, alleles, cause):
    with pytest.raises(qle.FileFormatError, match=cause):
        qle.read_founders(text.encode(), alleles=alleles)
