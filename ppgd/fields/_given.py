"""Fields that the user gives: a function, an array, a picture or a map."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PositiveCount, Raster, Window, checked, require_planar, warn
from ppgd.fields._field import Field, checked_shape, grid_shape, pixel_centres

_PICTURE_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "PPM", "WEBP")
_MAP_PIXELS_A_SIDE = 1024
_PROBE_EVERY = 37

# The values; the value of white, if the format has one; and the opacity.
_Pixels = tuple[Array, int | None, Array | float]


class Function(Field):
    """A field given by a function of position.

    Args:
        function: Called once, on arrays x and y (and z, in space) of pixel centres in the window's
            units.
        resolution: The number of pixels along the window's longest side.
    """

    is_random = False

    @checked
    def __init__(self, function: Callable[..., ArrayLike], resolution: PositiveCount = 512) -> None:
        if not callable(function):
            raise InputError(f"function must be a function of x and y, not {function!r}.")
        self.function = function
        self.resolution = resolution

    def check(self, window: Window) -> None:
        checked_shape(grid_shape(window, self.resolution))

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        shape = checked_shape(grid_shape(window, self.resolution))
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(*pixel_centres(window, shape)), dtype=float)
            return np.broadcast_to(values, shape).copy()
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The intensity function must take one array for each of the {window.dimension} coordinates, "
                f"and return numbers in the same shape: {error}"
            ) from error


class Pixels(Field):
    """An array stretched over the window's bounding box.

    Args:
        values: Indexed `[y, x]` or `[z, y, x]`, from the lowest coordinates.
    """

    is_random = False

    def __init__(self, values: ArrayLike) -> None:
        try:
            self.values = np.array(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError("An intensity array must hold numbers, in rows of one length.") from None
        if self.values.size == 0:
            raise InputError("The intensity array is empty.")
        checked_shape(self.values.shape)

    def check(self, window: Window) -> None:
        if self.values.ndim != window.dimension:
            raise InputError(
                f"The intensity array needs {window.dimension} axes, like the window; "
                f"its shape is {self.values.shape}."
            )

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        self.check(window)
        return self.values.copy()


class Image(Pixels):
    """A picture's brightness, or a `.npy` array, stretched over the window's bounding box.

    Brightness runs from 0 to 255 in an ordinary picture, and transparent pixels are 0.

    Args:
        path: The file.
        invert: Measure down from white (in an array, from its largest value), so that ink attracts the
            points.
        first_row: "top" or "bottom": where the file's first row lies.
    """

    @checked
    def __init__(
        self,
        path: str | Path,
        *,
        invert: Literal[True, False] = False,
        first_row: Literal["top", "bottom"] = "top",
    ) -> None:
        self.path = Path(str(path)).expanduser()
        try:
            read = _read_array if self.path.suffix.lower() == ".npy" else _read_picture
            values, white, opacity = read(self.path)
        except InputError as error:
            raise InputError(f"{path} is too large. {error}") from None
        except (OSError, ValueError, EOFError, SyntaxError) as error:
            reason = (isinstance(error, OSError) and error.strerror) or error
            raise InputError(f"Cannot read {path} as a picture or a .npy array: {reason}") from None
        if invert:
            values = (white or np.nanmax(values, initial=0)) - values
        values = values * opacity
        super().__init__(np.flip(values, -2) if first_row == "top" and values.ndim > 1 else values)

    def check(self, window: Window) -> None:
        if self.values.ndim == 2:
            require_planar(window, "A picture")
        super().check(window)

    def inputs(self) -> list[Path]:
        return [self.path]


def _read_array(path: Path) -> _Pixels:
    values = np.lib.format.open_memmap(path, mode="r")
    checked_shape(values.shape)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"it holds {values.dtype}, not real numbers.")
    return np.array(values, dtype=float), None, 1.0


def _read_picture(path: Path) -> _Pixels:
    import PIL.Image
    import PIL.ImageOps

    try:
        # Our own limit on the size is the lower one, and is checked before any pixel is decoded.
        with warnings.catch_warnings(action="ignore"), PIL.Image.open(path, formats=_PICTURE_FORMATS) as file:
            checked_shape(file.size)
            picture = PIL.ImageOps.exif_transpose(file)
    except PIL.Image.DecompressionBombError as error:
        raise ValueError(error) from None
    if picture.mode[0] in "IF":
        return np.asarray(picture, dtype=float), None, 1.0
    grey, opacity = picture.convert("RGBA").convert("LA").split()
    return np.asarray(grey, dtype=float), 255, np.asarray(opacity) / 255


class Map(Field):
    """A field that has coordinates of its own.

    Args:
        raster: It must cover the window. Missing cells get no points.
    """

    is_random = False

    def __init__(self, raster: Raster) -> None:
        self.raster = raster

    def check(self, window: Window) -> None:
        require_planar(window, "A raster")
        if not self.raster.covers(window):
            raise InputError(
                f"The raster lies over {self.raster.extent}, which does not cover the window, {window}. "
                "Set process.window."
            )

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        self.check(window)
        # Cells are split evenly: the result is exact if the window's sides fall on the cells' own.
        cells = np.maximum(np.rint(window.extent / self.raster.cell), 1)[::-1]
        split = math.ceil(_MAP_PIXELS_A_SIDE / cells.max())
        shape = checked_shape(tuple(int(count) * split for count in cells))
        centres = np.column_stack([axis.ravel() for axis in pixel_centres(window, shape)])
        values = self.raster.at(centres)
        if missing := window.contains(centres[np.isnan(values)][::_PROBE_EVERY]).sum():
            share = _PROBE_EVERY * missing / len(centres) * np.prod(window.extent) / window.area
            warn(f"The raster has no value on about {100 * share:.2g}% of the window; no points fall there.")
        return values.reshape(shape)

    def to_intensity(self, values: Array) -> Array:
        return np.nan_to_num(values)


class MapFile(Map):
    """A `Map` read from a file, for a config.

    Args:
        path: The file.
        read: The reader, such as `ppgd.read_raster`.
        extent: xmin, xmax, ymin, ymax, for a file that does not say where it lies; or None.
        first_row: "top" or "bottom": where the file's first row lies.
    """

    def __init__(self, path: str | Path, read: Callable[..., Raster], extent: object, first_row: str) -> None:
        self.path = Path(str(path)).expanduser()
        super().__init__(read(self.path, extent=extent, first_row=first_row))

    def inputs(self) -> list[Path]:
        return [self.path]


def as_field(source: object) -> Field:
    """A field from whatever can serve as an intensity: a field, a raster, a function or an array."""
    if isinstance(source, Field):
        return source
    if isinstance(source, Raster):
        return Map(source)
    if callable(source):
        return Function(source)
    if isinstance(source, np.ndarray | list | tuple):
        return Pixels(source)
    raise InputError(
        f"An intensity is a number, a function, an array or a field, not {source!r}. "
        "In a config, choose a field with process/field=NAME."
    )
