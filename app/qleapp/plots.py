"""The usual plots, one call each, as HoloViews objects.

In a notebook, first run `holoviews.extension("bokeh", inline=True)`. Elsewhere,
`holoviews.save(plot, "plot.html", resources="inline")` writes a page. Measurements are points and
theories are lines. The axes are in the paper's terms, and loci count from 0.
"""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import Category10_10
from numpy.typing import ArrayLike

from qleapp import palette
from qleapp.figures import style
from qleapp.inference import marks
from qleapp.inference.graphics import along_genome
from qlecore import (
    AlignmentInference,
    CountInference,
    History,
    Inference,
    Landscape,
    Model,
    Moments,
    SeriesInference,
    checks,
    potts,
    ring,
)
from qlecore.alphabet import SPINS
from qlecore.closure import Band, Ensemble

__all__ = [
    "allele_means",
    "contacts",
    "correlations",
    "couplings",
    "history",
    "order",
    "pairs",
    "recovery",
    "scan",
    "trajectories",
    "transition",
]

_THEORY_COLOURS = (palette.THEORY, palette.WINDOW, palette.LARGE_R, palette.PAPER)
_CONTACT = "#c9ced3"
_SIZE = {"responsive": False, "frame_width": 420, "frame_height": 260}


def allele_means(simulated: Moments, /, **theories: Moments) -> hv.Overlay:
    """Plot χ_i along the genome.

    Args:
        simulated: A population's moments.
        **theories: Predictions for the same L loci. Each keyword is a name in the legend.

    Raises:
        ValueError: An argument is no `Moments`, or has another number of loci.
    """
    lines = [
        style.line(np.arange(len(theory.mean)), theory.mean, colour, name)
        for name, theory, colour in _named(simulated, theories)
    ]
    dots = _measured(np.arange(len(simulated.mean)), simulated.mean)
    return _panel([*lines, dots], "Locus i", "Allele mean χᵢ", ylim=(-1.05, 1.05))


