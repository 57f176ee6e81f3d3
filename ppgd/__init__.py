"""New point patterns with the geometry of an observed one, and a verdict on how good they are.

Names are imported on first use, so that `import ppgd` and `ppgd --help` are instant. `__init__.pyi` lists
them.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
