"""A landscape with standard errors, from a sample of genomes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qlecore import checks
from qlecore.arrays import Floats
from qlecore.files.landscapes import Landscape
from qlecore.files.sequences import Sequences
from qlecore.files.sequences.calls import numbered_site
from qlecore.files.sequences.writing import checked_genomes
from qlecore.inference import cautions
from qlecore.inference.equations import WELL_CONDITIONED, Equations
from qlecore.inference.from_moments import METHODS, check_rates, check_variation
from qlecore.inference.regularisation import damping_for, shrink, with_enough_damping
from qlecore.inference.result import Inference
from qlecore.inference.sample import Sample
from qlecore.moments import Moments

MIN_GENOMES = 10
MAX_SITES = 1000
RESAMPLES = 100

Progress = Callable[[int, int], object]


def infer_from_genomes(
    genomes: Sequences | ArrayLike | Sequence[ArrayLike],
    *,
    mu: float,
    r: float,
    rho: float,
    circular: bool = False,
    method: str = "closure",
    positions: ArrayLike | None = None,
    length: float | None = None,
    regularise: bool = True,
    resamples: int = RESAMPLES,
    seed: int = 0,
    progress: Progress | None = None,
) -> Inference:
    """Infer the landscape, with standard errors from a jackknife over groups of genomes.

    genomes: the result of `read_sequences`, an (n, L) array of ±1, or a list of such snapshots.
    method: as for `infer`. rho: per unit of position.
    positions, length: of the L loci and of a circular chromosome, in place of the data's own.
    resamples, seed: into how many random groups the genomes fall; each is left out once.
    progress: called with (done, total) at each solve; what it raises ends the work.

    >>> genomes = [[1, 1]] * 300 + [[1, -1], [-1, 1]] * 200 + [[-1, -1]] * 300
    >>> best = infer_from_genomes(genomes, mu=0.05, r=1.0, rho=0.0).pairs(1)[0]
    >>> round(best.coupling, 3), round(best.error, 2)
    (0.146, 0.02)
    """
    checks.choice("method", method, METHODS)
    regularise = checks.flag("regularise", regularise)
    resamples = checks.integer("resamples", resamples, 10, 10_000)
    seed = checks.integer("seed", seed)
    sequences = genomes if isinstance(genomes, Sequences) else _from_arrays(genomes)
    _check_size(sequences)
    L = sequences.L
    if positions is not None:
        positions = checks.array("positions", positions, (L,))
        sequences = replace(sequences, positions=positions, length=None, unit="unit of position")
    length = sequences.length if length is None else length
    flat = Landscape(
        np.zeros(L), np.zeros((L, L)), sequences.names, sequences.positions, length=length
    )
    rates = flat.model(mu=mu, r=r, rho=rho, circular=circular)
    check_rates(rates)
    sample = Sample(sequences.snapshots)
    check_variation(sample.cov)
    resamples = min(resamples, sample.size)
    report = progress or (lambda done, total: None)
    usual_damping = damping_for(L, sample.free_size) if regularise else 0.0

    def solve(damping: float) -> Inference:
        report(0, resamples)
        equations = Equations(sample.mean, sample.cov, rates, method, damping)
        couplings = (
            equations.couplings(iterations=WELL_CONDITIONED)
            if regularise
            else equations.couplings()
        )
        field_spread, coupling_spread = _Jackknife(), _Jackknife()
        for done, (mean, cov) in enumerate(sample.leaving_out(resamples, seed), 1):
            partial = Equations(mean, cov, rates, method, damping)
            partial_couplings = partial.couplings(near=couplings)
            coupling_spread.add(partial_couplings)
            field_spread.add(partial.fields(partial_couplings))
            report(done, resamples)
        # Two rare alleles that never meet look certain in every resample, though they are not.
        counts = np.maximum(sample.pair_counts, 1)
        errors = np.maximum(coupling_spread.errors(), equations.chance_errors(couplings, counts))
        best = shrink(couplings, errors) if regularise else couplings
        landscape = replace(flat, fields=equations.fields(best), couplings=best)
        result = Inference(
            method=method,
            landscape=landscape,
            model=rates.replace(fields=landscape.fields, couplings=best),
            couplings=couplings,
            coupling_errors=errors,
            fields=equations.fields(couplings),
            field_errors=field_spread.errors(),
            resamples=resamples,
            sequences=sequences,
            moments=Moments(sample.mean, sample.cov),
            warnings=(),
            assumptions=cautions.assumptions(sequences, rates),
        )
        warnings = cautions.warnings_about(result, steadied=damping > usual_damping)
        return replace(result, warnings=warnings)

    return with_enough_damping(solve, usual_damping) if regularise else solve(0.0)


class _Jackknife:
    """Gathers estimates that each leave out one group, without keeping them (Welford's update)."""

    def __init__(self) -> None:
        self._count = 0
        self._mean = self._squares = np.zeros(())

    def add(self, estimate: Floats) -> None:
        self._count += 1
        change = estimate - self._mean
        self._mean = self._mean + change / self._count
        self._squares = self._squares + change * (estimate - self._mean)

    def errors(self) -> Floats:
        return np.sqrt(np.abs(self._squares) * (self._count - 1) / self._count)


def _from_arrays(genomes: ArrayLike | Sequence[ArrayLike]) -> Sequences:
    listed = isinstance(genomes, list | tuple) and len(genomes) > 0 and np.ndim(genomes[0]) == 2
    stacked = isinstance(genomes, np.ndarray) and genomes.ndim == 3 and len(genomes) > 0
    parts = list(genomes) if listed or stacked else [genomes]  # type: ignore[arg-type]
    snapshots = tuple(checked_genomes(part).astype(np.int8, copy=False) for part in parts)  # type: ignore[arg-type]
    widths = sorted({snapshot.shape[1] for snapshot in snapshots})
    if len(widths) > 1:
        raise ValueError(f"genomes must have the same loci in every snapshot, got {widths} loci")
    L = widths[0]
    return Sequences(
        snapshots=snapshots,
        names=tuple(map(numbered_site, range(L))),
        positions=np.arange(1.0, L + 1),
        alleles=(("1", "-1"),) * L,
        unit="locus",
        length=L,
        kind="array",
        sites_read=L,
        dropped={},
        notes=(),
    )


def _check_size(sequences: Sequences) -> None:
    size, files = sequences.size, len(sequences.snapshots)
    if size < MIN_GENOMES:
        raise ValueError(
            f"{size} genomes of {sequences.sites_read:,} sites are too few to infer from: it takes "
            f"at least {MIN_GENOMES}, and hundreds or thousands to see a coupling"
        )
    if size - files + 1 < MIN_GENOMES:
        raise ValueError(
            f"{size:,} genomes in {files:,} snapshots are too few in each: correlations are "
            "measured within a snapshot, so put genomes sampled together in one file"
        )
    if sequences.L < 2:
        reasons = "; ".join(f"{why}: {len(sites):,}" for why, sites in sequences.dropped.items())
        raise ValueError(
            f"inference needs at least 2 sites that vary, got {sequences.L} of "
            f"{sequences.sites_read:,}" + (f" ({reasons})" if reasons else "")
        )
    if sequences.L > MAX_SITES:
        raise ValueError(
            f"{sequences.L:,} sites are more than the limit of {MAX_SITES:,} for inference; raise "
            "the least minor allele frequency (--min-frequency) or take a shorter region"
        )
