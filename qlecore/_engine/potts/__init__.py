"""The parts that let the continuous scheme run on any number of alleles.

A genome is B = ⌈log₂ A⌉ bit planes, one after the other, each laid out like a genome with two
alleles. Plane b holds bit b of every locus's allele. Rounds, selection and drift are unchanged.
"""
