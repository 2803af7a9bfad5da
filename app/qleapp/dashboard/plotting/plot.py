"""One figure of a view: its chart, the layers that it takes from a frame, and its ranges."""

import threading
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.ranges import Ranges, SteadyLimit
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.dashboard.session.deltas import Drawing
from qleapp.dashboard.session.handle import RunHandle
from qleapp.live.declarations import spelled_out
from qleapp.live.frame import Frame, Layer
from qleapp.live.memo import Memo
from qleapp.live.needs import Need, why_off
from qleapp.live.pictures.layers import LAYERS
from qleapp.live.settings import Settings

T = TypeVar("T")


class _Built(NamedTuple):
    packed: np.ndarray
    layer_names: frozenset[str]  # less those that the browser makes from the history
    has_history: bool


_built: dict[Hashable, _Built] = {}
_building = threading.Lock()


class Plot:
    """Give it a `name`, unique in the dashboard, a `title` and a `chart`. The rest is optional."""

    name: ClassVar[str]
    title: ClassVar[str]
    # What `chart` reads besides `terms` and `alleles`. It is built once for each set of values.
    chart_settings: ClassVar[tuple[str, ...]] = ()
    # If not, the chart is this visitor's own, and is built again after `forget`.
    shares_chart: ClassVar[bool] = True
    # While the run lacks one of these, the plot is blank and says why.
    needs: ClassVar[tuple[Need, ...]] = ()

    def __init__(self, view: Any) -> None:
        self.view = view
        self._handle: RunHandle = view.handle
        self.steady_limit = SteadyLimit()  # for an axis that follows the data
        self._memo = Memo()
        self._chart: _Built | None = None
        self._alleles = 2  # of the frame being drawn

    def chart(self, settings: Settings) -> Chart:
        """Return the empty figure."""
        raise NotImplementedError(f"{type(self).__name__} needs a chart method")

    def applies(self, frame: Frame) -> bool:
        """Whether the plot is on show."""
        return True

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        """Return the columns of each layer: by default the frame's own layers of those names."""
        layers, names = frame.picture.layers, self._chart.layer_names if self._chart else ()
        return {name: layers.get(name) for name in names if name in LAYERS}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        """Return the part of the plane to show. A visitor's zoom overrules it."""
        return Ranges()

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        """Return why the plot is blank, if it is."""
        if layers or (self._chart and self._chart.has_history):
            return ""
        return "Nothing to show yet." + " Press Play." * frame.settings.paused

    def frame_inputs(self, frame: Frame) -> tuple[object, ...]:
        """Return what `layers`, `ranges` and `note` read of a frame, besides its settings.

        They then wait for a change of these, of the view's parameters or of the pinned run. By
        default they are called for every frame.
        """
        return (object(),)

    def tapped(self, x: float, y: float) -> None:
        """Act on a click, if the chart takes them."""

    def layers_for_csv(self, frame: Frame) -> Mapping[str, Layer | None]:
        """Return layers that take the place of drawn ones in CSV, as where the plot thins data."""
        return {}

    def subtitle(self, frame: Frame) -> str:
        """Return what a downloaded picture says of its source: by default, the live run."""
        settings, generation = frame.settings, frame.status["generation"]
        return f"{spelled_out(settings.numbers)}, seed {settings.seed}; generation {generation:,}"

    def pinned(self, layer: str) -> Layer | None:
        """Return a layer of the pinned frame, if there is one. An unknown name gives a warning."""
        if layer not in LAYERS:
            warnings.warn(f"no frame has a layer {layer!r}, so it is never pinned", stacklevel=2)
        frame = self.pinned_frame
        return frame.picture.layers.get(layer) if frame else None

    @property
    def pinned_frame(self) -> Frame | None:
        """The pinned frame, unless it has another number of alleles, and so other units."""
        frame: Frame | None = self._handle.pinned
        return frame if frame and frame.settings.alleles == self._alleles else None

    def kept(self, name: str, make: Callable[[], T], *inputs: object) -> T:
        """Return `make()`, made anew only when one of the `inputs` has changed.

        A layer travels only when it is a new object, so this also spares the network.
        """
        return self._memo.get(name, make, *inputs)

    def drawing(self, frame: Frame) -> Drawing:
        """Return the plot at this frame: the same object as last time, if its inputs are."""
        self._alleles = frame.settings.alleles
        inputs = (*self.frame_inputs(frame), frame.settings, self._handle.redraws)
        return self.kept("_drawing", lambda: self._new_drawing(frame), *inputs)

    def _new_drawing(self, frame: Frame) -> Drawing:
        self._chart = chart = self.kept(
            "_chart", lambda: self.built(frame.settings), frame.settings
        )
        if reason := why_off("This plot", frame.settings, self.needs):
            return Drawing(chart.packed, {}, Ranges(), reason)
        given = self.layers(frame)
        # A plot's own `layers` may leave one out for now, but the default one never fills it.
        is_default = type(self).layers is Plot.layers
        unfilled = chart.layer_names - given.keys() if is_default else set()
        if misspelt := (given.keys() - chart.layer_names) | unfilled:
            error = LookupError(f"its chart and its data differ in the layers {sorted(misspelt)}")
            self.view.report(self, error)
        layers = {name: layer for name, layer in given.items() if layer is not None}
        return Drawing(chart.packed, layers, self.ranges(frame, layers), self.note(frame, layers))

    def built(self, settings: Settings, *, for_export: bool = False) -> _Built:
        key = (
            type(self),
            for_export,
            settings.terms,
            settings.alleles,
            *(getattr(settings, key) for key in self.chart_settings),
        )

        def build() -> _Built:
            chart = self.chart(settings)
            of_history = {name for name, options in chart.layers.items() if "history" in options}
            return _Built(
                chart.packed(terms_of(settings).say, title=self.title, for_export=for_export),
                frozenset(chart.layers.keys() - of_history),
                bool(of_history),
            )

        with _building:
            if not self.shares_chart:
                return self.kept(f"chart {for_export}", build, *key)
            if key not in _built:
                _built[key] = build()
            return _built[key]

    def forget(self) -> None:
        self._memo.clear()
