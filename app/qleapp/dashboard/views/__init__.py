"""The built-in views, one to a module."""

from qleapp.dashboard.plotting.view import View
from qleapp.dashboard.views.convergence import Convergence
from qleapp.dashboard.views.correlations import Correlations
from qleapp.dashboard.views.domains import Domains
from qleapp.dashboard.views.figures import Figures
from qleapp.dashboard.views.inference import Inference
from qleapp.dashboard.views.matrices import Matrices
from qleapp.dashboard.views.order import Order
from qleapp.dashboard.views.phase import Phase
from qleapp.dashboard.views.sequences import Sequences

VIEWS: tuple[type[View], ...] = (
    Domains,
    Order,
    Phase,
    Matrices,
    Correlations,
    Inference,
    Convergence,
    Sequences,
    Figures,
)
