"""Separate overlapping seismic shots, design blended surveys and image blended data."""

import lazy_loader

from seisblend.moved import keep_released_paths

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("__version__")

keep_released_paths()
