"""Turns a run into the layers and facts of a frame."""
