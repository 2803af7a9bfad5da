"""Equations 4 and 5, compiled, on states stored by distance."""
