"""Stored pickles look for `GeneratingFunction` under this path."""

from qlecore.ring._generating_function import GeneratingFunction

__all__ = ["GeneratingFunction"]
