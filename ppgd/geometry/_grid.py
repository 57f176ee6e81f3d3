"""The one map from a window to a periodic grid of pixels, and back."""

from functools import cached_property, reduce

import numpy as np
import shapely
from scipy.fft import fftfreq, next_fast_len, rfftfreq
from scipy.ndimage import distance_transform_edt

from ppgd.core import Array, Window

_SUBPIXELS = 4
_MOST_AREA_ERROR = 0.25


class Grid:
    """Pixels indexed [y, x] or [z, y, x], with centres at whole coordinates.

    A periodic window is tiled exactly. Any other sits in the middle of a wider torus.

    Args:
        window: What the pixels cover.
        pixel: About how wide one is.
        padding: By at least how many pixels the torus is wider, so that opposite borders do not see each
            other.
        fast: Round counts up to sizes that suit an FFT, which can shrink the pixels of a periodic window by a
            few percent.
    """

    def __init__(self, window: Window, pixel: float, padding: int = 0, *, fast: bool = True) -> None:
        self.window = window
        if window.periodic:
            counts = np.rint(window.extent / pixel).clip(1)
            counts = _fast_lengths(counts) if fast else counts.astype(int)
            self.pixel = window.extent / counts
            self.origin = window.origin
        else:
            counts = _fast_lengths(np.ceil(window.extent / pixel - 1e-9) + padding)
            self.pixel = np.full(window.dimension, pixel)
            self.origin = window.origin + (window.extent - (counts - 1) * pixel) / 2
        self.shape = tuple(counts[::-1].tolist())

    def to_pixels(self, positions: Array) -> Array:
        """Change from the window's units to pixels.

        Args:
            positions: `n × dimension` coordinates, x first.

        Returns:
            The same in pixels.
        """
        return (positions - self.origin) / self.pixel

    def to_positions(self, pixels: Array) -> Array:
        """Change from pixels to the window's units.

        Args:
            pixels: `n × dimension` coordinates, x first.

        Returns:
            The same in the window's units.
        """
        return self.origin + pixels * self.pixel

    def centres(self) -> Array:
        """The position of every pixel, row after row."""
        return self.to_positions(np.indices(self.shape)[::-1].reshape(len(self.shape), -1).T)

    def depth(self) -> Array:
        """How many pixels each pixel lies inside the border: 0 at the outermost, infinite on a torus."""
        if self.window.periodic:
            return np.full(self.shape, np.inf)
        return distance_transform_edt(np.pad(self.mask > 0.5, 1))[(slice(1, -1),) * len(self.shape)] - 1

    @cached_property
    def mask(self) -> Array:
        """The share of each pixel that lies inside the window."""
        if self.window.periodic:
            return np.ones(self.shape)
        if not self.window.is_box:
            return self._polygon_mask()
        lows, highs = self.to_pixels(np.array(self.window.bounds).T)[:, ::-1]
        shares = [
            (np.minimum(place + 0.5, high) - np.maximum(place - 0.5, low)).clip(0)
            for place, low, high in zip(map(np.arange, self.shape), lows, highs, strict=True)
        ]
        return reduce(np.multiply.outer, shares)

    def frequencies(self) -> Array:
        """Cycles per unit of length of each mode of a real FFT, as `dimension × its shape`, x first."""
        axes = [*map(fftfreq, self.shape[:-1]), rfftfreq(self.shape[-1])]
        return np.array(np.meshgrid(*map(np.divide, axes, self.pixel[::-1]), indexing="ij")[::-1])

    def _polygon_mask(self) -> Array:
        shape, centres = self.window.shape, self.centres()
        shapely.prepare(shape)
        mask = shapely.intersects_xy(shape, centres).astype(float)
        outline = shapely.get_coordinates(shapely.segmentize(shape, self.pixel[0] / _SUBPIXELS))
        x, y = np.rint(self.to_pixels(outline)).astype(int).T
        cut = np.unique(np.ravel_multi_index((y, x), self.shape, mode="clip"))
        offsets = (np.indices((_SUBPIXELS, _SUBPIXELS)).reshape(2, -1).T + 0.5) / _SUBPIXELS - 0.5
        probes = centres[cut, None] + offsets * self.pixel
        mask[cut] = shapely.intersects_xy(shape, probes[..., 0], probes[..., 1]).mean(axis=1)
        # A sliver can slip between the probes.
        if abs(mask.sum() * self.pixel.prod() / self.window.area - 1) > _MOST_AREA_ERROR:
            boxes = shapely.box(*(centres[cut] - self.pixel / 2).T, *(centres[cut] + self.pixel / 2).T)
            mask[cut] = shapely.area(shapely.intersection(boxes, shape)) / self.pixel.prod()
        return mask.reshape(self.shape)


def _fast_lengths(counts: Array) -> Array:
    return np.array([next_fast_len(max(int(count), 1), real=True) for count in counts])
