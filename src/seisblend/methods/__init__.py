"""The deblending methods. Pass one to `seisblend.deblend` by name, or as an object to set its parameters."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
