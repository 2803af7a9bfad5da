"""Stored pickles look for `Terms` under this path."""

from qlecore.exact._master_equation import Terms

__all__ = ["Terms"]
