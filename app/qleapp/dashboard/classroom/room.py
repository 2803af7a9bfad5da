"""The part of a class that all pages of one process share."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial

from qleapp.classroom.board import Board
from qleapp.classroom.records import Instructions, Place, Round
from qleapp.compiling.readiness import Readiness
from qleapp.dashboard.classroom.experiment import Experiment
from qleapp.dashboard.classroom.pooling import Pool
from qleapp.dashboard.lessons.format import Lesson
from qleapp.dashboard.lessons.staging import stages
from qleapp.live.bookmarks import read_values
from qleapp.live.history import BandRow
from qleapp.live.memo import Memo
from qleapp.live.needs import meets
from qleapp.live.run.paths import BAND_NEEDS, Goal, Paths
from qleapp.live.scheduling.admission import Admission
from qleapp.live.scheduling.lanes import Lane
from qleapp.live.settings import DEFAULTS

_EXPERIMENTS_KEPT = 8


class _Study:
    """Holds one experiment's band, computed once in the background, and its latest pool."""

    def __init__(self) -> None:
        self.memo = Memo()
        self.has_begun = False
        self.band: tuple[BandRow, ...] | None = None

    def work_out_band(self, experiment: Experiment, lane: Lane, admission: Admission) -> None:
        paths = Paths(admission)

        def step(steps: Iterator[None]) -> None:
            if next(steps, "done") is None:
                lane.submit(partial(step, steps))
            else:
                self.band = () if paths.refused else paths.shown

        self.has_begun = True
        goal = Goal(experiment.script(DEFAULTS.seed), 0, experiment.generations)
        lane.submit(partial(step, paths.steps(goal)))


class Room:
    """The lessons, experiments and pools of a class.

    `links` returns the addresses at which students can reach the server, the likeliest first.
    """

    def __init__(
        self,
        board: Board,
        links: Callable[[], list[str]],
        lessons: Mapping[str, Lesson],
        lane: Lane,
        admission: Admission,
        readiness: Readiness,
    ) -> None:
        self.board, self.links, self.lessons = board, links, lessons
        self._lane, self._admission, self._readiness = lane, admission, readiness
        self._memo = Memo()
        self._study: Callable[[str], _Study] = lru_cache(_EXPERIMENTS_KEPT)(lambda key: _Study())
        self._steps: dict[Place, Experiment] = {}
        self._terms: dict[Place, str] = {}
        for name, lesson in lessons.items():
            for number, stage in enumerate(stages(lesson), 1):
                place, step = Place(name, number), lesson.steps[number - 1]
                if stage.sets_terms:
                    self._terms[place] = stage.settings.terms
                if step.as_class:
                    terms = self._terms.get(place)
                    self._steps[place] = Experiment(stage.settings, step.generations, terms)

    def has(self, place: Place) -> bool:
        """Whether a step exists.

        A class's file may name a lesson that this server was not given.
        """
        lesson = self.lessons.get(place.lesson)
        return lesson is not None and 1 <= place.step <= len(lesson.steps)

    def terms_at(self, place: Place) -> str | None:
        """Return the terms that a step puts in place of the viewer's, if it does."""
        return self._terms.get(place)

    def terms_by_experiment(self) -> dict[str, str]:
        return {each.key: each.terms for each in self._steps.values() if each.terms}

    def experiment_at(self, place: Place) -> Experiment | None:
        return self._steps.get(place)

    def experiment_in(self, instructions: Instructions) -> Experiment | None:
        """Return the experiment made from the teacher's own settings, if the class is at one."""

        def read() -> Experiment | None:
            try:
                settings = DEFAULTS.changed(read_values(instructions.settings))
            except ValueError:  # The file may come from a release that has other settings.
                return None
            return Experiment(settings, instructions.generations)

        return self._memo.get("own", read, instructions) if instructions.generations else None

    def pool(self, experiment: Experiment, run: Round) -> Pool:
        study, samples = self._study(experiment.key), self.board.pools.get(run, ())
        has_band = meets(experiment.settings, *BAND_NEEDS)
        if has_band and not study.has_begun and self._readiness.has("drift"):
            study.work_out_band(experiment, self._lane, self._admission)
        band = study.band
        return study.memo.get("pool", lambda: Pool(experiment, samples, band), samples, band)
