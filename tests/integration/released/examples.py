"""One of each public object that can be pickled, what to do next with it, and what it shows."""

import inspect
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

import qlecore as qle

SWEEP = {"x": [0.3, 0.8], "y": [2, 20], "L": 6, "N": 200, "start": "plus", "burn_in": 20}
SWEEP |= {"generations": 30, "workers": 1, "progress": False}
_RATES = {"mu": 0.05, "r": 0.85, "rho": 0.6}
# Memory, cost and wording may change from one release to the next.
_NOT_PROMISED = {"nbytes", "seconds_per_generation", "headline", "reason"}
LINKS = [
    "N=200&seed=3&changes=10:mu:0.02_20:N:50:r:2_30:f:0.1",
    "N=200&start=domains&rho=0",
    "N=200&landscape=random&L=9&landscape_seed=4&start=frequency&p0=0.3",
    "N=50&landscape=one-locus&s=0.2&L=5&start=mutant",
    "N=200&L=12&alleles=4&start=plus&changes=15:mu:0.05",
    "N=200&L=8&alleles=8&landscape=contacts",
]


def ring():
    return qle.Model.ring(L=4, f=0.05, **_RATES)


def rugged():
    return qle.Model.random(L=4, field_sd=0.02, coupling_sd=0.04, seed=1, **_RATES)


def landscape():
    model = rugged()
    names, positions = ["a", "=b", "c d", "é"], [1, 2.5, 4, 9]
    return qle.Landscape(model.fields, model.couplings, names, positions, length=12, caution="few")


def population(**options):
    return going_on(qle.Population(rugged(), N=300, seed=1, start=0.2, **options))


def objects():
    """Return the objects by name. Each that has a future is in mid-run."""
    from qlecore.fitting import fit_power_law
    from qlecore.forecast import Forecast
    from qlecore.prediction import Prediction

    from qlecore.inference.series import MomentPath
    from qlecore.sweeps import averages, measure

    sample = population()
    moments, closure = sample.moments(), qle.closure
    fasta = b">a\nACGA\n>b\nACTA\n>c\nGCTA\n"
    over_time = b"0 90 0 1\n0 10 1 0\n20 70 0 1\n20 30 1 1\n40 40 0 0\n40 60 1 1\n"
    series, alleles = qle.read_series(over_time), qle.read_allele_series(over_time)
    inference = qle.infer_from_genomes(sample.genomes(), **_RATES, seed=1)
    history = qle.History([0, 1], [[0.5] * 4, [0.25] * 4])
    cell = measure(ring(), N=100, seed=1, start="plus", burn_in=5, generations=20)
    while not cell.done:
        cell.advance(10)
    running = {
        "continuous": sample,
        "discrete": population(scheme="discrete", dt=0.5),
        "gaussian": closure.Integrator(rugged(), 0.3),
        "order 3": closure.Integrator(rugged(), 0.3, order=3),
        "mixture": closure.Integrator(rugged(), 0.3, classes=3),
        "uniform mixture": closure.Integrator(ring(), 0.3, classes=3),
        "exact": qle.exact.Integrator(rugged(), 0.3),
        "forecast": Forecast(rugged(), moments),
        "prediction": Prediction(ring(), np.full(4, 0.5)),
        "replicates": qle.fixation.Replicates([population(), population(scheme="discrete")], 1),
        "measurement": measure(ring(), N=100, seed=1, start="plus", burn_in=5, generations=20),
        "time average": qle.averaging.TimeAverage(),
        "moment average": qle.averaging.MomentAverage(rugged()),
        "batch means": averages.BatchMeans(10),
    }
    return {name: going_on(each) for name, each in running.items()} | {
        **_objects_since_0_3(),
        "model": rugged(),
        "moments": moments,
        "state": sample.snapshot(),
        "mixture's moments": closure.evolve(ring(), 5, start=0.3, classes=3),
        "assessment": closure.assess(ring()),
        "ring state": qle.ring.stationary(0.3, 15, rho=0.6, L=6),
        "generating function": qle.ring.generating_function(4),
        "wall": qle.walls.Wall(2.5, 1),
        "power law": fit_power_law(np.array([1, 2, 4]), np.array([[3, 3.2], [6, 6.1], [13, 12]])),
        "result": cell.result(),
        "landscape": landscape(),
        "sequences": qle.read_sequences(fasta),
        "series": series,
        "allele series": alleles,
        "inference": inference,
        "pair": inference.pairs()[0],
        "series inference": qle.infer_from_series(series, **_RATES, N=1000),
        "selection": qle.infer_mpl(alleles, mutation=0),
        "moment path": MomentPath.starting_at(moments),
        "history": history,
        "saved run": qle.SavedRun(population(), history, {"by": "me"}, {}),
        "limits": qle.ReadLimits(genomes=7),
        "breakdown": qle.ClosureBreakdown(3.0, "it grew"),
        "format error": qle.FileFormatError("no such format"),
    }


