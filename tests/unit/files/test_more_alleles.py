"""Landscapes, genomes and runs with more than two alleles go out and come back."""

import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import qlecore as qle
from qlecore import potts
from qlecore.files.landscapes import check_rows
from tests.unit.files.savings import SAVINGS
from tests.unit.files.test_run_guards import message, rewritten
from tests.unit.files.test_runs import saved_bytes

MATRIX = [[0, 0.01, 0.04], [0.02, 0, 0], [0.03, 0.05, 0]]
TABLE = "i,j,a,b,value\n0,,T,,0.01\n0,1,A,G,0.05\n2,1,C,T,-0.02\n0,,A,,0\n"


def model(alleles, L=4, mu=0.05):
    return potts.Model.random(
        L=L, alleles=alleles, field_sd=0.02, coupling_sd=0.01, mu=mu, r=1, rho=0.5, seed=1
    )


@pytest.mark.parametrize("suffix", ["csv", "tsv", "npz"])
@pytest.mark.parametrize("alleles", [2, 3, 4, 20, 21, 32])
def test_landscapes_come_back(tmp_path, alleles, suffix):
    plain = model(alleles, L=3)
    landscape = qle.Landscape(
        plain.fields, plain.couplings, ["=1+1", "007", "é"], [1, 4, 5], length=9, caution="Doubt."
    )
    qle.write_landscape(tmp_path / f"a.{suffix}", landscape)
    back = qle.read_landscape(tmp_path / f"a.{suffix}")
    assert (back, back.caution, back.alleles, len(back.notes)) == (landscape, "Doubt.", alleles, 1)
    rates = {"mu": 0.05, "r": 1, "rho": 0.5, "circular": True}
    assert back.model(**rates) == plain.replace(gaps=[3, 1, 5], circular=True)


def test_a_model_comes_back_with_a_matrix_of_rates():
    file, original = io.BytesIO(), model(3, mu=MATRIX).replace(gaps=[1, 2, 3])
    qle.write_landscape(file, original)
    assert qle.read_landscape(file.getvalue()).model(mu=MATRIX, r=1, rho=0.5) == original


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_typed_by_hand(saving):
    landscape = qle.read_landscape(SAVINGS[saving](TABLE))
    fields, couplings = np.zeros((3, 4)), np.zeros((3, 3, 4, 4))
    fields[0, 3] = 0.01
    couplings[0, 1, 0, 2] = couplings[1, 0, 2, 0] = 0.05
    couplings[2, 1, 1, 3] = couplings[1, 2, 3, 1] = -0.02
    assert landscape == qle.Landscape(fields, couplings)
    assert "4 alleles, from A to T" in landscape.notes[-1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,0,G,A,1", "line 6: repeats the pair of line 3"),
        ("0,,t,,1", "line 6: repeats the field of line 2"),
        ("1,1,A,C,1", "line 6: two alleles of one locus"),
        ("0,2,A,,1", "line 6: .* not an empty cell"),
        ("0,2,A,X,1", "line 6: .* not 'X'"),
        ("0,2,A,32,1", "line 6: .* not '32'"),
        ("0,2,A,1,1", "line 6: the alleles mix letters and numbers"),
        ("0,4000,A,A,1", "at most 8,192, got 16,004, which would need 6.15 GB"),
    ],
)
def test_bad_rows(row, cause):
    with pytest.raises(qle.FileFormatError, match=cause):
        qle.read_landscape(f"{TABLE}{row}\n".encode())


def test_other_columns_of_alleles_leave_a_two_allele_table_as_it_is():
    landscape = qle.read_landscape(b"i,j,allele_i,allele_j,a,value\n0,1,A,G,x,0.5\n")
    assert landscape == qle.Landscape([0, 0], [[0, 0.5], [0.5, 0]])


def test_columns_a_and_b_were_remarks_in_a_table_that_needs_no_alleles():
    landscape = qle.read_landscape(b"i,j,a,b,value\n0,1,A,G,0.5\n1,,gene 7,,0.1\n")
    assert landscape == qle.Landscape([0, 0.1], [[0, 0.5], [0.5, 0]])
    assert "ignored the columns a and b" in landscape.notes[0]


