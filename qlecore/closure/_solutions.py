"""Solutions of the closure: at a time, at rest, and piece by piece."""

import math
from typing import Any, Generic, NamedTuple, overload

from numpy.typing import ArrayLike

from qlecore import checks, potts
from qlecore._interactive.misplaced import HoldsModel
from qlecore.arrays import Floats
from qlecore.closure._components.equations import CloneMixture
from qlecore.closure._components.form import Form
from qlecore.closure._components.gaussians import Gaussians
from qlecore.closure._components.path import ComponentPath
from qlecore.closure._error.estimate import error_estimate
from qlecore.closure._gaussian.path import BandedPath
from qlecore.closure._gaussian.states import Start, start_state
from qlecore.closure._potts.path import PottsPath
from qlecore.closure._refined.mixture import MixtureEquations
from qlecore.closure._refined.path import StiffPath
from qlecore.closure._refined.third_order import ThirdOrderEquations
from qlecore.closure._solvers.path import Path
from qlecore.closure._solvers.rest import state_at_rest
from qlecore.closure._solvers.stepper import Accuracy
from qlecore.closure._windows.form import Windows
from qlecore.founders import Founders, check_one_start
from qlecore.model import Model, checked_model
from qlecore.moments import Moments
from qlecore.potts.kinds import AnyModel, AnyMoments, ModelKind, check_same_genome

# For equations 4 and 5, the largest error of one step in any χ_i or χ_ij; then its like for the
# refined closures, whose state of rest does not depend on it.
_IN_TIME = 1e-8, Accuracy(tolerance=1e-8, order=6)
_TO_REST = 1e-9, Accuracy(tolerance=1e-5, order=4)
_LIVE = 5e-5, Accuracy(tolerance=3e-4, order=4, stillness=1e-8)

MAX_CLONES = 64

AnyStart = Start | potts.Moments
AnyFounders = ArrayLike | Founders | None


class _Choice(NamedTuple):
    """The keywords that pick a closure and its start."""

    start: Any
    order: int
    classes: int | None
    window: int | None
    founders: AnyFounders = None
    shares: ArrayLike | None = None


def _new_path(
    model: AnyModel, choice: _Choice, accuracies: tuple[float, Accuracy], end: float = math.inf
) -> Path:
    start, order, classes = (
        choice.start,
        checks.integer("order", choice.order, 2, 3),
        choice.classes,
    )
    check_one_start(start, choice.founders, choice.shares)
    if choice.window is not None or choice.founders is not None:
        return _path_by_components(checked_model(model), choice, accuracies[1], end)
    if isinstance(model, potts.Model):
        if order != 2 or classes is not None:
            raise ValueError(
                "order must be 2 and classes None for a potts.Model, since the refined closures "
                f"are only for two alleles, got {order} and {classes!r}"
            )
        return PottsPath(model, start, accuracies[1], end)
    model = checked_model(model)
    if order == 3 and classes is not None:
        raise ValueError(
            f"classes needs order 2, since each class is a Gaussian, got order 3 and {classes!r}"
        )
    if order == 2 and classes is None:
        return BandedPath(model, start, accuracies[0])
    rows = start_state(start, model.L)
    if classes is None:
        return StiffPath(ThirdOrderEquations(model), rows, accuracies[1], end)
    return StiffPath(MixtureEquations.for_start(model, classes, rows), rows, accuracies[1], end)


def _path_by_components(model: Model, choice: _Choice, accuracy: Accuracy, end: float) -> Path:
    if choice.order != 2 or choice.classes is not None:
        raise ValueError(
            "order must be 2 and classes None with window or founders, since each picks a closure "
            f"of its own, got {choice.order} and {choice.classes!r}"
        )
    if choice.founders is None:
        assert choice.window is not None
        form: Form = Windows(model, choice.window)
        return ComponentPath.as_a_whole(form, start_state(choice.start, model.L), accuracy, end)
    founders = Founders.for_model(model, choice.founders, choice.shares)
    count = checks.integer("the number of founders", len(founders.shares), 1, MAX_CLONES)
    form = Gaussians(model) if choice.window is None else Windows(model, choice.window, count + 1)
    return ComponentPath.by_clone(form, founders, accuracy, end)


