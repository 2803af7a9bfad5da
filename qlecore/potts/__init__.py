"""Genomes with 2 to 32 alleles at each locus, such as DNA and proteins.

`Population`, `closure.evolve`, `closure.stationary`, `exact.evolve` and `infer` take these models
and moments. Alleles are numbered from 0, and their count is written A.
"""

from qlecore.potts.alleles import MAX_ALLELES, MAX_SIZE, alphabet
from qlecore.potts.model import Model
from qlecore.potts.moments import Moments

__all__ = ["MAX_ALLELES", "MAX_SIZE", "Model", "Moments", "alphabet"]
