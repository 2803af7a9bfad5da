import math
import re

import pytest

from tests.support.package_copy import PACKAGE, copy_of_package, edit, printed

TOY = {
    "__init__.py": "",
    "unrelated.py": "NOTE = 1\n",
    "rates/__init__.py": "",
    "rates/constants.py": "DECAY = 2.0\n",
    "rates/equations.py": (
        "from qlecore._compiled.jit import kernel\n"
        "from .constants import (\n    DECAY,\n)\n"
        "@kernel\n"
        "def rate(x):\n    return 1.0 - DECAY * x\n"
    ),
    "stepper.py": (
        "from qlecore._compiled.jit import kernel\n"
        "from qlecore.toy.rates import equations as terms\n"
        "@kernel\n"
        "def step(x):\n    return x + terms.rate(x)\n"
    ),
}


def test_a_kernel_follows_edits_to_what_it_imports_and_to_nothing_else(tmp_path):
    toy = copy_of_package(tmp_path) / "toy"
    (toy / "rates").mkdir(parents=True)
    for name, text in TOY.items():
        (toy / name).write_text(text)

    def result_and_cache_hits():
        code = "print([step(1.0), len(step.stats.cache_hits)])"
        return printed(f"from qlecore.toy.stepper import step; {code}", tmp_path)

    assert result_and_cache_hits() == [0.0, 0]
    edit(toy / "unrelated.py", "1", "2")
    assert result_and_cache_hits() == [0.0, 1]
    edit(toy / "rates/equations.py", "1.0 -", "5.0 -")
    assert result_and_cache_hits() == [4.0, 0]
    edit(toy / "rates/constants.py", "2.0", "3.0")
    assert result_and_cache_hits() == [3.0, 0]


def test_warming_up_leaves_no_part_of_the_continuous_scheme_to_compile():
    code = (
        "import gc; from qlecore import population; from qlecore._compiled import jit; "
        "population.warm_up(); "
        "parts = [each for each in gc.get_objects() if isinstance(each, jit.Part)]; "
        "print([len(parts), sum('address' in vars(part) for part in parts)])"
    )
    defined, compiled = printed(code, PACKAGE.parent)
    assert defined == compiled > 10


@pytest.mark.slow
def test_an_edit_to_the_compiled_equations_changes_the_next_result(tmp_path):
    equations = copy_of_package(tmp_path) / "closure" / "_gaussian" / "rhs.py"
    code = (
        "import qlecore as qle; model = qle.landscapes.model('ring-field', L=3, f=0, h=0.1, mu=0); "
        "print(qle.closure.evolve(model, 5, start=0.0).mean[0])"
    )
    # Under a field alone χ̇ = (1 − χ²)h, so χ = tanh(ht).
    assert printed(code, tmp_path) == pytest.approx(math.tanh(0.5), rel=1e-4)
    edit(equations, "own = (1 - mean[i] * mean[i])", "own = 2 * (1 - mean[i] * mean[i])")
    assert printed(code, tmp_path) == pytest.approx(math.tanh(1.0), rel=1e-4)


def test_no_kernel_is_compiled_past_the_one_module():
    compilers = re.compile(r"\b(njit|(?<!_compiled\.)jit|cfunc|(gu)?vectorize|register_jitable)\b")
    users = [
        path.name for path in PACKAGE.rglob("*.py") if compilers.search(path.read_text("utf-8"))
    ]
    assert users == ["jit.py"]
