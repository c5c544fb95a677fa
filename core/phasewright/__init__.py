"""Fit phase-type distributions to traces, and solve the models that use them.

`__init__.pyi` lists the public names. Each is imported on first use, so that programs start quickly.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
