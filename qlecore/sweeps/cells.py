"""The unit of work that a sweep hands to a worker."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from qlecore._version import __version__
from qlecore.landscapes import start_means
from qlecore.potts.kinds import AnyModel
from qlecore.sweeps import prediction
from qlecore.sweeps.measurement import Measurement, measure
from qlecore.sweeps.parameters import Record, Values, build_model

_MEASURE_OPTIONS = ("N", "start", "burn_in", "generations", "scheme")


@dataclass(frozen=True)
class Cell:
    """Everything that decides the numbers of one cell, wherever it runs."""

    index: int
    landscape: str | AnyModel
    values: Values
    seed: int
    closure: bool
    version: str = __version__
    order: int = 2
    classes: int | None = None
    drift: bool = False
    window: int | None = None

    def begin(self) -> Measurement:
        options = {name: self.values[name] for name in _MEASURE_OPTIONS}
        if options["scheme"] == "discrete":
            options["dt"] = self.values["dt"]
        model = build_model(self.landscape, self.values)
        return measure(
            model,
            seed=self.seed,
            closure=self.closure,
            order=self.order,
            classes=self.classes,
            window=self.window,
            **options,
        )

    def with_drift(self) -> Record:
        model = build_model(self.landscape, self.values)
        start = start_means(self.values["start"], model.L)
        sizes = {name: self.values[name] for name in ("N", "burn_in", "generations")}
        return prediction.with_drift(model, start=start, seed=self.seed, **sizes)


def run_cell(cell: Cell) -> tuple[int, Record]:
    """Return the cell's index and results."""
    if cell.version != __version__:
        raise ValueError(
            f"a worker has qlecore {__version__} and the sweep has {cell.version}; "
            "install the same version everywhere"
        )
    measurement = cell.begin()
    # One thread: other cells fill the other cores, and sums must not depend on the machine's size.
    with threadpool_limits(1):
        results = vars(measurement.result()) | (cell.with_drift() if cell.drift else {})
    return cell.index, {
        name: np.asarray(value).tolist() for name, value in results.items() if value is not None
    }


def cell_seed(seed: int, index: int) -> int:
    """Return the seed of a sweep's cell, in 53 bits so that it survives as a float."""
    return int(np.random.SeedSequence(seed, spawn_key=(index,)).generate_state(1, "u8")[0]) >> 11
