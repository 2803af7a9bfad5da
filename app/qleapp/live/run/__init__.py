"""One population with its theory and its past, and the commands that act on it."""
