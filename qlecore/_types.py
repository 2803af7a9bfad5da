"""The former name of `qlecore.arrays`."""

from qlecore.arrays import Floats, Genomes, Ints, Words

__all__ = ["Floats", "Genomes", "Ints", "Words"]
