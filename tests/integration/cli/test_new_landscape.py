"""A landscape is one entry in one file."""

import pytest

from tests.integration.cli.running import refusal, run_json
from tests.support.package_copy import copy_of_package, edit, printed

ENTRY = """
    "steps": NamedLandscape(
        label="Steps",
        doc="The first few loci are favoured.",
        parameters=(
            Parameter(name="favoured", label="Loci", symbol="", doc="", default=1, slider=(0, 3)),
        ),
        build=lambda L, favoured, **rest: Model(
            fields=1.0 * (np.arange(L) < favoured), couplings=np.zeros((L, L)), **rest
        ),
    ),
"""
# The commands run as far as their models, since the copy has no compiled code.
PROGRAM = """
import json
from qleapp.cli import main, simulate, sweep
from qlecore import landscapes
from qlecore.sweeps.grid import Grid
from qlecore.sweeps.parameters import build_model

def show_run(model, **options):
    fields["simulate"] = model.fields.tolist()
    raise SystemExit

def show_sweep(landscape, L, favoured, **options):
    grid = Grid(landscape, {"L": L, "favoured": favoured}, replicates=1, closure=False)
    fields["sweep"] = [build_model(landscape, point).fields.tolist() for point in grid.points]
    raise SystemExit

fields = {"library": landscapes.model("steps", L=3).fields.tolist()}
simulate.qle.Population, sweep.sweeps.sweep = show_run, show_sweep
for line in ("simulate --favoured 2", "sweep --favoured 0,3"):
    try:
        main([*line.split(), "--landscape", "steps", "--L", "3"])
    except SystemExit:
        pass
print(json.dumps(fields))
"""


def test_a_new_entry_with_a_new_parameter_needs_no_other_edit(tmp_path):
    table = "LANDSCAPES: Mapping[str, NamedLandscape] = {"
    edit(copy_of_package(tmp_path) / "landscapes.py", table, table + ENTRY)
    assert printed(PROGRAM, tmp_path) == {
        "library": [1, 0, 0],
        "simulate": [1, 1, 0],
        "sweep": [[0, 0, 0], [1, 1, 1]],
    }


def test_a_field_alone_gives_the_balance_of_mutation_and_selection():
    result = run_json("closure --landscape ring-field --L 4 --f 0 --h -0.04 --mu 0.03")
    assert result["mean"] == pytest.approx([(0.05 - 0.03) / -0.04] * 4)  # (√(μ² + h²) − μ)/h


def test_the_chain_takes_x_and_leaves_its_ends_free():
    result = run_json(
        "simulate --landscape chain --L 5 --f 0.1 --x 0.5 --start plus --generations 0"
    )
    assert (result["mu"], result["circular"]) == (0.05, False)
    assert result["fitness"] == pytest.approx(0.4)
    assert "--h does not apply to the chain landscape" in refusal("closure --landscape chain --h 1")
