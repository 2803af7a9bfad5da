"""The tutorials run in a real kernel, and find what their text says."""

import pytest

from tests.integration.manual.pages import ROOT
from tests.support.processes import ENVIRONMENT

CLAIMS = {
    "main_result": """
assert closure.error(simulated) < 0.05 and large_r.error(simulated) > 0.5
for y, at, least, most in ((15, 0.5, -0.02, 0.02), (2, 0.9, 0.05, 1), (2, 1.1, 0.03, 1)):
    excess = (runs.closure_overlap - runs.overlap).sel(x=at, y=y).item()
    assert least < excess < most, (y, at, excess)
""",
    "dashboard": """
assert (population.N, population.model.mu) == (5000, 0.014)
assert abs(population.moments().overlap - predicted.overlap) < 0.05
""",
    "sequences_to_landscape": """
assert (result.significant == (truth.couplings != 0)).all()
assert (series.significant == (truth.couplings != 0)).all()
""",
}


def text_of(name):
    return (ROOT / "examples" / f"{name}.ipynb").read_text("utf-8")


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("examples/*.ipynb")))
def test_notebook_runs(name, tmp_path):
    # They take seconds to import, which every process that collects the tests would pay.
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.reads(text_of(name), as_version=4)
    assert not any(cell.outputs for cell in code_cells(notebook)), "clear the outputs"
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[name]))
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=ENVIRONMENT | {"IPYTHONDIR": str(tmp_path)})
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    results = [output.data for output in outputs if output.output_type == "execute_result"]
    assert len(results) >= 3
    assert [data for data in results if "text/html" not in data] == []
