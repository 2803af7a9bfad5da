"""The jobs that solve theories: those of the table, and those that need no switch."""

from qleapp.live.frame import BLANK, Picture, merged
from qleapp.live.jobs.job import Job, Jobs, Steps
from qleapp.live.needs import MORE_ALLELES, RING, TWO_ALLELES, why_off
from qleapp.live.pictures import correlations, first_order, phase, theory
from qleapp.live.run.run import Run
from qleapp.live.settings import Settings
from qleapp.live.theories import THEORIES, Problem, Solution
from qlecore import approximations, ring
from qlecore.model import Model, checked_model


class _OfTheTable(Job):
    def __init__(self, jobs: Jobs, name: str) -> None:
        super().__init__(jobs)
        self._name, self._theory = name, THEORIES[name]
        self.needs = self._theory.needs

    def _is_on(self, settings: Settings) -> bool:
        return getattr(settings, f"show_{self._name}") and self.jobs.shows("live", settings)

    def _options(self, settings: Settings) -> tuple[object, ...]:
        return tuple(getattr(settings, key) for key in self._theory.options)


class TheoryCurves(_OfTheTable):
    _solution = Solution()

    def update(self, run: Run) -> None:
        refines, solve = self._theory.refines_closure, self._theory.solve
        if (moments := self._solution.moments) and moments.alphabet != run.model.alphabet:
            self._solution = Solution()
            self.cancel()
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
        """Return the curves.

        Those that use the simulated averages are made here, for each picture.
        """
        if self.lacks:
            return self._why_it_is_off(run.settings)
        solution, result = self._solution, self.result
        if self._theory.given_means and self._is_on(run.settings):
            means = correlations.pooled(run).mean.clip(-1, 1)
            solution = self._theory.given_means(checked_model(run.model), means)
            result = theory.picture_of(self._name, solution, run.settings)
        moments = solution.moments
        if (
            result is BLANK
            or run.settings.on_ring
            or not moments
            or moments.mean.shape != run.model.fields.shape
        ):
            return result
        pairs = correlations.scatter(moments.cov, correlations.pooled(run).cov)
        return merged((result, Picture({f"scatter_{self._name}": pairs})))

    def _why_it_is_off(self, settings: Settings) -> Picture:
        if not (self._is_on(settings) and self._theory.has_switch(settings)):
            return BLANK
        reason = why_off(self._theory.label, settings, self.needs)
        return Picture({}, {f"{self._name}_note": reason})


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


class CriticalLine(Job):
    needs = (RING, TWO_ALLELES)

    def update(self, run: Run) -> None:
        rho = run.settings.rho
        self.want(rho, lambda: map(phase.closure_lines, [rho]))


class FirstOrderLines(Job):
    needs = (RING, MORE_ALLELES)
    _alleles = 0

    def update(self, run: Run) -> None:
        alleles, rho = run.settings.alleles, run.settings.rho
        # The lines for another number of alleles must not stay on show meanwhile.
        if alleles != self._alleles:
            self._alleles = alleles
            self.cancel()
        self.want(rho, lambda: first_order.lines(alleles, rho))


class FirstOrderPhase(Job):
    """Finds the phase at the run's own y, which takes too long to do for each frame."""

    needs = (RING, MORE_ALLELES)

    def update(self, run: Run) -> None:
        settings = run.settings
        key = settings.x, settings.y, settings.rho, settings.alleles
        self.want(key if settings.f > 0 else None, lambda: self._solve(*key))

    def _solve(self, x: float, y: float, rho: float, alleles: int) -> Steps:
        lines = ring.phase_lines(min(y, 1e9), alleles=alleles, rho=rho)
        yield Picture({}, {"phase": first_order.words(x, lines.lower, lines.upper)})


class AdditiveMeans(Job):
    needs = (TWO_ALLELES,)

    def update(self, run: Run) -> None:
        model = checked_model(run.model)
        is_additive = model.fields.any() and not model.couplings.any()
        self.want(model if is_additive else None, lambda: self._solve(model))

    def _solve(self, model: Model) -> Steps:
        yield Picture(
            {"profile_additive": theory.along_genome(approximations.additive(model).mean)}
        )


def theory_jobs(jobs: Jobs) -> list[Job]:
    entries = THEORIES.items()
    curves = [TheoryCurves(jobs, name) for name, each in entries if "correlation" in each.plots]
    lines = [TheoryLine(jobs, name) for name, each in entries if "phase" in each.plots]
    return [
        CriticalLine(jobs),
        FirstOrderLines(jobs),
        FirstOrderPhase(jobs),
        FiniteContours(jobs, "finite"),
        AdditiveMeans(jobs),
        *curves,
        *lines,
    ]
