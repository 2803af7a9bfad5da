"""One figure of a view: its chart, the layers that it takes from a frame, and its ranges."""

import threading
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from qleapp.dashboard.plotting.chart import Chart
from qleapp.dashboard.plotting.ranges import Ranges
from qleapp.dashboard.plotting.terms import terms_of
from qleapp.dashboard.session.deltas import Drawing
from qleapp.live.frame import Frame, Layer, same
from qleapp.live.settings import Settings

if TYPE_CHECKING:
    from qleapp.dashboard.plotting.view import View

T = TypeVar("T")


class _Built(NamedTuple):
    packed: np.ndarray
    layer_names: tuple[str, ...]
    has_history: bool


_built: dict[Hashable, _Built] = {}
_building = threading.Lock()


class Plot:
    """Give it a `name`, unique in the dashboard, a `title` and a `chart`. The rest is optional."""

    name: ClassVar[str]
    title: ClassVar[str]
    # What `chart` reads besides `terms`. It is built once a process for each set of their values.
    chart_settings: ClassVar[tuple[str, ...]] = ()
    # If not, the chart is this visitor's own, and is built again after `forget`.
    shares_chart: ClassVar[bool] = True

    def __init__(self, view: "View") -> None:
        self.view: Any = view
        self._layer_names: tuple[str, ...] = ()
        self._has_history = False
        self._drawn: tuple[tuple[object, ...], Drawing] | None = None
        self._kept: dict[str, tuple[tuple[object, ...], Any]] = {}

    def chart(self, settings: Settings) -> Chart:
        """Return the empty figure."""
        raise NotImplementedError(f"{type(self).__name__} needs a chart method")

    def applies(self, frame: Frame) -> bool:
        """Whether the plot is on show."""
        return True

    def layers(self, frame: Frame) -> Mapping[str, Layer | None]:
        """Return the columns of each layer: by default the frame's own layers of those names."""
        layers = frame.picture.layers
        return {name: layers.get(name) for name in self._layer_names}

    def ranges(self, frame: Frame, layers: Mapping[str, Layer]) -> Ranges:
        """Return the part of the plane to show. A visitor's zoom overrules it."""
        return Ranges()

    def note(self, frame: Frame, layers: Mapping[str, Layer]) -> str:
        """Return why the plot is blank, if it is."""
        if layers or self._has_history:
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

    def pinned(self, layer: str) -> Layer | None:
        """Return a layer of the pinned frame, if there is one."""
        frame = self.view.dashboard.pinned
        return frame.picture.layers.get(layer) if frame else None

    def kept(self, name: str, make: Callable[[], T], *inputs: object) -> T:
        """Return `make()`, made anew only when one of the `inputs` has changed.

        A layer travels only when it is a new object, so this also spares the network.
        """
        earlier = self._kept.get(name)
        if earlier is None or not same(inputs, earlier[0]):
            earlier = self._kept[name] = inputs, make()
        return earlier[1]

    def drawing(self, frame: Frame) -> Drawing:
        """Return the plot at this frame: the same object as last time, if nothing is new."""
        inputs = (*self.frame_inputs(frame), frame.settings, self.view.dashboard.visit.redraws)
        if self._drawn is None or not same(inputs, self._drawn[0]):
            self._drawn = inputs, self._new_drawing(frame)
        return self._drawn[1]

    def _new_drawing(self, frame: Frame) -> Drawing:
        built = self.kept("built", lambda: self.built(frame.settings), frame.settings)
        self._layer_names, self._has_history = built.layer_names, built.has_history
        layers = {name: layer for name, layer in self.layers(frame).items() if layer is not None}
        drawing = Drawing(
            built.packed, layers, self.ranges(frame, layers), self.note(frame, layers)
        )
        return self._drawn[1] if self._drawn and drawing.repeats(self._drawn[1]) else drawing

    def built(self, settings: Settings, *, for_export: bool = False) -> _Built:
        key = (
            type(self),
            for_export,
            settings.terms,
            *(getattr(settings, key) for key in self.chart_settings),
        )

        def build() -> _Built:
            chart = self.chart(settings)
            return _Built(
                chart.packed(terms_of(settings).say, title=self.title, for_export=for_export),
                tuple(chart.layers),
                any("history" in options for options in chart.layers.values()),
            )

        with _building:
            if not self.shares_chart:
                return self.kept(f"chart {for_export}", build, *key)
            if key not in _built:
                _built[key] = build()
            return _built[key]

    def forget(self) -> None:
        self._kept.clear()
        self._drawn = None
