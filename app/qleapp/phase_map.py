"""The heat map under the phase diagram: the shipped one, and its cells for other parameters."""

from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import h5py
import numpy as np

from qlecore import sweeps
from qlecore.arrays import Floats
from qlecore.sweeps.parameters import build_model

_MAPS = ("overlap", "closure_error", "closure_error_noise")
_PARAMETERS = ("f", "rho", "N", "L", "circular", "start", "burn_in", "generations", "seed")


@dataclass(frozen=True, eq=False)
class PhaseMap:
    """Cell centres x (nx,), even, and y (ny,), even in log y, with values of shape (ny, nx).

    overlap: the simulated q. closure_error: ε, NaN where the closure breaks down.
    closure_error_noise: the ε that sampling noise alone would give.
    """

    x: Floats
    y: Floats
    overlap: Floats
    closure_error: Floats
    closure_error_noise: Floats
    parameters: dict[str, Any]


@cache
def shipped() -> PhaseMap:
    """Return the map that `make phase-map` wrote. All callers share it."""
    source = resources.files("qleapp").joinpath("data", "phase_map.nc")
    # With h5py, since loading xarray would delay the server's first page.
    with source.open("rb") as stream, h5py.File(stream, "r") as file:
        arrays = {name: file[name][...] for name in ("x", "y")}
        arrays |= {name: file[name][..., 0].T.copy() for name in _MAPS}
        parameters = {name: np.asarray(file.attrs[name]).item() for name in _PARAMETERS}
    for array in arrays.values():
        array.flags.writeable = False
    return PhaseMap(**arrays, parameters=parameters | {"circular": bool(parameters["circular"])})


def measure_cell(
    row: int, column: int, *, rho: float, N: int, L: int, **changes: Any
) -> "sweeps.Measurement":
    """Begin the cell at y[row], x[column] with the shipped map's method and seed.

    Call `advance(generations)` until `done`; then `result()` has `overlap` and `closure_error`.
    changes: of other parameters, such as fewer `generations` for a quicker, noisier map.
    """
    from qlecore.sweeps.cells import cell_seed

    grid = shipped()
    values = grid.parameters | changes
    values |= {"x": grid.x[column], "y": grid.y[row], "rho": rho, "L": L}
    return sweeps.measure(
        build_model("ring", values),
        N=N,
        seed=cell_seed(values["seed"], column * len(grid.y) + row),
        **{name: values[name] for name in ("start", "burn_in", "generations")},
    )