def with_four_alleles(**rates):
    spreads = {"field_sd": 0.02, "coupling_sd": 0.04, "seed": 1}
    return qle.potts.Model.random(L=3, alleles=4, **spreads, **_RATES | rates)


def _objects_since_0_3():
    dna = qle.Population(with_four_alleles(), N=300, seed=1)
    unequal_rates = with_four_alleles(mu=0.01 * (1 - np.eye(4)) * np.arange(1, 5))
    counts = qle.read_counts(b"time,gag,pol\n0,5/60,30/60\n10,20/80,41/80\n20,50/70,30/70\n")
    alignment = qle.Alignment.from_array(going_on(dna.copy()).genomes(60), alleles=4)
    running = {
        "four alleles": dna,
        "four alleles with a matrix": qle.Population(unequal_rates, N=300, seed=1),
        "closure of four alleles": qle.closure.Integrator(with_four_alleles(), dna.means()),
        "exact with four alleles": qle.exact.Integrator(with_four_alleles(), dna.means()),
        "ensemble": qle.closure.Ensemble(ring(), N=100, paths=3, seed=1),
    }
    return {name: going_on(each) for name, each in running.items()} | {
        "model of four alleles": with_four_alleles(),
        "moments of four alleles": dna.moments(),
        "state of four alleles": dna.snapshot(),
        "band": qle.closure.Band.of(np.arange(6.0).reshape(3, 2)),
        "finite ring": qle.ring.finite(ring(), N=100),
        "phase lines": qle.ring.phase_lines(15, alleles=4, L=6),
        "counts": counts,
        "count inference": qle.infer_from_counts(counts, N=1000),
        "alignment": alignment,
        "alignment inference": qle.infer_from_alignment(alignment),
    }


def replayed(link):
    """Return a checksum of the genomes that a link of the dashboard gives at generation 40."""
    from tests.unit.live.driving import controller_for, play

    return described(play(controller_for(link), 40).population.genomes())


def going_on(value):
    """Move on an object that has a future, and return it."""
    if isinstance(value, qle.averaging.MomentAverage):
        value.add(qle.Moments(mean=np.full(4, 0.5), cov=0.75 * np.eye(4)))
    elif isinstance(value, qle.averaging.TimeAverage):
        for sample in range(10):
            value.add(float(sample))
    elif type(value).__name__ == "Prediction":
        value.advance(3, np.full(4, 0.5))
    elif hasattr(value, "advance"):
        value.advance(3)
    elif hasattr(value, "evolve"):
        value.evolve(3)
    return value


def described(value):
    """Return, as JSON can hold it, all that the public attributes show."""
    if isinstance(value, np.ndarray | np.generic):
        is_long = value.size > 16 and value.dtype.kind in "iu"
        return zlib.crc32(value.tobytes()) if is_long else value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): described(each) for key, each in value.items()}
    if isinstance(value, Sequence) and not hasattr(value, "_fields"):
        return [described(each) for each in value]
    names = [name for name in dir(value) if name[0] != "_" and name not in _NOT_PROMISED]
    shown = {name: getattr(value, name) for name in names}
    shown = {name: each for name, each in shown.items() if not callable(each)}
    for name in {"moments", "genomes", "mean"} & set(names):
        if inspect.ismethod(method := getattr(value, name)):
            shown[name] = method()
    if isinstance(shown.get("model"), qle.Model):  # one model in full is enough
        shown["model"] = {"mu": value.model.mu, "fields": value.model.fields}
    return described(shown)


def described_dataset(dataset):
    return described({name: each.values for name, each in dataset.variables.items()})


def differences(found, recorded, place=""):
    """Yield the places at which `found` lacks or changes something that was recorded."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, each in recorded.items():
            yield from differences(found.get(key, "missing"), each, f"{place}.{key}")
    elif isinstance(recorded, list) and isinstance(found, list) and len(found) == len(recorded):
        for k, each in enumerate(recorded):
            yield from differences(found[k], each, f"{place}[{k}]")
    elif isinstance(recorded, float) and isinstance(found, float):
        if not np.isclose(found, recorded, rtol=1e-7, atol=1e-12, equal_nan=True):
            yield f"{place}: {found} for {recorded}"
    elif found != recorded:
        yield f"{place}: {found} for {recorded}"
