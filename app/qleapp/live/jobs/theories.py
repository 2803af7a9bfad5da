"""The jobs that solve theories: those of the table, and the two that need no switch."""

from qleapp.live.frame import BLANK, Picture, merged
from qleapp.live.jobs.job import Job, Jobs, Steps
from qleapp.live.pictures import correlations, phase, theory
from qleapp.live.run.run import Run
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES, Problem, Solution
from qlecore import approximations
from qlecore.model import Model


class _OfTheTable(Job):
    def __init__(self, jobs: Jobs, name: str) -> None:
        super().__init__(jobs)
        self._name, self._theory = name, THEORIES[name]

    def _is_on(self, settings: Settings) -> bool:
        applies = settings.on_ring or not self._theory.ring_only
        is_wanted = getattr(settings, f"show_{self._name}")
        return is_wanted and applies and self.jobs.shows("live", settings)

    def _options(self, settings: Settings) -> tuple[object, ...]:
        return tuple(getattr(settings, key) for key in self._theory.options)


class TheoryCurves(_OfTheTable):
    _solution = Solution()

    def update(self, run: Run) -> None:
        refines, solve = self._theory.refines_closure, self._theory.solve
        if not (solve and self._is_on(run.settings) and self.jobs.readiness.has("refinements")):
            self.cancel()
            return
        key = (run.model, self._options(run.settings), refines and run.patterns)
        reserve = self.jobs.admission.reserve
        problem = Problem(run.model, run.settings, run.observed.mean, run.closure_start(), reserve)

        def steps() -> Steps:
            for solution in solve(problem):
                self._solution = solution or self._solution
                yield (
                    theory.picture_of(self._name, solution, problem.settings) if solution else None
                )

        self.want(key, steps)

    def picture(self, run: Run) -> Picture:
        """What rests on the simulated averages is made here, since they change all the time."""
        solution, result = self._solution, self.result
        if self._theory.given_means and self._is_on(run.settings):
            means = correlations.pooled(run).mean.clip(-1, 1)
            solution = self._theory.given_means(run.model, means)
            result = theory.picture_of(self._name, solution, run.settings)
        moments = solution.moments
        if (
            result is BLANK
            or run.settings.on_ring
            or not moments
            or len(moments.mean) != run.model.L
        ):
            return result
        pairs = correlations.scatter(moments.cov, correlations.pooled(run).cov)
        return merged((result, Picture({f"scatter_{self._name}": pairs})))


class TheoryLine(_OfTheTable):
    def update(self, run: Run) -> None:
        settings, solve = run.settings, self._theory.phase_line

        def steps() -> Steps:
            for line in solve(settings) if solve else ():
                yield (
                    Picture({f"phase_{self._name}": {"x": line[0], "y": line[1]}}) if line else None
                )

        self.want((settings.rho, self._options(settings)) if self._is_on(settings) else None, steps)


class FiniteContours(_OfTheTable):
    def update(self, run: Run) -> None:
        settings = run.settings
        key = settings.N, settings.L, settings.f, settings.rho
        self.want(key if self._is_on(settings) else None, lambda: phase.finite_lines(settings))


class CriticalLines(Job):
    def update(self, run: Run) -> None:
        rho = run.settings.rho
        self.want(rho if run.settings.on_ring else None, lambda: map(phase.closure_lines, [rho]))


class AdditiveMeans(Job):
    def update(self, run: Run) -> None:
        is_additive = run.model.fields.any() and not run.model.couplings.any()
        self.want(run.model if is_additive else None, lambda: self._solve(run.model))

    def _solve(self, model: Model) -> Steps:
        yield Picture(
            {"profile_additive": theory.along_genome(approximations.additive(model).mean)}
        )


def theory_jobs(jobs: Jobs) -> list[Job]:
    entries = THEORIES.items()
    curves = [TheoryCurves(jobs, name) for name, each in entries if "correlation" in each.plots]
    lines = [TheoryLine(jobs, name) for name, each in entries if "phase" in each.plots]
    return [
        CriticalLines(jobs),
        FiniteContours(jobs, "finite"),
        AdditiveMeans(jobs),
        *curves,
        *lines,
    ]
