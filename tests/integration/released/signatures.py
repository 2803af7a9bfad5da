"""Public names with their parameters, and whether a later version takes the same calls."""

import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import qlecore

# Each module's names and members at release 0.1.
FIRST_NAMES = json.loads(Path(__file__).with_name("names.json").read_text("utf-8"))["modules"]

# What the manual and the examples name outside any `__all__`.
IN_THE_MANUAL = {
    "qlecore.checks": "array choice flag integer number start_means",
    "qlecore.arrays": "Floats Genomes Ints Words",
    "qlecore.population": "work_per_generation",
    "qleapp.live.frame": "Layer Frame.settings Frame.moments",
    "qleapp.live.settings": "Settings",
    # Of the app's classes, only these members are public.
    "qleapp": "Dashboard.population Dashboard.close Dashboard.add_view Dashboard.from_address "
    "View.applies View.parts View.facts Plot.chart Plot.applies Plot.layers Plot.ranges Plot.note "
    "Plot.tapped Plot.pinned Plot.kept Chart.draw Chart.image Chart.colour_scale Chart.diagonal "
    "Chart.takes_taps",
}


def resolved(path):
    """Return what "module:name.member" names."""
    return pkgutil.resolve_name(path)


def public_paths():
    """Yield "module:name" for every public name of the version that is imported."""
    for module, names in (*FIRST_NAMES.items(), *IN_THE_MANUAL.items()):
        yield from (f"{module}:{name}" for name in names.split())
    found = pkgutil.walk_packages(importlib.import_module("qlecore").__path__, "qlecore.")
    modules = ["qlecore", *(each.name for each in found if "._" not in each.name)]
    for module in (*modules, "qleapp", "qleapp.plots"):
        for name in getattr(importlib.import_module(module), "__all__", ()):
            yield (path := f"{module}:{name}")
            if inspect.isclass(kind := resolved(path)) and module != "qleapp":
                yield from (f"{path}.{member}" for member in _members(kind))


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("qlecore")]
    # Private bases only refuse names that belong elsewhere.
    names = {name for base in ours if "misplaced" not in base.__module__ for name in vars(base)}
    return sorted(name for name in names if not name.startswith("_"))


def app_members():
    """Return the public members of a live object of each class of the app, with their parameters.

    Instances are read, since many of the members are set by the constructors.
    """
    import panel as pn

    import qleapp

    plot = type("Own", (qleapp.Plot,), {"name": "own", "title": "Own"})
    view = type("Own", (qleapp.View,), {"key": "own", "title": "Own", "plots": (plot,)})
    dashboard = qleapp.Dashboard(N=20, L=4, paused=True)
    view = dashboard.add_view(view)
    objects = {"Dashboard": dashboard, "View": view, "Plot": view.own_plots["own"]}
    objects |= {"Chart": qleapp.Chart("x", "y"), "Ranges": qleapp.Ranges()}
    inherited = {*dir(pn.viewable.Viewer), *dir(tuple)}
    members = {
        f"{kind}.{name}": getattr(each, name)
        for kind, each in objects.items()
        for name in dir(each)
        if name[0] != "_" and name not in inherited
    }
    dashboard.close()
    return members


def parameters_of(value):
    """Return parameters as in a `def`, such as ["x", "*", "k=7"], or None if there are none."""
    is_ours = getattr(value, "__module__", "").startswith(("qlecore", "qleapp"))
    if not (is_ours and (inspect.isclass(value) or inspect.isroutine(value))):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception with no constructor of its own
        return None
    written = []
    for each in parameters:
        if each.kind is each.KEYWORD_ONLY and not any(text[0] == "*" for text in written):
            written.append("*")
        written.append(_written(each))
    only_by_position = sum(each.kind is each.POSITIONAL_ONLY for each in parameters)
    if only_by_position:
        written.insert(only_by_position, "/")
    return written


def _written(parameter):
    stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return stars + parameter.name + re.sub(r" at 0x\w+", "", default)


def broken_calls(old, value):
    """Return how calls that fitted the parameters `old` now fail, or mean something else."""
    signature, faults = inspect.signature(value), []
    # A default that is the number of the release goes on being that.
    old = [re.sub(r"^version='[\d.]+'$", f"version={qlecore.__version__!r}", text) for text in old]
    star = next((k for k, text in enumerate(old) if text[0] == "*"), len(old))
    slash = old.index("/") if "/" in old else 0
    named = {text.partition("=")[0]: text for text in old if text[0] not in "*/"}
    positional = [text.partition("=")[0] for text in old[:star] if text != "/"]
    required = [name for name, text in named.items() if name == text]
    more = ["one more"] * any(re.match(r"\*\w", text) for text in old)
    other = {"one_more": None} if any(text.startswith("**") for text in old) else {}

    def bind(by_position, by_keyword, *extra, **others):
        keywords = {name: name for name in by_keyword if name not in by_position}
        try:
            return signature.bind(*by_position, *extra, **keywords, **others).arguments
        except TypeError as error:
            faults.append(str(error))
            return None

    bind(positional[:slash], named)
    bind(positional[:slash], required)
    if (bound := bind(positional, named, *more, **other)) is not None:
        faults += [f"{name} has moved" for name in positional[slash:] if bound.get(name) != name]
    now = {each.name: _written(each) for each in signature.parameters.values()}
    changed = [text for name, text in named.items() if text != name and now.get(name) != text]
    return faults + [f"the default is no longer {text}" for text in changed]
