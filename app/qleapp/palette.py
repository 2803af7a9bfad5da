"""Colours shared by every plot, from Okabe and Ito's set for colour-blind readers."""

SIMULATION = "#1f83c4"  # their blue, lightened to read on a dark page too
THEORY = "#D55E00"  # the Gaussian closure
WINDOW = "#009E73"
PAPER = "#CC79A7"  # the generating function
LARGE_R = "#E69F00"
EXACT = "#56B4E9"
BAND = "#cfae00"  # the closure with drift: a gold that nobody takes for the orange of THEORY
GUIDE = "#808890"  # reference lines and pinned runs
FORECAST = "#9a7b4f"  # the closure, restarted from the population
ORDER_3 = "#8f6bd9"
MIXTURE = "#7a9a01"

# For more than two alleles. An eighth takes the colour of the text, in place of their black.
OF_ALLELES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#D55E00", "#56B4E9")

# The colour and marker of each allele in a plot of a few.
ALLELES = (
    (SIMULATION, "circle"),
    (THEORY, "square"),
    (WINDOW, "triangle"),
    (PAPER, "diamond"),
    (LARGE_R, "hex"),
)

# Clones take these in turn. All are light enough for the dark lines and names over them.
OF_CLONES = ("#56B4E9", "#E69F00", "#5fc9a5", "#e3a0c5", "#F0E442", "#f0916a", "#a9a0ec", "#b5cc5e")
RECOMBINANTS = "#c5cad0"
OVER_CLONES = "#1c2126"