def test_bad_arrays():
    def archive(**arrays):
        np.savez(file := io.BytesIO(), **arrays)
        return file.getvalue()

    good = model(3)
    assert not qle.read_landscape(archive(J=good.couplings)).fields.any()
    with pytest.raises(qle.FileFormatError, match=r"found \(4, 4, 3, 3\) and \(3, 4\)"):
        qle.read_landscape(archive(J=good.couplings, h=good.fields.T))
    with pytest.raises(qle.FileFormatError, match="at most 10, got 12"):
        qle.read_landscape(archive(J=good.couplings), limits=qle.ReadLimits(loci=5))
    with pytest.raises(qle.FileFormatError, match=r"fields must have shape \(L,\)"):
        qle.read_landscape(archive(J=np.zeros((4, 4)), h=good.fields))


def test_a_table_too_long_to_read_back_is_refused():
    check_rows("a.npz", 10**7)
    with pytest.raises(ValueError, match=r"write it as \.npz"):
        check_rows("a.csv", 10**7)


@pytest.mark.parametrize("alleles", range(2, 33))
def test_genomes_keep_their_numbers(alleles):
    # Neither a letter that is never seen nor a column full of the last one may change them.
    genomes = np.random.default_rng(alleles).integers(alleles, size=(12, 9))
    genomes[:, 0] = genomes[0] = alleles - 1
    for each in (genomes, np.zeros((3, 4), int)):
        qle.write_genomes(file := io.BytesIO(), each, alleles=alleles)
        back = qle.read_alignment(file.getvalue())
        assert (back.genomes.tolist(), back.alleles, back.notes) == (each.tolist(), alleles, ())


def test_a_population_is_written_in_its_own_letters(tmp_path):
    population = qle.Population(model(4), N=3, seed=1, start=np.eye(4)[[3, 0, 1, 2]])
    qle.write_genomes(tmp_path / "a.fasta", population)
    assert (tmp_path / "a.fasta").read_text().startswith(">genome1 alphabet=ACGT\nTACG\n")
    spins = qle.Population(qle.Model.ring(L=3, f=0, mu=0, r=0, rho=0), N=2, start=[1, -1, 1])
    qle.write_genomes(tmp_path / "b.fasta", spins)
    assert (tmp_path / "b.fasta").read_text().startswith(">genome1 plus=A\nATA\n")

    for write, cause in (
        (lambda: qle.write_genomes(tmp_path / "c.csv", population), "more alleles as FASTA"),
        (lambda: qle.write_genomes(tmp_path / "c.fa", population, alleles=5), "population's 4"),
        (lambda: qle.write_genomes(tmp_path / "c.fa", [[0, 4]], alleles=4), "0 to 3, got 4"),
        (lambda: qle.write_genomes(tmp_path / "c.fa", population.genomes()), "two alleles"),
        (lambda: qle.write_series(tmp_path / "c.fa", [0], [population.genomes()]), "two alleles"),
    ):
        with pytest.raises(ValueError, match=cause):
            write()
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    "text",
    [
        ">a\nMK-LE\n>b\nMXWLE\n>c\nMRW-Z\n",
        ">a\nmk.le\n>b\nmxwle\n>c\nmrw.z\n",
        ">a\nMK-LE\n>b\nMXggWLE\n>c\nMRW-Zy\n",
        ">a\nMK..-LE\n>b\nMXggWLE\n>c\nMR.aW-Z\n",
        "# STOCKHOLM 1.0\n#=GF ID x\na/1-4 MK...LE\nb/2-8 MXggWLE\nc/1-5 MR.aW-Z\n//\n",
        "# STOCKHOLM 1.0\na mk.LE\nb MXWLE\nc MRW-Z\n//\n",
    ],
    ids=["FASTA", "lower case", "A3M", "A2M", "Pfam", "masked"],
)
def test_a_protein_has_gaps_and_unknown_letters_and_no_insertions(text):
    alignment = qle.read_alignment(text.encode())
    rows = ["".join((alignment.letters + "?")[k] for k in row) for row in alignment.genomes]
    assert (rows, alignment.alleles) == (["MK-LE", "M?WLE", "MRW-?"], 21)
    assert alignment.notes[-1].startswith("2 of the calls kept are none of")


