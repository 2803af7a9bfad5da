"""The speed of the closures, and the accuracy of their error estimate."""
