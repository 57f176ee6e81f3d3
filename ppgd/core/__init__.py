"""Windows, patterns, random streams and errors: what every other part speaks."""

from ppgd.core._checks import (
    as_positions,
    require_choice,
    require_integer,
    require_number,
    require_rng,
    require_type,
    takes_overrides,
)
from ppgd.core._compiled import compiled
from ppgd.core._condition import Condition
from ppgd.core._display import ShowsSettings, axes_or_new
from ppgd.core._errors import InputError, PpgdError, PpgdWarning, RunError, warn
from ppgd.core._files import DRAFT_PREFIX, naming_file, protect_inputs, replacing
from ppgd.core._limits import require_memory
from ppgd.core._pattern import PointPattern
from ppgd.core._raster import Raster
from ppgd.core._scene import Scene
from ppgd.core._settings import (
    Count,
    Integer,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
    Share,
    check,
    check_fields,
    checked,
)
from ppgd.core._streams import stream
from ppgd.core._threads import limited_threads, thread_variables
from ppgd.core._types import Array
from ppgd.core._window import Window, congruent, length_text, require_planar, require_window

__all__ = [
    "Array",
    "InputError",
    "PointPattern",
    "PpgdError",
    "PpgdWarning",
    "Raster",
    "RunError",
    "Scene",
    "Window",
    "length_text",
    "require_choice",
    "require_integer",
    "require_memory",
    "require_number",
    "require_type",
    "require_window",
    "stream",
    "warn",
]