def correlations(simulated: Moments, /, **theories: Moments) -> hv.Overlay:
    """Plot χ(d) around the ring, for distances d from 1 to L // 2.

    Args:
        simulated: A population's moments.
        **theories: Predictions for the same L loci. Each keyword is a name in the legend.

    Raises:
        ValueError: An argument is no `Moments`, or has another number of loci.
    """
    named = list(_named(simulated, theories))
    d = np.arange(1, len(simulated.mean) // 2 + 1)
    lines = [style.line(d, each.by_distance()[1:], colour, name) for name, each, colour in named]
    dots = _measured(d, simulated.by_distance()[1:])
    return _panel([*lines, dots], "Distance d (loci)", "Correlation χ(d)")


def pairs(simulated: Moments, /, **theories: Moments) -> hv.Overlay:
    """Plot each predicted χ_ij against the simulated one. A right theory lies on the diagonal.

    Args:
        simulated: A population's moments.
        **theories: One or more predictions for the same L loci. The legend gives each one's
            keyword and its error ε.

    Raises:
        ValueError: There is no theory, or an argument is no `Moments` of L loci.
    """
    if not theories:
        raise ValueError("give a theory to compare with, as in pairs(simulated, closure=predicted)")
    dots = [
        style.points(
            _upper(simulated.cov),
            _upper(theory.cov),
            colour,
            label=f"{name}, ε = {theory.error(simulated):.2g}",
            size=6,
        )
        for name, theory, colour in _named(simulated, theories)
    ]
    return _panel([_diagonal(_upper(simulated.cov)), *dots], "Simulated χᵢⱼ", "Predicted χᵢⱼ")


def history(run: History, /) -> hv.QuadMesh:
    """Plot χ_i as a colour, along the genome and through time, which shows the domains.

    Args:
        run: The allele means at two or more times, as `History(times, means)`.

    Raises:
        ValueError: It is no `History`, or has fewer than two times.
    """
    if len(_checked("run", run, History).times) < 2:
        raise ValueError(f"run must have at least 2 times, got {len(run.times)}")
    data = np.arange(run.means.shape[1]), run.times, run.means
    return _coloured(hv.QuadMesh(data, ["Locus i", "Generation"], "χᵢ"), 1.0)


def order(paths: Ensemble, /, *runs: History, generations: float | None = None) -> hv.Overlay:
    """Plot q against time: the mean and the 90% band of the closure with drift, and any runs.

    Args:
        paths: At the plot's first generation. It is left as it is.
        *runs: The allele means of simulated populations, each as `History(times, means)`.
        generations: How far to predict; by default to the end of the runs.

    Raises:
        ValueError: An argument is of another kind, or there is no time to cover.
    """
    paths = _checked("paths", paths, Ensemble).copy()
    last = max((_checked("runs", run, History).times.max(initial=0) for run in runs), default=0)
    span = last - paths.time if generations is None else generations
    span = checks.number("generations", span, 0, above=True)
    times, overlaps = paths.time + np.linspace(0, span, 101), [paths.overlaps]
    for step in np.diff(times):
        paths.evolve(step)
        overlaps.append(paths.overlaps)
    band = Band.of(np.transpose(overlaps))
    shade = hv.Area((times, band.lower, band.upper), vdims=["y", "upper"], label="90% of paths")
    layers = [
        shade.opts(color=palette.BAND, alpha=0.3, line_alpha=0, backend="bokeh"),
        style.line(times, band.mean, palette.BAND, f"closure at N = {paths.N:,}"),
    ]
    for number, run in enumerate(runs):
        simulated = run.times, np.mean(run.means**2, axis=1), palette.SIMULATION
        layers.append(style.points(*simulated, label="" if number else "simulation", size=4))
    return _panel(layers, "Generation", "Order q")


def transition(
    x: ArrayLike,
    overlap: ArrayLike,
    *,
    y: float,
    rho: float,
    N: int | None = None,
    f: float | None = None,
    L: int | None = None,
) -> hv.Overlay:
    """Plot the ring's simulated order q against x, beside the closure and the window closure.

    Args:
        x: The values of μ/f that were simulated, shape (n,).
        overlap: The q found at each, shape (n,).
        y: r/(2f) in those runs.
        rho: Their linkage, 0 to 1.
        N: Their population size, to add the stationary ring at that N. It needs the next two.
        f: Their coupling, per generation.
        L: Their number of loci.

    Raises:
        ValueError: The shapes differ, or a value is out of range.
    """
    x = checks.array("x", x)
    if x.ndim != 1 or not len(x):
        raise ValueError(f"x must have shape (n,) with n at least 1, got {x.shape}")
    dots = _measured(x, checks.array("overlap", overlap, x.shape))
    grid = np.linspace(x.min(), x.max(), 60)
    lines = [
        style.line(
            grid, [ring.stationary(at, y, rho=rho, method=method).overlap for at in grid], *look
        )
        for method, *look in (
            ("closure", palette.THEORY, "closure"),
            ("window", palette.WINDOW, "window closure"),
        )
    ]
    if (N, f, L) != (None, None, None):
        if N is None or f is None or L is None:
            raise ValueError(f"give N, f and L together, got N = {N}, f = {f} and L = {L}")
        f, grid = checks.number("f", f, 0, above=True), grid[grid > 0]
        models = (Model.ring(L=L, f=f, mu=at * f, r=2 * f * y, rho=rho) for at in grid)
        finite = [ring.finite(model, N=N).overlap for model in models]
        lines.append(style.line(grid, finite, palette.BAND, f"N = {N:,}"))
    return _panel([*lines, dots], "x = μ/f", "Order q", title=f"y = {y:g}, ρ = {rho:g}")


def couplings(landscape: Model | Landscape | Inference, /) -> hv.Image:
    """Plot the matrix f_ij as a colour.

    Args:
        landscape: A model, a landscape, or an inference, whose estimates are shown.

    Raises:
        ValueError: It is none of those.
    """
    matrix = _checked("landscape", landscape, Model, Landscape, Inference).couplings
    cells, side, largest = marks.coupling_image(matrix, most_cells=len(matrix))
    bounds = -0.5, -0.5, side - 0.5, side - 0.5
    return _coloured(
        hv.Image(cells[::-1], ["Locus j", "Locus i"], "fᵢⱼ", bounds=bounds), largest
    ).opts(frame_width=_SIZE["frame_height"], backend="bokeh")


def recovery(result: Inference, truth: Model | Landscape, /) -> hv.Overlay:
    """Plot the inferred couplings, with one standard error, against the true ones.

    Args:
        result: From `infer_from_genomes` or `infer_from_series`.
        truth: What was simulated, with the same L loci and the same + alleles.

    Raises:
        ValueError: An argument is of another kind, or the two differ in L, as when the reader
            dropped sites.
    """
    found = _checked("result", result, Inference).couplings
    if (L := _checked("truth", truth, Model, Landscape).L) != len(found):
        raise ValueError(f"truth must have the result's {len(found)} loci, got {L}")
    x, y, errors, starred = map(
        _upper, (truth.couplings, found, result.coupling_errors, result.significant)
    )
    bars = hv.Segments((x, y - errors, x, y + errors), ["x", "y", "x1", "y1"])
    layers = [
        _diagonal(x),
        bars.opts(color=palette.GUIDE, show_legend=False, backend="bokeh"),
        style.points(x[starred], y[starred], palette.SIMULATION, label="significant"),
        style.points(x[~starred], y[~starred], palette.GUIDE, label="not significant", hollow=True),
    ]
    return _panel(layers, "True coupling fᵢⱼ", "Inferred coupling")


def contacts(
    result: AlignmentInference,
    truth: potts.Model | ArrayLike | None = None,
    /,
    *,
    count: int | None = None,
) -> hv.Overlay:
    """Plot a contact map: the best pairs above the diagonal, and DCA's below it.

    The axes are the alignment's columns, which count from 1.

    Args:
        result: From `infer_from_alignment`.
        truth: What was simulated, or a boolean matrix of known contacts, with a row and a column
            for each column of the alignment as read.
        count: How many pairs to show; by default one for each site.

    Raises:
        ValueError: An argument is of another kind, or the truth has another size.
    """
    columns = _checked("result", result, AlignmentInference).alignment.sites_read
    count = result.best_count if count is None else checks.integer("count", count, 1)
    found, wanted = marks.contact_layers(result, count), marks.contact_marks(result.method, columns)
    ends = (0, columns + 1)
    layers = [style.guide(ends, ends)]
    if truth is not None:
        known = truth.couplings.any(axis=(2, 3)) if isinstance(truth, potts.Model) else truth
        touching = checks.array("truth", known, (columns, columns))
        if not np.isin(touching, (0, 1)).all():
            raise ValueError("truth must hold only True and False, as `distances < 8` does")
        x, y = np.add(np.nonzero(touching + touching.T), 1)
        size = 1.7 * wanted[0].style["size"]
        layers.append(style.points(x, y, _CONTACT, "square", "contact", size=size))
    layers += [_element(mark, found[mark.layer]) for mark in wanted]
    square = {"frame_height": _SIZE["frame_width"], "xlim": ends, "ylim": ends}
    return _panel(layers, "Alignment column", "Alignment column", **square)


def trajectories(result: SeriesInference, /, *, replicate: int = 0, count: int = 6) -> hv.Overlay:
    """Plot sampled allele frequencies, and as lines those that the inferred landscape predicts.

    Args:
        result: From `infer_from_series`.
        replicate: Its number, from 0.
        count: How many sites to show, 1 to 10: those whose frequency moves most.

    Raises:
        ValueError: An argument is out of range, or the prediction would take too long.
    """
    count = checks.integer("count", count, 1, len(Category10_10))
    times, predicted = _checked("result", result, SeriesInference).predicted(replicate)
    own = result.timing.replicates == replicate
    observed = result.observed[own]
    moves = np.fmax.reduce(observed) - np.fmin.reduce(observed)
    sites = np.argsort(-moves)[:count]
    samples = result.timing.times[own], observed[:, sites]
    columns = marks.trajectory_layers(samples, (times, predicted[:, sites]))
    names, looks = (
        [result.sequences.names[k] for k in sites],
        [(c, "circle") for c in Category10_10],
    )
    layers = [_element(mark, columns[mark.layer]) for mark in marks.trajectory_marks(names, looks)]
    return _panel(layers, "Generation", "Frequency of the + allele", ylim=(0, 1))


def scan(result: CountInference, /) -> hv.Overlay:
    """Plot the evidence for selection along the genome, with the chromosomes end to end.

    Sites above the dashed line earn a star. Of sites that would cover each other, only the
    strongest is drawn.

    Args:
        result: From `infer_from_counts`.

    Raises:
        ValueError: It is of another kind.
    """
    graphic = along_genome(_checked("result", result, CountInference))
    layers = []
    for glyph, layer, label, look in graphic.marks:
        if columns := graphic.layers.get(layer):
            x, y = columns["position"], columns["z"]
            if glyph == "line":
                layers.append(style.guide(x, y))
            else:
                shape = look["color"], look.get("marker", "circle"), label or ""
                layers.append(style.points(x, y, *shape, size=look["size"]))
    ticks = {"xticks": list(graphic.x_ticks.items())} if graphic.x_ticks else {}
    return _panel(layers, graphic.x_label, graphic.y_label, ylim=graphic.y_range, **ticks)


def _element(mark: marks.Mark, columns: marks.Columns) -> hv.Element:
    look = mark.style
    data = columns[look["x"]], columns[look["y"]], look["color"]
    if not mark.label:
        return style.line(*data)
    return style.points(*data, look["marker"], mark.label, size=look["size"] + 1)  # a larger plot


def _checked(name: str, value: Any, *kinds: type) -> Any:
    if getattr(value, "alphabet", SPINS) != SPINS:
        raise ValueError(
            f"{name} must have two alleles as ±1 for this plot, not those of a potts.Model"
        )
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ValueError(f"{name} must be of type {wanted}, got {type(value).__name__}")
    return value


def _named(
    simulated: Moments, theories: Mapping[str, Moments]
) -> Iterator[tuple[str, Moments, str]]:
    """Yield each theory with its name in the legend and its colour."""
    L = len(_checked("simulated", simulated, Moments).mean)
    for (name, theory), colour in zip(theories.items(), cycle(_THEORY_COLOURS)):
        if len(_checked(name, theory, Moments).mean) != L:
            raise ValueError(f"{name} must have {L} loci, got {len(theory.mean)}")
        yield name.replace("_", " "), theory, colour


def _upper(matrix: np.ndarray) -> np.ndarray:
    return matrix[np.triu_indices(len(matrix), 1)]


def _measured(x: ArrayLike, y: ArrayLike) -> hv.Scatter:
    return style.points(x, y, palette.SIMULATION, label="simulation", size=7)


def _diagonal(values: np.ndarray) -> hv.Curve:
    ends = [values.min(initial=0), values.max(initial=0)]
    return style.guide(ends, ends)


def _panel(layers: list[Any], xlabel: str, ylabel: str, **options: Any) -> hv.Overlay:
    return style.panel(layers, xlabel, ylabel, legend_cols=3, padding=0.04, **_SIZE | options)


def _coloured(matrix: Any, largest: float) -> Any:
    return matrix.opts(
        cmap=marks.COUPLING_COLOURS,
        clim=(-largest, largest),
        colorbar=True,
        clabel=matrix.vdims[0].label,
        tools=["hover"],
        active_tools=[],
        shared_axes=False,
        backend="bokeh",
        **_SIZE,
    )
