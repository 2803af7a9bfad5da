"""Solutions of the closure: at a time, at rest, and piece by piece."""

from qlecore import _checks
from qlecore._types import Floats
from qlecore.closure._banded_path import BandedPath
from qlecore.closure._rest import state_at_rest
from qlecore.closure._states import Start, checked_model, moments_of, start_state
from qlecore.model import Model
from qlecore.moments import Moments

# The largest error of one step in any χ_i or χ_ij.
_TOLERANCE = 1e-8
_STATIONARY_TOLERANCE = 1e-9
_LIVE_TOLERANCE = 5e-5


def evolve(model: Model, generations: float, *, start: Start = 0.0) -> Moments:
    """Return the moments after `generations`, or raise ClosureBreakdown.

    start: one χ for all loci or (L,) of them, loci independent; or a Moments, of whose
    covariance the diagonal is not read, since χ_ii = 1 − χ_i².

    >>> model = Model.ring(L=10, f=0.028, mu=0.05, r=0.85, rho=0.6)
    >>> evolve(model, 200).by_distance()[:3].round(4)
    array([1.    , 0.0763, 0.0092])
    """
    generations = _checks.number("generations", generations, 0)
    path = BandedPath(model, start, _TOLERANCE)
    path.advance(generations)
    return moments_of(path.state())


def stationary(model: Model, *, start: Start = 0.5) -> Moments:
    """Return the state in which the closure comes to rest from `start`, as for `evolve`.

    Raises ClosureBreakdown if it breaks down on the way there or does not settle. Without
    fields, χ_i = 0 stays put even where it is unstable.

    >>> model = Model.ring(L=10, f=0.028, mu=0.0224, r=0.112, rho=0.6)
    >>> round(stationary(model).overlap, 3)
    0.268
    """
    return moments_of(state_at_rest(BandedPath(model, start, _STATIONARY_TOLERANCE)))


class Integrator:
    """The closure advanced a little at a time, as beside a running population.

    It trades digits for speed: expect errors near 1e-4. How time is cut into calls does not
    change the result. Use it from one thread at a time.

    >>> integrator = Integrator(Model.ring(L=50, f=0.028, mu=0.0084, r=0.85, rho=0.6), 0.1)
    >>> integrator.advance(300)
    >>> round(integrator.moments().overlap, 2)
    0.7
    """

    def __init__(self, model: Model, start: Start = 0.0) -> None:
        self._path = BandedPath(model, start, _LIVE_TOLERANCE)
        self._model = model

    @property
    def model(self) -> Model:
        """The model in force. One with the same L may replace it in mid-run."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        if checked_model(model).L != self._model.L:
            raise ValueError(f"model must have L = {self._model.L}, got {model.L}")
        if model is not self._model:
            self._path.change_model(model)
            self._model = model

    @property
    def nbytes(self) -> int:
        """The memory held, the model apart."""
        return self._path.nbytes

    def advance(self, generations: float) -> None:
        """Move on, without holding the GIL.

        After a ClosureBreakdown the state is the last physical one; `restart` recovers.
        """
        self._path.advance(_checks.number("generations", generations, 0))

    def restart(self, start: Start, *, reach: int | None = None) -> None:
        """Go on from `start`, as for `evolve`.

        `reach` drops the start's correlations between loci further apart than that around the
        ring. On the ring landscape a population's distant χ_ij are sampling noise, and carrying
        them costs O(L³) a step.
        """
        rows = None if reach is None else _checks.integer("reach", reach) + 1
        self._path.jump_to(start_state(start, self._model.L)[:rows])

    def means(self) -> Floats:
        """Return χ_i, shape (L,), without building the covariance."""
        return self._path.means()

    def moments(self) -> Moments:
        """Return χ_i and χ_ij."""
        return moments_of(self._path.state())


def warm_up() -> None:
    """Compile or load the kernels now, so that the first real call is quick."""
    integrator = Integrator(Model.ring(L=4, f=0.1, mu=0.1, r=1.0, rho=0.5), 0.5)
    integrator.advance(1)
    integrator.restart(integrator.moments())
