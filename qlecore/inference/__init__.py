"""Reading the landscape off a population: a stationary one here, a changing one in `series`.

`counts` does so from allele counts alone, and `potts` with more than two alleles.
"""

from qlecore.inference.equations import METHODS
from qlecore.inference.from_genomes import infer_from_genomes
from qlecore.inference.from_moments import infer
from qlecore.inference.result import Inference, Pair

__all__ = ["METHODS", "Inference", "Pair", "infer", "infer_from_genomes"]