@overload
def evolve(
    model: Model,
    generations: float,
    *,
    founders: ArrayLike | Founders,
    shares: ArrayLike | None = ...,
    window: int | None = ...,
) -> CloneMixture: ...
@overload
def evolve(
    model: Model,
    generations: float,
    *,
    start: Start = ...,
    order: int = ...,
    classes: int | None = ...,
    window: int | None = ...,
) -> Moments: ...
@overload
def evolve(
    model: potts.Model,
    generations: float,
    *,
    start: AnyStart = ...,
    order: int = ...,
    classes: int | None = ...,
) -> potts.Moments: ...
def evolve(
    model: AnyModel,
    generations: float,
    *,
    start: AnyStart = 0.0,
    order: int = 2,
    classes: int | None = None,
    window: int | None = None,
    founders: AnyFounders = None,
    shares: ArrayLike | None = None,
) -> AnyMoments:
    """Return the moments that the closure predicts after some time.

    Args:
        model: The landscape and the rates. A `potts.Model` gives `potts.Moments`, at order 2 and
            for L × A up to 4,096.
        generations: The time to cover, in generations.
        start: One χ for all loci or (L,) of them, loci independent; or a Moments, of whose
            covariance the diagonal is not read, since χ_ii = 1 − χ_i². For a `potts.Model`,
            what `Population` takes, or `potts.Moments`.
        order: 2 is equations 4 and 5; 3 also keeps the third cumulants, which start at zero.
        classes: A mixture of that many Gaussians, which start alike. The result is a `Mixture`.
        window: Follow the distribution of that many consecutive loci, 2 to 10, which holds where
            recombination is slow. Only neighbours may be coupled, and a ring needs twice as
            many loci. Of a start's covariances it takes those of neighbours.
        founders: Start from these genomes, shape (K, L) with K up to 64. Each one's clone and
            the recombinants get windows of their own or, without `window`, a Gaussian. The result
            is a `CloneMixture`.
        shares: Those of the founders, on any scale; equal by default.

    Raises:
        ClosureBreakdown: The equations blow up or leave the physical range.
        ValueError: A value is out of range, or that closure cannot take the model.

    >>> model = Model.ring(L=10, f=0.028, mu=0.05, r=0.85, rho=0.6)
    >>> evolve(model, 200).by_distance()[:3].round(4)
    array([1.    , 0.0763, 0.0092])
    >>> evolve(model, 200, classes=4).weights.round(2)
    array([0.5 , 0.25, 0.13, 0.13])
    >>> founders = [[1] * 10, [1, -1] * 5]
    >>> evolve(model.replace(mu=0, r=0), 2, window=3, founders=founders).clone_shares.round(3)
    array([0.754, 0.246, 0.   ])
    """
    generations = checks.number("generations", generations, 0)
    choice = _Choice(start, order, classes, window, founders, shares)
    path = _new_path(model, choice, _IN_TIME, generations)
    path.advance(generations)
    return path.moments()


@overload
def stationary(
    model: Model,
    *,
    start: Start = ...,
    order: int = ...,
    classes: int | None = ...,
    window: int | None = ...,
) -> Moments: ...
@overload
def stationary(
    model: potts.Model, *, start: AnyStart = ..., order: int = ..., classes: int | None = ...
) -> potts.Moments: ...
def stationary(
    model: AnyModel,
    *,
    start: AnyStart = 0.5,
    order: int = 2,
    classes: int | None = None,
    window: int | None = None,
) -> AnyMoments:
    """Return the state in which the closure comes to rest.

    Args:
        model: The landscape and the rates.
        start: As for `evolve`. Without fields, χ_i = 0 stays put even where it is unstable.
            With more than two alleles the ring can rest in either of two states, and this picks.
        order: 2 or 3, as for `closure.evolve`.
        classes: The Gaussians in a mixture, as for `closure.evolve`.
        window: The loci in a window, as for `closure.evolve`.

    Raises:
        ClosureBreakdown: It breaks down on the way there, or does not settle.
        ValueError: A value is out of range, or that closure cannot take the model.

    >>> model = Model.ring(L=10, f=0.028, mu=0.0224, r=0.112, rho=0.6)
    >>> round(stationary(model).overlap, 3)
    0.268
    >>> round(stationary(model.replace(r=0.392), order=3).overlap, 3)
    0.202
    """
    path = _new_path(model, _Choice(start, order, classes, window), _TO_REST)
    return path.moments_of(state_at_rest(path))


