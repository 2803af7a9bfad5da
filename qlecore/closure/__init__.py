"""The Gaussian closure for any landscape, its refinements, its error, and its form with drift.

Start reading at `equations.py`.
"""

from qlecore.bands import Band
from qlecore.closure._components.equations import CloneMixture
from qlecore.closure._domains import start_from_domains
from qlecore.closure._error.assessment import DISTRUST_ABOVE, TRUST_BELOW, Assessment, Check
from qlecore.closure._error.estimate import assess, assess_in_steps, error_estimate
from qlecore.closure._refined.mixture import MAX_CLASSES, MAX_LOCI_MIXTURE, Mixture
from qlecore.closure._refined.third_order import MAX_LOCI_ORDER_3
from qlecore.closure._solutions import MAX_CLONES, Integrator, evolve, stationary, warm_up
from qlecore.closure.ensemble import DOUBTFUL_DRAFT, Ensemble
from qlecore.closure.equations import rhs

__all__ = [
    "DISTRUST_ABOVE",
    "DOUBTFUL_DRAFT",
    "MAX_CLASSES",
    "MAX_CLONES",
    "MAX_LOCI_MIXTURE",
    "MAX_LOCI_ORDER_3",
    "TRUST_BELOW",
    "Assessment",
    "Band",
    "Check",
    "CloneMixture",
    "Ensemble",
    "Integrator",
    "Mixture",
    "assess",
    "assess_in_steps",
    "error_estimate",
    "evolve",
    "rhs",
    "start_from_domains",
    "stationary",
    "warm_up",
]
