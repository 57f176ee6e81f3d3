"""Windows that nobody drew, estimated from the points; and maps between reference systems."""

from ppgd.windows._estimate import Outline, TooFewPoints, outline, rectangle, warn_of_wrong_rectangle
from ppgd.windows._projection import (
    EARTH,
    SKY,
    crs_name,
    in_degrees,
    is_geographic,
    is_local_plane,
    own_coordinates,
    own_crs,
    same_crs,
    transform,
    unwrapped,
)
from ppgd.windows._reproject import place_raster, system_beside, to_plane, window_for_user, window_like

__all__ = [
    "Outline",
    "outline",
    "own_coordinates",
]
