"""One band of a GeoTIFF, and where it lies."""

import io
import logging
import math
from typing import Any

import numpy as np

from ppgd.core import Array, InputError
from ppgd.io._limits import MAX_CELLS, require_within

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_INSTALL = "install ppgd's extra geotiff: pip install tifffile imagecodecs"
_PIXEL_IS_POINT = 2

# tifffile logs a line for each fault of a damaged file, which would bury the one message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read_geotiff(data: bytes, source: str) -> tuple[Array, tuple[float, float, float, float] | None]:
    """The values from the top row down, and the bounds; None for a plain TIFF."""
    try:
        import tifffile
    except ImportError:
        raise InputError(f"{source} is a TIFF file. To read those, {_INSTALL}") from None
    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            shape = file.series[0].shape
            if len(shape) != 2:
                raise InputError(
                    f"{source} has several bands (its shape is {shape}). Save the one to test alone."
                )
            require_within(source, math.prod(shape), MAX_CELLS, "cells")
            page = file.pages.first
            stored = page.asarray()
            values = stored.astype(float)
            if (missing := page.tags.valueof("GDAL_NODATA")) is not None:
                # The text of a float32 must be rounded as the cells were.
                kind = stored.dtype.type if stored.dtype.kind == "f" else float
                values[stored == kind(float(missing.replace(",", ".")))] = np.nan
            return _placed(values, page, source)
    except InputError:
        raise
    except Exception as error:  # tifffile raises whatever its decoders do.
        advice = f" For its compression, {_INSTALL}" if "imagecodecs" in str(error) else ""
        raise InputError(f"{source} is not a readable TIFF file: {str(error).rstrip('.')}.{advice}") from None


def _placed(values: Array, page: Any, source: str) -> tuple[Array, tuple[float, float, float, float] | None]:
    matrix, scale, tie = (
        page.tags.valueof(f"Model{name}Tag") for name in ("Transformation", "PixelScale", "Tiepoint")
    )
    if matrix is not None:
        step_x, skew_x, _, x, skew_y, step_y, _, y = matrix[:8]
        if skew_x or skew_y:
            raise InputError(f"{source} is rotated. Resample it to an upright grid, as gdalwarp does.")
    elif scale is not None and tie is not None:
        step_x, step_y = scale[0], -scale[1]
        x, y = tie[3] - tie[0] * step_x, tie[4] - tie[1] * step_y
    else:
        return values, None
    if (page.geotiff_tags or {}).get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:
        x, y = x - step_x / 2, y - step_y / 2
    xmin, xmax = sorted([x, x + step_x * values.shape[1]])
    ymin, ymax = sorted([y, y + step_y * values.shape[0]])
    return values[:: 1 if step_y < 0 else -1, :: 1 if step_x > 0 else -1], (xmin, xmax, ymin, ymax)
