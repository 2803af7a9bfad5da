"""Figures 1 to 6 of the paper, recomputed, and Figure 7 on the error of its closure.

Each figure is a module with four functions: `compute` gives a dataset, and `plots`, `results` (the
numbers that its caption quotes) and `settings` (for the live run) read one.
"""
