"""The speed of the simulator and of its moments."""
