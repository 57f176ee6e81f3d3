"""The inner loop of the dead leaves: leaves are slid, row by row, under what is already there."""

import math

import numba
import numpy as np

from ppgd.core import Array


@numba.njit(cache=True)
def paint_under(
    image: Array, light: Array, leaves: Array, vertices: Array, periodic: bool, threshold: float
) -> int:
    """Add leaves under `image`, where `light` is the share that still gets through. Both are updated.

    A leaf is a row of x, y, size (in pixels), angle, colour and alpha; no `vertices` means a disc.
    A pixel is finished once its light is at most `threshold`. Returns how many these leaves finished.
    """
    rows, columns = image.shape
    corners, crossings = np.empty_like(vertices), np.empty(len(vertices) + 2)
    finished = 0
    for leaf in leaves:
        x, y, size, angle, colour, alpha = leaf
        cos, sin = size * math.cos(angle), size * math.sin(angle)
        for k in range(len(vertices)):
            corners[k, 0] = cos * vertices[k, 0] - sin * vertices[k, 1]
            corners[k, 1] = sin * vertices[k, 0] + cos * vertices[k, 1]
        for row in range(*_pixels(y - size, y + size, rows, periodic)):
            image_row, light_row = image[row % rows], light[row % rows]
            for k in range(0, _cross(corners, size, row + 0.5 - y, crossings), 2):
                first, stop = _pixels(x + crossings[k], x + crossings[k + 1], columns, periodic)
                column = first % columns
                for _ in range(first, stop):
                    if light_row[column] > threshold:
                        image_row[column] += light_row[column] * alpha * colour
                        light_row[column] *= 1 - alpha
                        finished += light_row[column] <= threshold
                    column = column + 1 if column + 1 < columns else 0
    return finished


@numba.njit(cache=True)
def _pixels(low: float, high: float, count: int, periodic: bool) -> tuple[int, int]:
    """The range of pixels whose centres lie in [low, high)."""
    first, stop = math.ceil(low - 0.5), math.ceil(high - 0.5)
    return (first, stop) if periodic else (max(first, 0), min(stop, count))


@numba.njit(cache=True)
def _cross(corners: Array, radius: float, height: float, crossings: Array) -> int:
    """Write, in order, where the line at `height` crosses the outline; return how many times it does."""
    if not len(corners):
        crossings[1] = math.sqrt(max(radius**2 - height**2, 0.0))
        crossings[0] = -crossings[1]
        return 2
    count = 0
    for k in range(len(corners)):
        x0, y0, x1, y1 = corners[k - 1, 0], corners[k - 1, 1], corners[k, 0], corners[k, 1]
        if (y0 <= height) != (y1 <= height):
            x, place = x0 + (x1 - x0) * (height - y0) / (y1 - y0), count
            while place and crossings[place - 1] > x:
                crossings[place] = crossings[place - 1]
                place -= 1
            crossings[place] = x
            count += 1
    return count
