"""The shape of the source. `make lint` checks which layer may import which."""

import ast
import graphlib
import re
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[2]
APP = ROOT / "app"
PACKAGES = ["qlecore", "app/qleapp"]


@pytest.mark.parametrize("package", PACKAGES)
def test_no_modules_import_one_another_in_a_circle(package):
    """import-linter compares siblings only, and misses a circle through an `__init__.py`."""
    graph = grimp.build_graph((ROOT / package).name, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert any(imports.values())
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, which names the circle


def private_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    imported = []  # the full name, and the name that it has here
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported += [(origin + each.name, each.asname or each.name) for each in node.names]
    ours = [(full, local) for full, local in imported if full.split(".")[0] == "qlecore"]
    roots = {local.split(".")[0] for _, local in ours}
    attributes = [ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)]
    paths = [text for text in attributes if re.fullmatch(r"[\w.]+", text)]
    used = [full for full, _ in ours] + [path for path in paths if path.split(".")[0] in roots]
    return [name for name in used if re.search(r"\._(?!_\w+__)", name)]


def test_the_app_uses_no_private_name():
    found = {str(path): private_names(path.read_text("utf-8")) for path in APP.rglob("*.py")}
    assert found
    assert {path: names for path, names in found.items() if names} == {}
