"""The app stands on what Bokeh, Panel and Tornado document. Ruff checks what it calls."""

import importlib
import inspect
import pkgutil
import re

import qleapp.dashboard
import qleapp.server

LIBRARIES = ("bokeh", "panel", "tornado")
# Panel's guide to custom components gives these, though they begin with an underscore.
DOCUMENTED = {"_esm", "_stylesheets", "_importmap", "_handle_msg"}


def our_classes():
    for package in (qleapp.dashboard, qleapp.server):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            members = inspect.getmembers(importlib.import_module(found.name), inspect.isclass)
            yield from (kind for _, kind in members if kind.__module__ == found.name)


def test_nothing_private_is_overridden():
    overridden = set()
    for kind in our_classes():
        theirs = [base for base in kind.__mro__ if base.__module__.startswith(LIBRARIES)]
        written = inspect.getsource(kind)
        overridden |= {
            name
            for name in vars(kind)
            if any(hasattr(base, name) for base in theirs)
            and re.search(rf"def {name}\(|    (\w+, )*{name}( =|[:,])", written)
        }
    assert {name for name in overridden if name[0] == "_" and name[1] != "_"} == DOCUMENTED
    assert "on_message" in overridden
