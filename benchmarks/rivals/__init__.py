"""The simulators that ours is timed against."""
