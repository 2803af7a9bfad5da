"""The window closure in time. Start reading at `plain.py`."""
