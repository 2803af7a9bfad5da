"""The simulator at the far ends of the dashboard's sliders."""

from benchmarks.timing import cpu_seconds, milliseconds, show
from benchmarks.workloads import Workload, ring
from qlecore import Model
from qlecore.population import work_per_generation


def _random(L: int, spread: float, mu: float, r: float) -> Model:
    return Model.random(L=L, field_sd=0.01, coupling_sd=spread, mu=mu, r=r, rho=0.6, seed=1)


_CASES = (
    Workload("ring at the defaults", ring(50, 0.0084), 100),
    Workload("ring, f = 0.2", Model.ring(L=64, f=0.2, mu=0.2, r=5, rho=0.6), 1_000_000),
    Workload("ring, f = 0.2", Model.ring(L=512, f=0.2, mu=0.2, r=5, rho=0.6), 125_000),
    Workload("additive", _random(512, 0.0, 0.08, 0.85), 10_000),
    Workload("random, Δf = 0.02", _random(50, 0.02, 0.08, 0.85), 10_000),
    Workload("random, Δf = 0.1", _random(512, 0.1, 0.2, 5), 10_000),
)


def main() -> None:
    rows = []
    for case in _CASES:
        model = case.model
        (seconds,) = cpu_seconds(case.population().evolve)
        times = map(milliseconds, (seconds, work_per_generation(model, case.N)))
        rows.append([case.name, f"{case.N:,}", model.L, model.mu, model.r, *times])
    show(["Landscape", "N", "L", "μ", "r", "A generation", "Estimate"], rows)