class Integrator(HoldsModel, Generic[ModelKind]):
    """The closure advanced a little at a time, as beside a running population.

    It trades digits for speed: expect errors near 1e-4. How time is cut into calls does not
    change the result. Use it from one thread at a time.

    Args:
        model: The landscape and the rates.
        start: As for `evolve`.
        order: 2 or 3, as for `closure.evolve`.
        classes: The Gaussians in a mixture, as for `closure.evolve`.
        window: The loci in a window, as for `closure.evolve`.
        founders: Genomes to start from, whose clones are followed, as for `closure.evolve`.
        shares: Those of the founders.

    >>> integrator = Integrator(Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6), 0.1)
    >>> integrator.advance(300)
    >>> round(integrator.moments().overlap, 2)
    0.7
    """

    def __init__(
        self,
        model: ModelKind,
        start: AnyStart = 0.0,
        *,
        order: int = 2,
        classes: int | None = None,
        window: int | None = None,
        founders: AnyFounders = None,
        shares: ArrayLike | None = None,
    ) -> None:
        choice = _Choice(start, order, classes, window, founders, shares)
        self._path = _new_path(model, choice, _LIVE)
        self._model = model

    @property
    def model(self) -> ModelKind:
        """The model in force. One with the same L may replace it in mid-run."""
        return self._model

    @model.setter
    def model(self, model: ModelKind) -> None:
        check_same_genome(model, self._model)
        if model is not self._model:
            self._path.change_model(model)
            self._model = model

    @property
    def nbytes(self) -> int:
        """The memory held, the model apart."""
        return self._path.nbytes

    def advance(self, generations: float) -> None:
        """Move on. Equations 4 and 5 do so without holding the GIL.

        Args:
            generations: The time to cover, in generations.

        Raises:
            ClosureBreakdown: The state is then the last physical one; `restart` recovers.
        """
        self._path.advance(checks.number("generations", generations, 0))

    def restart(self, start: AnyStart, *, reach: int | None = None) -> None:
        """Go on from another state, which has no clones.

        Args:
            start: As for `evolve`.
            reach: Drops the start's correlations between loci further apart than this around the
                ring. On the ring landscape a population's distant χ_ij are sampling noise, and
                carrying them costs O(L³) a step. With a `potts.Model` all are carried.
        """
        rows = None if reach is None else checks.integer("reach", reach) + 1
        if isinstance(self._model, potts.Model):
            self._path.restart(start)
        else:
            self._path.restart(start_state(start, self._model.L)[:rows])

    def means(self) -> Floats:
        """Return χ_i, shape (L,), or frequencies, shape (L, A), without building the covariance."""
        return self._path.means()

    @overload
    def moments(self: "Integrator[Model]") -> Moments: ...
    @overload
    def moments(self: "Integrator[potts.Model]") -> potts.Moments: ...
    def moments(self) -> AnyMoments:
        """Return χ_i and χ_ij; with `classes` a `Mixture`, and with `founders` a `CloneMixture`."""
        return self._path.moments()


def warm_up() -> None:
    """Compile or load the kernels now, so that the first real call is quick."""
    model = Model.ring(L=4, f=0.1, mu=0.1, r=1.0, rho=0.5)
    for order, classes in ((2, None), (3, None), (2, 2)):
        integrator = Integrator(model, 0.5, order=order, classes=classes)
        integrator.advance(1)
        integrator.restart(integrator.moments())
    error_estimate(model)
