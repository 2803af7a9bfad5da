"""Members that `Dashboard` and `View` had in release 0.2, kept for programs that use them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from qleapp.dashboard.session.deltas import Drawing, Shown
from qleapp.dashboard.session.handle import RunHandle
from qleapp.dashboard.transfers.downloads import Downloads
from qleapp.dashboard.transfers.sequences import SequenceInference
from qleapp.dashboard.transfers.uploads import Uploads
from qleapp.live.frame import Frame


class Scene(NamedTuple):
    drawings: Mapping[str, Drawing]
    facts: Mapping[str, Any]


class _Renamed:
    """Stands in for an object, and also answers to the former names of its members."""

    def __init__(self, target: object, **present_names: str) -> None:
        vars(self).update(_target=target, _present_names=present_names)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target, self._present_names.get(name, name))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._target, self._present_names.get(name, name), value)


class FormerDashboard:
    handle: RunHandle
    act_on: Callable[[Mapping[str, Any]], None]
    present: Callable[[Frame], Shown]

    # A page used to be sent in two parts while a class was joining. It now always comes whole.
    is_rushed = False

    def obey(self, request: Mapping[str, Any]) -> None:
        self.act_on(request)

    def scene(self, frame: Frame) -> Scene:
        shown = self.present(frame)
        return Scene(shown.drawings, shown.facts)

    @property
    def downloads(self) -> Downloads:
        return self.handle.job(Downloads)

    @property
    def uploads(self) -> Any:
        return _Renamed(self.handle.job(Uploads), discard="cancel")

    @property
    def sequences(self) -> Any:
        return _Renamed(self.handle.job(SequenceInference), result="outcome", start="infer")


class _GlossaryAsTerms:
    """Unlike a property, this descriptor also gives its value when it is read from the class."""

    def __get__(self, view: Any, kind: Any) -> Sequence[str]:
        return (kind if view is None else view).glossary

    def __set__(self, view: Any, entries: Sequence[str]) -> None:
        view.glossary = entries


class FormerView:
    glossary: ClassVar[Sequence[str]]
    terms = _GlossaryAsTerms()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A view written for release 0.3 may use the name for something else, such as a parameter.
        if isinstance(terms := vars(cls).get("terms"), list | tuple) and "glossary" not in vars(
            cls
        ):
            cls.glossary = terms