def test_columns_and_sequences_of_gaps_are_dropped():
    alignment = qle.read_alignment(b">a\nM-E\n>b\nM-L\n>c\nMWE\n>d\n-X-\n")
    assert (alignment.size, alignment.alleles, alignment.names) == (3, 20, ("site1", "site3"))
    assert list(alignment.dropped["over 50% gaps or unknown"]) == ["site2"]
    assert alignment.positions.tolist() == [1, 3]
    assert qle.read_alignment(b">a\nM-E\n>b\nM-L\n>c\nMWE\n", max_missing=0.7).alleles == 21


def test_rna_has_four_alleles():
    assert qle.read_alignment(b">a\nACGU\n>b\nAC-U\n").genomes.tolist() == [
        [0, 1, 2, 3],
        [0, 1, -1, 3],
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a,b\n0,1\n1,1\n", "this is a table, and only an alignment"),
        (b">a alphabet=012\n01\n>b alphabet=ACGT\nAC\n", "two alphabets"),
        (b">a\n012\n", "'2' cannot be part of a sequence"),
    ],
)
def test_what_is_no_alignment(data, cause):
    with pytest.raises(qle.FileFormatError, match=cause):
        qle.read_alignment(data)


def test_a_matrix_of_rates_for_a_number_of_alleles():
    labelled = qle.read_mutation_matrix(b",G,A\nG,0,0.2\nA,0.1,0\n", 4)
    assert (labelled[0, 2], labelled[2, 0], np.count_nonzero(labelled)) == (0.1, 0.2, 2)
    text = "\n".join(",".join(map(str, row)) for row in MATRIX).encode()
    assert qle.read_mutation_matrix(text, 3).tolist() == MATRIX
    with pytest.raises(qle.FileFormatError, match="3 rows, but the data have 2 alleles"):
        qle.read_mutation_matrix(text, 2)


@pytest.mark.parametrize(("alleles", "mu"), [(2, 0.05), (3, MATRIX), (21, 0.05)])
def test_a_run_goes_on_bit_for_bit(alleles, mu):
    population = qle.Population(model(alleles, L=66, mu=mu), N=20, seed=1)
    population.evolve(2)
    history = qle.History([2], [population.means()])
    data = saved_bytes(population, history=history)
    run = qle.load_run(data)
    assert (run.population.model, run.provenance["format_version"]) == (population.model, 3)
    np.testing.assert_array_equal(run.history.means, history.means)

    # The layout that the manual gives to other programs.
    dataset = xr.load_dataset(io.BytesIO(data))
    planes = np.unpackbits(dataset.genomes.values, axis=1, bitorder="little").reshape(20, -1, 128)
    numbers = sum(planes[:, bit, :66] << bit for bit in range(planes.shape[1]))
    np.testing.assert_array_equal(numbers, population.genomes())

    for each in (population, run.population):
        each.evolve(3)
    np.testing.assert_array_equal(run.population.genomes(), population.genomes())


def test_the_kept_run_of_version_3_opens_whole():
    run = qle.load_run(Path(__file__).with_name("run_v3.nc"))
    assert run.population.model == potts.Model.ring(L=5, alleles=3, f=0.03, mu=MATRIX, r=1, rho=0.5)
    assert (run.population.time, run.history.times.tolist()) == (10, [0, 10])
    np.testing.assert_allclose(run.history.means[-1], run.population.means(), atol=1e-7)
    assert run.notes == {"genomes": run.population.genomes().tolist()}


def test_damaged_runs():
    population = qle.Population(model(3, mu=MATRIX), N=2, seed=1)
    good = saved_bytes(population)
    assert "is damaged" in message(rewritten(good, format_version=2))
    assert "lacks 'mu'" in message(rewritten(good, mu=None))
    assert "no negative rate" in message(rewritten(good, mu=-np.ones((3, 3))))
    assert "is damaged: genomes" in message(rewritten(good, genomes=np.ones((2, 16), np.uint8)))
    with pytest.raises(ValueError, match=r"rows of shape \(4, 3\)"):
        saved_bytes(population, history=qle.History([0], np.zeros((1, 4))))
    with pytest.raises(ValueError, match="add up to 1"):
        qle.History([0], np.zeros((1, 4, 3)))
