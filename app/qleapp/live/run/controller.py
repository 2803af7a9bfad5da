"""What each control does to a run."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

from qleapp.live.history import Row
from qleapp.live.needs import TWO_ALLELES, why_off
from qleapp.live.parsing import read_settings
from qleapp.live.run.run import Run
from qleapp.live.run.undo import Undo
from qleapp.live.scheduling.admission import (
    Admission,
    check_size,
    check_work,
    largest_population,
    population_bytes,
    run_bytes,
    strongest_settings,
)
from qleapp.live.script import OwnFounders, OwnLandscape, Script
from qleapp.live.settings import (
    DEFAULTS,
    DISPLAY_KEYS,
    FOUNDER_STARTS,
    LIVE_KEYS,
    RESTART_KEYS,
    Settings,
)

_ROWS_OF_A_REPLAY = 250


class Controller:
    """Carries out commands. One that is refused raises ValueError, and changes nothing.

    `before_work(N, settings)` is called before a command touches a population of that size.
    """

    def __init__(
        self,
        admission: Admission,
        visitor: object,
        *,
        tell: Callable[[str], None],
        before_work: Callable[[int, Settings], None] = lambda N, settings: None,
        has_theory: Callable[[], bool] = lambda: True,
    ) -> None:
        self._admission = admission
        self._visitor = visitor
        self._tell = tell
        self._before_work = before_work
        self._has_theory = has_theory
        self.steps_owed = 0
        self.stop_at: int | None = None
        self.replay_to: int | None = None
        self.undoing: Undo | None = None  # This is the run that `undo` would bring back.

    @cached_property
    def run(self) -> Run:
        """The present run.

        `start` sets it, and the default run is built only if needed before that.
        """
        return Run(self._admission.capped(Script(DEFAULTS))[0], (), self._has_theory())

    @property
    def settings(self) -> Settings:
        return self.run.settings

    @property
    def destination(self) -> int:
        """The generation that a replay or a rewind is heading for, or else the present one."""
        ahead = self.run.seeking if self.replay_to is None else self.replay_to
        return self.run.generation if ahead is None else ahead

    @property
    def replayed(self) -> float | None:
        """The share of a replay that is done, if one is under way."""
        if self.replay_to is None:
            return None
        first = self.run.first_generation
        return (self.run.generation - first) / (self.replay_to - first)

    def open(self, script: Script, problems: Iterable[str] = ()) -> None:
        """Start the run of a link, or as much of it as fits."""
        problems = list(problems)
        try:
            self.start(script)
        except ValueError as error:
            problems.append(f"{str(error).removesuffix('.')}. N and L are at their defaults.")
            opening = script.opening.changed({"N": DEFAULTS.N, "L": DEFAULTS.L})
            self.start(Script(opening))
        for problem in problems:
            self._tell(f"In the link: {problem}")

    def set(self, given: Mapping[str, Any]) -> None:
        values = self._read(given)
        # The clones are what a start from founders is chosen for, and nothing else has any.
        if (start := values.get("start", self.settings.start)) != self.settings.start:
            if start in FOUNDER_STARTS:
                values.setdefault("trace", "clones")
            elif self.settings.trace == "clones":
                values.setdefault("trace", DEFAULTS.trace)
        settings = self._fitted_to_files(self.settings.changed(values))
        if settings.differences(self.settings, RESTART_KEYS):
            with self.undoable(_why_afresh(settings, self.settings)):
                self.start(replace(self.run.reset_script(), opening=settings))
            return
        if self.replay_to is not None and settings.differences(self.settings, LIVE_KEYS):
            raise ValueError("The run is still being replayed. Wait for that, or press Reset.")
        if settings.N != self.settings.N:
            script, message = self._admission.capped(Script(settings))
            settings = script.opening
            self._make_room(self.run.script, settings.N)
            if message:
                self._tell(message)
        if values := settings.differences(self.settings, LIVE_KEYS):
            check_work(self.run.script.model_after(self.run.model, values, settings), settings.N)
        self.run.change(settings)

    def load(self, given: Mapping[str, Any]) -> None:
        """Start afresh from the defaults and the given settings."""
        kept = {key: getattr(self.settings, key) for key in DISPLAY_KEYS}
        self.start_with_own(Script(DEFAULTS.changed(kept | self._read(given))))

    def replay(self, script: Script, generation: int, *, exactly: bool = False) -> None:
        """Start a script and run it to a generation at full speed.

        With `exactly`, the script is refused if its N would have to be capped.
        """
        if exactly and (cap := self._admission.capped(script)[1]):
            raise ValueError(cap)
        self.start_with_own(script)
        self._hurry_to(generation)

    def add_theory(self) -> None:
        """Replay a run that began without the closure, which must follow it from the start."""
        generation = self.destination
        self.run.restart_with_theory()
        self._hurry_to(generation)

    def start_with_own(self, script: Script) -> None:
        """Start a script, and keep any landscape and founders that the visitor has opened."""
        opening = self._fitted_to_files(script.opening)
        self.start(replace(script, opening=opening).with_files_of(self.run.script))

    def use_landscape(self, own: OwnLandscape, **numbers: float) -> None:
        """Start on a visitor's own landscape, with any sliders as near to `numbers` as they go."""
        values = {"landscape": "file", "view": "live", "paused": False, **own.genome}
        with self.undoable(f"Now simulating the {own.model.L} loci of {own.source}."):
            settings = self.settings.changed(values | self._within_sliders(numbers))
            self.start(Script(settings, own=own, own_founders=self.run.script.own_founders))

    def use_founders(self, own: OwnFounders) -> None:
        """Start from a visitor's own founders, and show their clones."""
        landscape, count = self.run.script.own, len(own.founders.shares)
        if self.settings.landscape == "file" and landscape and landscape.genome != own.genome:
            raise ValueError(
                f"{own.source} has {own.genome['L']} loci, but the landscape {landscape.source} "
                f"has {landscape.model.L}."
            )
        values = {"start": "file", "view": "live", "trace": "clones", "paused": False}
        founders = "one founder" if count == 1 else f"{count} founders"
        with self.undoable(f"Now starting from the {founders} of {own.source}."):
            settings = self.settings.changed(values | own.genome)
            self.start(Script(settings, own=landscape, own_founders=own))

    def reset(self) -> None:
        with self.undoable("The run has started afresh."):
            self.start(self.run.reset_script())

    @contextmanager
    def undoable(self, words: str) -> Iterator[None]:
        """Offer, with these words, to bring back the run that is replaced within the block."""
        earlier, run = self.undoing, self.run
        generation, stop_at = self.destination, self.stop_at
        yield
        if earlier and earlier.is_recent:
            self.undoing = replace(earlier, words=words, offered_at=time.monotonic())
            return
        try:
            memory = self._admission.reserve(_origin_bytes(run.script), "Undo")
        except ValueError:
            self._tell(words)
            return
        rows = tuple(row for row in run.rows if row.generation < run.first_generation)
        script = run.script.shown_with(run.settings)
        self.undoing = Undo(script, rows, generation, stop_at, memory, words)

    def undo(self) -> None:
        """Replay the run that was last replaced, up to where it had come."""
        if (kept := self.undoing) is None:
            raise ValueError("There is nothing to undo.")
        display = {key: getattr(self.settings, key) for key in DISPLAY_KEYS}
        self.start(replace(kept.script, opening=kept.script.opening.changed(display)), kept.rows)
        self._hurry_to(kept.generation)
        self.stop_at = kept.stop_at

    def step(self) -> None:
        self.pause()
        self.steps_owed = min(self.steps_owed + 1, 100)

    def pause(self) -> None:
        self.run.change(self.settings.changed({"paused": True}))

    def play_for(self, generations: int) -> None:
        self.run.change(self.settings.changed({"paused": False}))
        self.stop_at = self.run.generation + generations

    def advance(self, generations: int) -> None:
        """Advance the run, and pause it at the generation that `play_for` asked for."""
        if self.replay_to is not None:
            self._replay_on(generations, self.replay_to)
            return
        self.run.advance(generations)
        self.steps_owed = max(0, self.steps_owed - generations)
        if self.stop_at is not None and self.run.generation >= self.stop_at:
            self.stop_at = None
            self.pause()

    def rewind(self, generation: int) -> None:
        self._before_work(largest_population(self.run.script), self.settings)
        self.pause()
        self.steps_owed, self.stop_at, self.replay_to = 0, None, None
        self.run.rewind(generation)

    def place(self, x: float, y: float) -> None:
        """Move μ and r to a point of the phase diagram."""
        f = self.settings.f
        if f == 0:
            raise ValueError("With f = 0 every μ and r lie at infinity on this map. Raise f first.")
        wanted = {"mu": max(x, 0) * f, "r": 2 * max(y, 0) * f}
        self.set(self._within_sliders({key: float(f"{each:.3g}") for key, each in wanted.items()}))

    def start(self, script: Script, rows: tuple[Row, ...] = ()) -> None:
        script, cap = self._admission.capped(script)
        opening, message = script.opening, ""
        check_size(opening.N, opening.L, opening.alleles)
        if why := _why_not_this_start(script):
            script = replace(script, opening=opening.changed({"start": DEFAULTS.start}))
            message = f"{why} This start is random instead."
        self._before_work(largest_population(script), opening)
        strongest = strongest_settings(script)
        check_work(script.model(strongest), strongest.N)
        self._make_room(script)
        self.run, self.undoing = Run(script, rows, self._has_theory()), None
        self.steps_owed, self.stop_at, self.replay_to = 0, None, None
        for words in filter(None, (cap, message)):
            self._tell(words)

    def _hurry_to(self, generation: int) -> None:
        self.replay_to = generation if generation > self.run.generation else None

    def _replay_on(self, generations: int, target: int) -> None:
        """Advance a replay in strides, since each leaves one row for the plots against time."""
        run, end = self.run, self.run.generation + generations
        stride = max(1, (target - run.first_generation) // _ROWS_OF_A_REPLAY)
        while run.generation < end:
            run.advance(min(stride, end - run.generation))
        self._hurry_to(target)

    def _make_room(self, script: Script, new_N: int = 0) -> None:
        N, opening = max(new_N, largest_population(script)), script.opening
        self._before_work(N, opening)
        size = run_bytes(N, opening.L, opening.alleles) + _origin_bytes(script)
        self._admission.claim(self._visitor, size)

    def _within_sliders(self, wanted: Mapping[str, float]) -> dict[str, float]:
        values = {}
        for key, value in wanted.items():
            low, high = Settings.param[key].bounds
            values[key] = end = min(max(value, low), high)
            if end != value:
                self._tell(f"That needs {key} = {value:,.10g}; its slider ends at {end:,}.")
        return values

    def _read(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values, problems = read_settings(given.items())
        for problem in problems:
            self._tell(problem)
        return values

    def _fitted_to_files(self, settings: Settings) -> Settings:
        """Return the settings with the genome of the files that they use. A landscape's wins."""
        script = self.run.script
        for key, own, noun in (
            ("start", script.own_founders, "a file of founders"),
            ("landscape", script.own, "a landscape file"),
        ):
            if getattr(settings, key) == "file":
                if own is None:
                    raise ValueError(f"Open {noun} first, from the Files menu.")
                settings = settings.changed(own.genome)
        return settings


def _why_not_this_start(script: Script) -> str:
    opening, own = script.opening, script.own_founders
    if opening.start == "file" and not (own and own.genome.items() <= opening.values().items()):
        return "The founders from the file do not fit this genome."
    return why_off("One mutant", opening, [TWO_ALLELES]) if opening.start == "mutant" else ""


def _origin_bytes(script: Script) -> int:
    opening = script.opening
    return population_bytes(opening.N, opening.L, opening.alleles) if script.origin else 0


def _why_afresh(new: Settings, old: Settings) -> str:
    key, value = next(iter(new.differences(old, RESTART_KEYS).items()))
    declared = Settings.param[key]
    names = {each: words for words, each in getattr(declared, "names", {}).items()}
    return f"{declared.label}: {names.get(value, value)}. That starts the run afresh."
