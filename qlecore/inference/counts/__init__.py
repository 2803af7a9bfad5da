"""Fields from allele counts over time, one site at a time.

With linkage unseen, equation A1 leaves dp/dt = 2f p(1 − p) + μ(1 − 2p) for the frequency p of the +
allele, and drift adds noise of variance p(1 − p)/N. A sample draws its reads from p.
"""

from qlecore.inference.counts.fields import infer_from_counts
from qlecore.inference.counts.result import CountInference

__all__ = ["CountInference", "infer_from_counts"]
