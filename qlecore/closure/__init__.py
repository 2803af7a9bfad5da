"""The Gaussian closure for any landscape. Start reading at `equations.py`."""

from qlecore.closure._solutions import Integrator, evolve, stationary, warm_up
from qlecore.closure.equations import rhs

__all__ = ["Integrator", "evolve", "rhs", "stationary", "warm_up"]
