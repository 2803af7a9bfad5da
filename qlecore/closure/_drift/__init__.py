"""The closure with drift. Start reading at `equations.py`."""
