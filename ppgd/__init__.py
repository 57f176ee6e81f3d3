"""New point patterns with the geometry of one observed pattern.

Names are imported on first use, so that `import ppgd` and `ppgd --help` are instant.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "core",
    "PointPattern": "core",
    "PpgdError": "core",
    "PpgdWarning": "core",
    "Raster": "core",
    "RunError": "core",
    "Scene": "core",
    "Window": "core",
    "read": "io",
    "read_raster": "io",
    "read_window": "io",
    "write": "io",
    "covariate_test": "evaluation.nulls",
    "envelope_test": "evaluation.nulls",
    "habitat_test": "evaluation.nulls",
    "model": "config",
    "process": "config",
    "Model": "synthesis",
    "Sample": "synthesis",
    "synthesize": "synthesis",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ppgd' has no attribute {name!r}")
    return getattr(import_module(f"ppgd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
