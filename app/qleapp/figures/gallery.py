"""The figures with their captions, from fresh data or from the data that ship with the app."""

import io
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import holoviews as hv
import jinja2
import xarray as xr

from qleapp.figures import (
    clones,
    coarsening,
    correlations,
    domains,
    errors,
    phases,
    radius,
    scatter,
)
from qleapp.figures.trial_runner import TrialRunner
from qlecore.files import netcdf

FORMAT = netcdf.Format(name="qle-figure", noun="figure's data file", version=1)

_MODULES = dict(
    enumerate((scatter, radius, correlations, phases, domains, coarsening, errors, clones), start=1)
)
_TEXTS = tomllib.loads(resources.files(__package__).joinpath("captions.toml").read_text("utf-8"))
_CHOSEN = "(† Chosen here, not taken from the paper.)"


@dataclass(frozen=True, eq=False)
class Entry:
    """One figure, told from its data."""

    data: xr.Dataset

    @property
    def number(self) -> int:
        return int(self.data.attrs["figure"])

    @property
    def title(self) -> str:
        return title(self.number)

    @property
    def results(self) -> dict[str, Any]:
        """The measured values that the caption quotes."""
        return _MODULES[self.number].results(self.data)

    @property
    def caption(self) -> str:
        """Three paragraphs of plain text: what is drawn, what was found, and the parameters."""
        template = _templates().from_string(_TEXTS[str(self.number)]["caption"])
        text = template.render(self.data.attrs | self.results)
        return "\n\n".join(" ".join(part.split()) for part in f"{text} {_CHOSEN}".split("\n\n"))

    @property
    def settings(self) -> dict[str, Any]:
        """The parameters of a live run that shows the same thing."""
        return _MODULES[self.number].settings(self.data)

    def plots(self) -> list[hv.Overlay]:
        """Return the panels, newly made, so that no two pages share one."""
        return _MODULES[self.number].plots(self.data)


def title(number: int) -> str:
    return _TEXTS[str(number)]["title"]


def file_name(number: int) -> str:
    return f"figure{number}.nc"


def compute(number: int, runner: TrialRunner) -> Entry:
    data = _MODULES[number].compute(runner)
    run = {"figure": number, "seed": runner.seed, "quick": int(runner.quick)}
    return Entry(data.assign_attrs(FORMAT.header() | run))


@cache
def shipped() -> list[Entry]:
    """Return the figures from the data in `qleapp/data/figures`. All callers share them."""
    folder = resources.files("qleapp").joinpath("data", "figures")
    files = (io.BytesIO(folder.joinpath(file_name(number)).read_bytes()) for number in _MODULES)
    return [Entry(xr.load_dataset(file, engine="h5netcdf")) for file in files]


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "commas": "{:,}".format,
        "percent": "{:.1%}".format,
        "digits": lambda value, count=2: f"{value:.{count}g}",
    }
    return environment
