"""Everything a person touches: the dashboard, the plots and the command line."""

import lazy_loader

# Lazy, so that the command line starts without loading Panel.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
