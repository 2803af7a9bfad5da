"""Every public name is in the API reference, and says what its arguments are."""

import inspect
import re

import pytest

import qleapp
import qlecore
from tests.integration.manual.pages import ROOT

# The library makes these, so their docstrings describe attributes and not arguments.
RESULTS = {
    *("AlleleSeries", "Assessment", "Check", "GeneratingFunction", "Inference", "Mixture"),
    *("SavedRun", "Selection", "Sequences", "Series", "SeriesInference", "State", "Wall"),
    *("AlleleCounts", "CountInference", "FileFormatError", "Alignment", "AlignmentInference"),
    *("Result", "Table", "CloneMixture"),
}


def callables(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from callables(value)
        elif inspect.isclass(value):
            if name not in RESULTS:
                yield value
            members = (getattr(value, key, None) for key in vars(value) if key[0] != "_")
            yield from (m for m in members if inspect.isfunction(m) or inspect.ismethod(m))
        elif callable(value):
            yield value


def documented_arguments(docstring):
    section = re.search(r"^Args:\n((?: {4}.*\n?)+)", docstring, re.MULTILINE)
    return re.findall(r"^ {4}\**(\w+): \S", section[1], re.MULTILINE) if section else []


@pytest.mark.parametrize(
    "function",
    [*callables(qlecore), *callables(qleapp.plots)],
    ids=lambda function: f"{function.__module__}.{function.__qualname__}",
)
def test_arguments_are_documented(function):
    assert function.__doc__
    arguments = [name for name in inspect.signature(function).parameters if name != "self"]
    assert documented_arguments(inspect.getdoc(function)) == arguments


@pytest.mark.parametrize("package", [qlecore, qleapp])
def test_the_reference_has_every_public_name(package):
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/api/*.rst"))
    listed = re.findall(rf"^\.\. auto\w+:: {package.__name__}\.(\w+)$", pages, re.MULTILINE)
    assert set(listed) == set(package.__all__) - {"__version__"}


def test_the_citation_names_this_version():
    assert f"\nversion: {qlecore.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
