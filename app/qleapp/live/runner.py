"""Gives one visitor's run its turns in the shared lanes."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from qleapp.compiling.readiness import Readiness
from qleapp.live.frame import Frame
from qleapp.live.jobs.assessment import ErrorEstimate
from qleapp.live.jobs.following import DriftBand, WindowClosure
from qleapp.live.jobs.heat_map import HeatMap
from qleapp.live.jobs.inference import LiveInference
from qleapp.live.jobs.job import Jobs
from qleapp.live.jobs.replicates import Replicates
from qleapp.live.jobs.theories import theory_jobs
from qleapp.live.needs import TWO_ALLELES, meets
from qleapp.live.pictures.presenter import Presenter
from qleapp.live.run.controller import Controller
from qleapp.live.run.run import Run
from qleapp.live.scheduling.admission import Admission
from qleapp.live.scheduling.lanes import Lanes
from qleapp.live.scheduling.pace import Pace
from qleapp.live.settings import Settings
from qlecore.population import work_per_generation

Command = Callable[[Controller], None]

# A page that has not asked for a frame for this long is hidden or closed, so its run stops.
_LEASE_SECONDS = 1.0
_SHORTEST_TURN_SECONDS = 0.002
_ROUND_SECONDS = 0.05
_MOST_COMMANDS = 64
_HEAVY_BITS = 4_000_000
_HEAVY_LOCI = 160
_HEAVY_SECONDS = 0.008
# The forecast costs more than the population, so a replay computes it only for this many
# generations at the end.
_REPLAYED_WITH_FORECAST = 2000
# The server loads only some kernels as it starts. A run that they do not serve loads its own.
_NEEDS_OF_THE_FIRST_KERNELS = (TWO_ALLELES,)


class _NeedsHeavyLane(Exception):
    """The command is too large for the quick lane, and will be run again."""


class Runner:
    """Runs one turn at a time. Any thread may call `post`, `wake`, `take_frame` and `close`."""

    def __init__(self, lanes: Lanes, admission: Admission, readiness: Readiness) -> None:
        self.notices: deque[str] = deque(maxlen=12)
        self.controller: Controller | None = None
        # Called, on a lane's thread, when a frame with the effect of a command is ready.
        self.on_command_shown: Callable[[], None] = lambda: None
        self._lanes = lanes
        self._admission = admission
        self._readiness = readiness
        self._inbox: deque[tuple[int, Command]] = deque()
        self._lock = threading.Lock()
        self._scheduled = self._woken = self._closed = False
        self._lease_end = 0.0
        self.posted = self.applied = 0
        self._frame: Frame | None = None
        self._run: Run | None = None
        self._stale = True
        self.fault: str | None = None
        # A held run stands still whatever its settings say, as when a teacher pauses the class.
        self.is_held = False
        self._lane = lanes.quick
        self.pace = Pace()
        self.jobs = jobs = Jobs(lanes, admission, readiness, self._watched, self.notices.append)
        kinds = (HeatMap, ErrorEstimate, Replicates, LiveInference)
        self._band, self._windows = DriftBand(jobs), WindowClosure(jobs)
        self._own_jobs = [*theory_jobs(jobs), *(kind(jobs) for kind in kinds)]
        self._presenter = Presenter(lanes.quick, jobs.picture)

    def post(self, command: Command) -> int:
        """Queue a command and return its number, which `Frame.applied` reaches in time."""
        with self._lock:
            if self.is_full:
                self.notices.append("The run is busy, and a command was dropped.")
            elif not self._closed:
                self.posted += 1
                self._inbox.append((self.posted, command))
            return self.posted

    @property
    def is_full(self) -> bool:
        """Whether one more command would be dropped."""
        return len(self._inbox) >= _MOST_COMMANDS

    def wake(self) -> None:
        with self._lock:
            self._lease_end = time.monotonic() + _LEASE_SECONDS
            self._woken = True
            is_new = not (self._scheduled or self._closed)
            self._scheduled |= is_new
        if is_new:
            self._lane.submit(self._turn)
        self._hurry_if_commanded()

    def take_frame(self) -> Frame | None:
        with self._lock:
            frame, self._frame = self._frame, None
        return frame

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._scheduled:
                return  # The turn that is running releases the run when it ends.
        self._release()

    def _hurry_if_commanded(self) -> None:
        if self._inbox:
            self._lane.hurry(self._turn)

    def _release(self) -> None:
        self.jobs.close()
        self._own_jobs.clear()
        self._band.forget()
        self._windows.forget()
        self._presenter.memo.clear()
        self._inbox.clear()
        self.controller = self._frame = self._run = None

    def _watched(self) -> bool:
        return not self._closed and time.monotonic() < self._lease_end

    def _turn(self) -> None:
        self._woken = False
        more = False
        try:
            more = not self._closed and self._work()
        except _NeedsHeavyLane:
            self._lane, more = self._lanes.heavy, True
        except Exception as error:
            self._fail(error)
        with self._lock:
            due = self._woken or (more and (self._watched() or bool(self._inbox)))
            again = due and not self._closed
            self._scheduled = again
        if again:
            self._lane.submit(self._turn)
            self._hurry_if_commanded()
        elif self._closed:
            self._release()

    def _work(self) -> bool:
        """Run the commands, advance the run and publish a frame.

        Return whether more work is due now.
        """
        if self.controller is None:
            self.controller = Controller(
                self._admission,
                self,
                tell=self.notices.append,
                before_work=self._check_lane,
                has_theory=lambda: self._readiness.has("closure"),
            )
        controller = self.controller
        ran_command = self._run_commands(controller)
        run = controller.run
        if self.fault:
            return False
        if not run.has_theory and self._readiness.has("closure"):
            controller.add_theory()
            self._stale = True
        is_far = (controller.replay_to or 0) - run.generation > _REPLAYED_WITH_FORECAST
        run.skip_forecast(self.jobs.server_is_busy or is_far)
        # The effect of a command is published first, since the next generation may take seconds.
        was_quick = self._lane is self._lanes.quick
        if ran_command:
            self._choose_lane(run)
        is_put_off = ran_command and not (was_quick and self._lane is self._lanes.quick)
        more = is_put_off or self._advance(controller, briefly=ran_command)
        self._stale |= self.jobs.update(run) or ran_command
        if self._stale and (self._frame is None or ran_command or not more):
            status = {
                "generation": run.generation,
                "first_generation": run.first_generation,
                "rate": 0 if run.settings.paused or self.is_held else self.pace.rate,
                "seeking": run.seeking is not None,
                "stop_at": controller.stop_at,
                "replayed": controller.replayed,
                "destination": controller.destination,
                "undo": (kept := controller.undoing) and (kept.offered_at, kept.words),
            }
            frame = self._presenter.frame(
                run,
                self._band.rows,
                self._windows.rows,
                status,
                self.applied,
                news=self.jobs.version,
                afresh=ran_command,
            )
            with self._lock:
                self._frame, self._stale = frame, False
            if ran_command:
                self.on_command_shown()
        self._choose_lane(run)
        return more or bool(self._inbox)

    def _choose_lane(self, run: Run) -> None:
        N = run.settings.N
        for change in run.script.changes[run.changes_made :]:
            N = max(N, change.values.get("N", 0))
        cost = self.pace.seconds_a_generation or self.pace.expected
        if _is_large(N, run.settings) or cost > _HEAVY_SECONDS:
            self._lane = self._lanes.heavy
        elif cost < _HEAVY_SECONDS / 2:
            self._lane = self._lanes.quick

    def _run_commands(self, controller: Controller) -> bool:
        ran_command = False
        deadline = time.monotonic() + self._lane.turn_seconds
        while self._inbox and not (ran_command and time.monotonic() > deadline):
            number, command = self._inbox.popleft()
            try:
                command(controller)
            except _NeedsHeavyLane:
                self._inbox.appendleft((number, command))
                raise
            except ValueError as error:
                self.notices.append(str(error))
            self.applied = number
            ran_command = True
        if ran_command and controller.run is not self._run:
            self._run, self.fault = controller.run, None
        if ran_command:
            self.pace.expect(_expected_seconds(controller.run))
        return ran_command

    def _advance(self, controller: Controller, *, briefly: bool) -> bool:
        run, pace = controller.run, self.pace
        if not self._readiness.has("simulator"):
            return False
        # Each turn has a fixed cost, so a run at a set speed would never catch up in very short
        # turns.
        paced = 6 if self.jobs.server_is_busy else 3
        shortest = _SHORTEST_TURN_SECONDS * (1 if run.settings.speed == "max" else paced)
        share = 0 if briefly else _ROUND_SECONDS / (1 + self._lane.waiting)
        seconds = max(min(share, self._lane.turn_seconds), shortest)
        due: float
        if run.seeking is not None:
            due = run.seeking - run.generation
        elif controller.replay_to is not None:
            pace.rest()
            due = controller.replay_to - run.generation
        elif run.settings.paused or self.is_held:
            pace.rest()
            due = 0 if self.is_held else controller.steps_owed
        else:
            due = pace.owed(run.settings.speed, time.monotonic())
            if controller.stop_at is not None:
                due = min(due, controller.stop_at - run.generation)
        # A turn ends at a recorded change, since the generations after it may cost far more.
        generations = run.next_stop(run.generation + int(min(due, pace.fitting(seconds))))
        generations -= run.generation
        changes_made, began = run.changes_made, time.thread_time()
        if run.seeking is not None:
            run.seek(generations)
        elif generations:
            controller.advance(generations)
        else:
            return False
        if generations:
            pace.record(generations, time.thread_time() - began, time.monotonic())
        if run.changes_made != changes_made:
            pace.expect(_expected_seconds(run))
        self._stale = True
        return due > generations

    def _check_lane(self, N: int, settings: Settings) -> None:
        self.pace.forget_cost()
        is_compiled = meets(settings, *_NEEDS_OF_THE_FIRST_KERNELS)
        if (_is_large(N, settings) or not is_compiled) and self._lane is not self._lanes.heavy:
            raise _NeedsHeavyLane
        if not is_compiled:
            self._readiness.load("alleles", self.notices.append)

    def _fail(self, error: Exception) -> None:
        if self.fault is None:
            logging.getLogger(__name__).error("A visitor's run failed", exc_info=error)
        self.fault = (
            f"The simulation stopped with a fault ({type(error).__name__}: {error}). "
            "Press Reset to start again."
        )


def _is_large(N: int, settings: Settings) -> bool:
    size = settings.L * (settings.alleles - 1)
    return N * size > _HEAVY_BITS or size > _HEAVY_LOCI


def _expected_seconds(run: Run) -> float:
    """Return a guess at the seconds that a generation takes.

    The guess is infinite for the discrete scheme, which may first have to be compiled, and for more
    alleles, where the closure costs far more than the population.
    """
    if run.population.scheme == "discrete" or not meets(run.settings, *_NEEDS_OF_THE_FIRST_KERNELS):
        return math.inf
    return work_per_generation(run.model, run.settings.N)
