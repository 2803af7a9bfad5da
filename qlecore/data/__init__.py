"""Landscapes, sequences and series as plain values, which `files` reads and `inference` uses."""
