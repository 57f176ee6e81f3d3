"""Windows, patterns, random streams and errors: what every other part speaks."""

from ppgd.core._axes import (
    GUESSED,
    angle_of,
    as_positions,
    as_unit,
    likely_axes,
    named_columns,
    plain_name,
    unit_of,
    words_of,
)
from ppgd.core._checks import (
    require_memory,
    require_rng,
    require_type,
    takes_overrides,
)
from ppgd.core._compiled import compiled, working_time
from ppgd.core._condition import Condition
from ppgd.core._crs import (
    EARTH,
    PLANAR,
    SKY,
    crs_name,
    distorts,
    in_degrees,
    is_geographic,
    is_local_plane,
    local_plane,
    own_crs,
    same_crs,
    transform,
    unwrapped,
)
from ppgd.core._display import ShowsSettings, axes_or_new, listed
from ppgd.core._errors import InputError, PpgdError, PpgdWarning, RunError, collected_warnings, warn
from ppgd.core._files import DRAFT_PREFIX, naming_file, protect_inputs, replacing
from ppgd.core._pattern import PointPattern, own_coordinates, plane_names, point_columns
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
]
