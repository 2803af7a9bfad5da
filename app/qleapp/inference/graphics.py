"""The plots of each method's results, as plain values that both the page and the report draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import qlecore as qle
from qleapp import palette
from qleapp.inference import marks, scan
from qleapp.inference.marks import Columns, Mark
from qlecore.arrays import Floats
from qlecore.data.series import Timing

# The page has a place for the graphics of these names, and says these titles to screen readers.
# Any other graphic shows only in the report.
ON_THE_PAGE = {
    "scan": "Evidence for selection along the genome",
    "trajectories": "Observed and predicted allele frequencies",
    "coefficients": "Selection coefficients",
    "contacts": "The best pairs, beside those of DCA",
}
COUPLING_MAP = "coupling_map"

_MOST_COEFFICIENTS = 2000
_MOST_INTERVALS = 200
_LEAST_DEPTH, _FEWEST_POINTS = 40, 8  # of a trajectory of counts
_MOST_SCORES = 20_000
_LOWEST_COUNT = 0.3  # on the logarithmic axis of a histogram
_RINGS = "Blue favours having both + alleles or neither. A ring marks a pair that stands out."


@dataclass(frozen=True, kw_only=True, eq=False)
class Graphic:
    """One plot. A mark whose layer is missing is not drawn."""

    name: str
    title: str  # in the report
    caption: str
    x_label: str
    y_label: str
    marks: Sequence[Mark] = ()
    layers: Mapping[str, Columns] = field(default_factory=dict)
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    y_is_log: bool = False
    # None leaves the ticks to Bokeh, and an empty mapping puts them at whole numbers.
    x_ticks: Mapping[float, str] | None = None
    tooltips: Sequence[tuple[str, str]] = ()  # in the report, where the page has its own
    series: Mapping[str, str] = field(
        default_factory=dict
    )  # layers' names in CSV, if not the usual
    # What CSV holds in place of the layers, if those are thinned or moved for drawing.
    table: Callable[[], Mapping[str, Columns]] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class CouplingMap(Graphic):
    """The report shows the estimates, and the page the landscape that it offers to simulate."""

    estimates: Floats
    significant: np.ndarray
    landscape: Floats


def _coupling_map(result: "qle.Inference", caption: str) -> Graphic:
    sites, axis = (0.5, result.landscape.L + 0.5), "Site, among those kept"
    return CouplingMap(
        name=COUPLING_MAP,
        title="Couplings",
        caption=caption,
        x_label=axis,
        y_label=axis,
        x_range=sites,
        y_range=sites,
        estimates=result.couplings,
        significant=result.significant,
        landscape=result.landscape.couplings,
    )


def couplings(result: "qle.Inference") -> Graphic:
    return _coupling_map(result, f"The estimates before noise is drawn towards zero. {_RINGS}")


def series_couplings(result: "qle.SeriesInference") -> Graphic | None:
    return _coupling_map(result, _RINGS) if result.with_pairs else None


def z_values(result: "qle.Inference") -> Graphic:
    from scipy import special  # it loads slowly

    z = result.z[np.triu_indices(result.landscape.L, 1)]
    reach = max(np.abs(z).max(), result.z_threshold) * 1.1
    counts, edges = np.histogram(z, int(np.clip(2 * len(z) ** 0.5, 15, 81)), (-reach, reach))
    grid, half = np.linspace(-reach, reach, 400), (edges[1] - edges[0]) / 2
    below, above = (special.stdtr(result.freedom, grid + side) for side in (-half, half))
    expected, filled = len(z) * (above - below), counts > 0
    bars = {"left": "left", "right": "right", "top": "pairs", "bottom": _LOWEST_COUNT}
    bars |= {"fill_color": palette.SIMULATION, "line_color": "white"}
    curve = {"x": "z", "y": "pairs", "color": marks.INK, "line_width": 2}
    return Graphic(
        name="z_values",
        title="z values against their null law",
        caption="Without selection the bars follow the curve. Coupled pairs lie beyond the dashed "
        "lines, which chance crosses in about one sample of 20. Bars that are wider than the curve "
        "throughout point to more drift than N allows, or to many couplings.",
        x_label="z",
        y_label="Pairs",
        x_range=(-reach, reach),
        y_range=(_LOWEST_COUNT, 1.5 * max(counts.max(), expected.max())),
        y_is_log=True,
        marks=[
            Mark("quad", "bars", "This sample", bars),
            Mark("line", "null", "No selection", curve),
            Mark("vspan", "threshold", None, {"x": "z", **marks.GUIDE}),
        ],
        layers={
            "bars": {
                "left": edges[:-1][filled],
                "right": edges[1:][filled],
                "pairs": counts[filled],
            },
            "null": {"z": grid, "pairs": np.maximum(expected, _LOWEST_COUNT / 10)},
            "threshold": {"z": np.array([-result.z_threshold, result.z_threshold])},
        },
    )


def _trajectories(
    timing: Timing,
    labels: Sequence[str],
    observed: Floats,
    predicted: tuple[Floats, Floats] | None = None,
    remark: str = "",
) -> Graphic:
    """Show the first replicate of `observed`, which has a row a sample and a column a label."""
    own = timing.replicates == 0
    times, where = timing.times[own], f" in replicate {timing.names[0]}" if timing.names[1:] else ""
    layers = marks.trajectory_layers((times, observed[own]), predicted)
    drawn = marks.trajectory_marks(labels)
    if predicted is None:  # a dotted line through the samples still leads the eye
        drawn[::2] = [
            Mark("line", dots.layer, None, line.style | {"line_dash": [1, 3]})
            for line, dots in zip(drawn[::2], drawn[1::2], strict=True)
        ]
    margin = 0.03 * np.ptp(times)
    return Graphic(
        name="trajectories",
        title="Allele trajectories",
        caption=f"The most clearly selected alleles{where}. Marks are the samples.{remark}",
        x_label="Generation",
        y_label="Allele frequency",
        x_range=(times.min() - margin, times.max() + margin),
        y_range=(-0.03, 1.03),
        marks=drawn,
        layers=layers,
        series={
            f"trajectories_{kind}{k}": f"{kind} {label}"
            for k, label in enumerate(labels)
            for kind in ("predicted", "observed")
        },
    )


def _clearest_sites(field_z: Floats) -> np.ndarray:
    return np.argsort(-np.abs(field_z), kind="stable")[: len(palette.ALLELES)]


def series_trajectories(result: "qle.SeriesInference") -> Graphic:
    sites, data = _clearest_sites(result.field_z), result.sequences
    try:
        times, frequencies = result.predicted()
        predicted = times, frequencies[:, sites]
        remark = " Lines simulate the inferred landscape, starting from the first sample."
    except ValueError as error:
        predicted, remark = None, f" There is no prediction: {error}."
    labels = [f"{data.names[k]} ({data.alleles[k][0]})" for k in sites]
    return _trajectories(result.timing, labels, result.observed[:, sites], predicted, remark)


def count_trajectories(result: "qle.CountInference") -> Graphic:
    sites, data = _clearest_sites(result.field_z), result.data
    own = data.timing.replicates == 0
    times, plus, both = (
        data.timing.times[own],
        data.counts[own][:, sites],
        data.depths[own][:, sites],
    )
    remark, depth = "", both.mean(axis=1)
    if len(times) > _FEWEST_POINTS and np.median(depth) < _LEAST_DEPTH / 4:
        # Ancient genomes come one at a time, and alone each has a frequency of 0 or 1.
        enough = min(_LEAST_DEPTH, depth.sum() / _FEWEST_POINTS) + 1e-9
        firsts = np.unique((np.cumsum(depth) - depth) // enough, return_index=True)[1]
        times = np.add.reduceat(times, firsts) / np.diff(firsts, append=len(times))
        plus, both = np.add.reduceat(plus, firsts), np.add.reduceat(both, firsts)
        remark = " Small samples that are close in time are added up."
    timing = Timing(times, np.zeros(len(times), int), data.timing.names)
    observed = np.divide(plus, both, out=np.full(both.shape, np.nan), where=both > 0)
    labels = [f"{data.names[k]} ({data.alleles[k][0]})" for k in sites]
    return _trajectories(timing, labels, observed, remark=remark)


def allele_trajectories(result: "qle.Selection") -> Graphic:
    alleles = result.ranked(len(palette.ALLELES))
    columns = [result.series.alleles.index(each.allele) for each in alleles]
    observed = result.frequencies[:, [each.site for each in alleles], columns]
    labels = [f"{each.name} ({each.allele})" for each in alleles]
    return _trajectories(result.series.timing, labels, observed)


def _coefficients(
    columns: Columns, stars: np.ndarray, caption: str, label: str, in_view: Sequence[float]
) -> Graphic | None:
    if not len(stars):
        return None
    ends = np.abs(in_view)
    reach, last = 1.05 * ends[np.isfinite(ends)].max(initial=1e-6), columns["site"].max()
    zero = Mark("hspan", "coefficients_zero", None, {"y": "_y", **marks.GUIDE})
    return Graphic(
        name="coefficients",
        title="Selection coefficients",
        caption=caption,
        x_label="Site, among those kept",
        y_label=label,
        x_range=(0.5 - last / 100, last * 1.01 + 0.5),
        y_range=(-reach, reach),
        x_ticks={},
        marks=[zero, *marks.coefficient_marks()],
        layers={zero.layer: {"_y": np.zeros(1)}, **marks.coefficient_layers(columns, stars)},
        tooltips=[("site", "@site"), ("selection", "@selection")],
    )


def field_coefficients(result: "qle.SeriesInference | qle.CountInference") -> Graphic | None:
    rows: list[Any] = result.sites()
    value, low, high = (np.array([row[key] for row in rows]) for key in ("s", "s_low", "s_high"))
    columns = {"site": np.arange(1.0, len(rows) + 1), "selection": value, "low": low, "high": high}
    # An interval that the data leave open runs off the plot.
    bounds = [row[f"s_{end}"] for row in rows for end in ("low", "high") if not row.get("open")]
    fitness = result.fitness
    caption = f"For the + allele, with 95% intervals. Here {fitness.definition}."
    label = f"Selection, {fitness.label}"
    return _coefficients(
        columns, result.significant_fields, caption, label, [*1.5 * value, *bounds]
    )


def count_coefficients(result: "qle.CountInference") -> Graphic | None:
    return field_coefficients(result) if result.data.L <= _MOST_INTERVALS else None


def allele_coefficients(result: "qle.Selection") -> Graphic | None:
    alleles = result.ranked(_MOST_COEFFICIENTS)
    values = np.array([each.relative for each in alleles])
    sites = np.array([each.site + 1.0 for each in alleles])
    columns = {"site": sites, "selection": values, "low": values, "high": values}
    caption = "Each allele against the one that was commonest at its site in the first sample."
    label = "Selection, haploid s"
    return _coefficients(columns, np.zeros(len(alleles), bool), caption, label, list(values))


def along_genome(result: "qle.CountInference") -> Graphic:
    found = scan.scan(result)
    positions, z = (
        np.concatenate([layer[key] for layer in found.layers.values()]) for key in ("position", "z")
    )
    margin = 0.01 * np.ptp(positions) + 0.5
    return Graphic(
        name="scan",
        title="Along the genome",
        caption=scan.CAPTION,
        x_label=found.x_label,
        y_label="Evidence |z|",
        x_range=(positions.min() - margin, positions.max() + margin),
        y_range=(0, 1.05 * max(z.max(), 1)),
        x_ticks=found.ticks,
        marks=scan.scan_marks(),
        layers=found.layers,
        table=lambda: scan.table(result),
    )


def contact_map(result: "qle.AlignmentInference") -> Graphic:
    columns, count = result.alignment.sites_read, result.best_count
    ends = (0, columns + 1)
    diagonal = Mark("line", "contacts_diagonal", None, {"x": "_x", "y": "_x", **marks.GUIDE})
    return Graphic(
        name="contacts",
        title="Contact map",
        caption=f"The best {count:,} pairs: by {result.method} above the diagonal, and by "
        "mean-field DCA below it. Where the two agree, the map is symmetric.",
        x_label="Alignment column",
        y_label="Alignment column",
        x_range=ends,
        y_range=ends,
        x_ticks={},
        marks=[diagonal, *marks.contact_marks(result.method, columns)],
        layers={diagonal.layer: {"_x": np.array(ends)}, **marks.contact_layers(result, count)},
        tooltips=[("columns", "@x, @y"), ("rank", "@rank")],
        series={"contacts_own": result.method, "contacts_dca": "DCA"},
    )


def two_scores(result: "qle.AlignmentInference") -> Graphic:
    pairs = [p for rank, p in enumerate(result.pairs()) if min(rank, p.dca_rank) < _MOST_SCORES]
    keys = ("name_i", "name_j", "score", "dca_score")
    columns = {key: np.array([getattr(pair, key) for pair in pairs]) for key in keys}

    def around(scores: Floats) -> tuple[float, float]:
        low, high = scores.min(initial=0), scores.max(initial=1e-9)
        return low - 0.05 * (high - low), high + 0.05 * (high - low)

    points = {"x": "dca_score", "y": "score", "color": palette.SIMULATION, "alpha": 0.5, "size": 5}
    return Graphic(
        name="scores",
        title="The two scores",
        caption=f"Each point is a pair, up to the best {_MOST_SCORES:,} of each method. Those "
        "that look like noise gather near zero. The two scales are unrelated.",
        x_label="Score by DCA",
        y_label=f"Score by {result.method}",
        x_range=around(columns["dca_score"]),
        y_range=around(columns["score"]),
        marks=[Mark("scatter", "scores", None, points)],
        layers={"scores": columns},
        tooltips=[("sites", "@name_i, @name_j")],
    )
