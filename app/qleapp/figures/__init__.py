"""Figures 1 to 6 of the paper, recomputed, and Figures 7 and 8 on the closure's error and clones.

Each figure is a module with four functions: `compute` gives a dataset, and `plots`, `results` (the
numbers that its caption quotes) and `settings` (for the live run) read one.
"""
