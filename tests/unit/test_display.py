"""Models, moments and inference results show themselves in a notebook."""

from xml.etree import ElementTree

import numpy as np

import qlecore as qle

RATES = {"mu": 0.05, "r": 1.0, "rho": 0.0}


def shown(value):
    """Return the HTML's tree, which also proves it well formed, and its tables' rows."""
    tree = ElementTree.fromstring(value._repr_html_())
    return tree, [[cell.text for cell in row] for row in tree.iter("tr")]


def test_a_ring_shows_its_ratios_and_its_bonds():
    tree, rows = shown(qle.Model.ring(L=6, f=0.1, **RATES))
    assert ["Ring", "f = 0.1, x = 0.5, y = 5"] in rows
    assert len(list(tree.iter("rect"))) == 12


def test_a_lone_coupling_stays_in_sight_in_a_long_genome():
    couplings = np.zeros((500, 500))
    couplings[3, 498] = couplings[498, 3] = -0.1
    tree, rows = shown(qle.Model(fields=np.zeros(500), couplings=couplings, **RATES))
    assert ["Coupled pairs", "1"] in rows
    assert [(c.get("x"), c.get("y")) for c in tree.iter("rect")] == [("49", "0"), ("0", "49")]


def test_moments_of_one_locus_show_no_map():
    tree, rows = shown(qle.Moments(mean=[0.5], cov=[[0.75]]))
    assert ["Order q", "0.25"] in rows
    assert ["Heterozygosity", "0.375"] in rows
    assert not list(tree.iter("svg"))


def test_an_inference_shows_its_stars_and_keeps_names_as_text():
    table = "<b>x</b>,y\n" + "1,1\n0,0\n" * 300 + "1,0\n0,1\n" * 200
    result = qle.infer_from_genomes(qle.read_sequences(table.encode()), N=10_000, **RATES)
    tree, rows = shown(result)
    assert (rows[1][:2], rows[1][-1]) == (["<b>x</b>", "y"], "*")
    assert result.headline() in [note.text for note in tree.iter("p")]


def test_series_show_their_selection():
    rising = ([0, 25, 50], [[[1], [-1]]] * 3, [[269, 731], [500, 500], [731, 269]])
    header, row = shown(qle.infer_from_series([rising], mu=0, r=0, rho=0, N=10_000))[1]
    assert (header[1], round(float(row[1]), 2), row[-1][-1]) == ("field", 0.02, "*")
    alleles = qle.infer_mpl([([0, 100], [[[0], [1]]] * 2, [[90, 10], [10, 90]])], mutation=0)
    assert shown(alleles)[1][1][2] == "0.0198"
