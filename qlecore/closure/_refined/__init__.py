"""Closures that assume less: order 3, the mixture of Gaussians, and the ring's window."""
