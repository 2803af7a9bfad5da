"""Delimited text: reading it as people save it, and writing it safely for spreadsheets."""
