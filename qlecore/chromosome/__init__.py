"""Where loci lie, and how often recombination parts them."""
