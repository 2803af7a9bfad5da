"""Inference with every allele, from the moments of a `potts.Model` or from an alignment."""
