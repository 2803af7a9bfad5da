"""Selection from samples taken over time.

With φ = (s_i, s_i s_j), θ = (f_i, f_ij) and K = Cov(φ), equation A1 gives d⟨φ⟩/dt = Kθ − decay, and
drift adds noise of covariance K/N. Integrated over time, that is Aθ = b. It is the marginal path
likelihood (MPL) of Sohail, Louie, McKay and Barton, Nature Biotechnology, 2021.
"""

from qlecore.inference.series.alleles import Selection, infer_mpl
from qlecore.inference.series.from_moments import MomentPath
from qlecore.inference.series.landscape import infer_from_series
from qlecore.inference.series.result import SeriesInference

__all__ = ["MomentPath", "Selection", "SeriesInference", "infer_from_series", "infer_mpl"]
