"""The former name of `qlecore.checks`."""

from qlecore.checks import array, choice, flag, integer, number, start_means

__all__ = ["array", "choice", "flag", "integer", "number", "start_means"]
