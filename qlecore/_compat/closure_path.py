"""What the earliest pickles of a closure's `Integrator` look for in `qlecore._closure_path`."""

from qlecore.closure._gaussian.path import BandedPath

Path = BandedPath
