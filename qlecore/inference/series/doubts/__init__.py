"""The assumptions that a series speaks against, and the stars that they would explain."""

from qlecore.inference.series.doubts.explanations import Doubts, find_doubts

__all__ = ["Doubts", "find_doubts"]
