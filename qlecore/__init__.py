"""Simulation and theory of a population of genomes under selection, mutation and recombination.

The model is that of Mauri, Cocco and Monasson, "Gaussian Closure Scheme in the Quasi-Linkage
Equilibrium Regime of Evolving Genome Populations".

docs/library.md says which names are public. They load on first use, so that numba, SciPy and xarray
cost nothing until needed.
"""

import lazy_loader

from qlecore._compat import finder

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
finder.install(__name__)
