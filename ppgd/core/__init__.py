"""Windows, patterns, random streams and errors: what every other part speaks."""

from ppgd.core._checks import require_choice, require_integer, require_number
from ppgd.core._errors import InputError, PpgdError, PpgdWarning, RunError, warn
from ppgd.core._pattern import PointPattern
from ppgd.core._raster import Raster
from ppgd.core._streams import stream
from ppgd.core._types import Array
from ppgd.core._window import Window

__all__ = [
    "Array",
    "InputError",
    "PointPattern",
    "PpgdError",
    "PpgdWarning",
    "Raster",
    "RunError",
    "Window",
    "require_choice",
    "require_integer",
    "require_number",
    "stream",
    "warn",
]
