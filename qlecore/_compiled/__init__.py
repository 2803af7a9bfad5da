"""What all compiled code shares: numba's options, operations on rows, and a Runge-Kutta step."""
