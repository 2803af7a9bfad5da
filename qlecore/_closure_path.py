"""Stored pickles look for `Path` under this path."""

from qlecore.closure._banded_path import BandedPath as Path

__all__ = ["Path"]
