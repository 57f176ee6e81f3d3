"""The inner loop of the dead leaves: leaves are slid, row by row, under what is already there."""

import math

import numpy as np

from ppgd.core import Array, compiled

# Leaves that overlap one another are painted in bands that fit the processor's cache.
_BAND_PIXELS = 2**15


def paint(
    image: Array, light: Array, leaves: Array, vertices: Array, periodic: bool, threshold: float
) -> int:
    """`paint_under`, in the plane or in space. There a leaf is a ball, and its row has z after x and y."""
    if image.ndim == 2:
        return paint_under(image, light, leaves, vertices, periodic, threshold)
    finished, depth = 0, len(image)
    for layer in range(depth):
        height = leaves[:, 2] - (layer + 0.5)
        if periodic:
            height -= depth * np.rint(height / depth)
        cut = np.abs(height) < leaves[:, 3]
        discs = np.ascontiguousarray(np.delete(leaves[cut], 2, axis=1))
        discs[:, 2] = np.sqrt(discs[:, 2] ** 2 - height[cut] ** 2)
        finished += paint_under(image[layer], light[layer], discs, vertices, periodic, threshold)
    return finished


@compiled()
def paint_under(
    image: Array, light: Array, leaves: Array, vertices: Array, periodic: bool, threshold: float
) -> int:
    """Add leaves under `image`, where `light` is the share that still gets through. Both are updated.

    A leaf is a row of x, y, size (in pixels), angle, colour and alpha; no `vertices` means a disc.
    A pixel is finished once its light is at most `threshold`. Returns how many these leaves finished.
    """
    rows, columns = image.shape
    corners, crossings = np.empty_like(vertices), np.empty(len(vertices) + 2)
    overlapping = math.pi * (leaves[:, 2] ** 2).sum() > image.size
    band, finished = max(_BAND_PIXELS // columns, 1) if overlapping else rows, 0
    for start in range(0, rows, band):
        stop = min(start + band, rows)
        for leaf in leaves:
            x, y, size, angle, colour, alpha = leaf[0], leaf[1], leaf[2], leaf[3], leaf[4], leaf[5]
            for turn in range(-int(periodic), int(periodic) + 1):
                centre = y + turn * rows
                first, last = _pixels(centre - size, centre + size, start, stop)
                if first < last:
                    _place(vertices, size, angle, corners)
                for row in range(first, last):
                    for k in range(0, _cross(corners, size, row + 0.5 - centre, crossings), 2):
                        span = x + crossings[k], x + crossings[k + 1]
                        finished += _fill(image[row], light[row], span, colour, alpha, periodic, threshold)
    return finished


@compiled()
def _fill(
    image: Array,
    light: Array,
    span: tuple[float, float],
    colour: float,
    alpha: float,
    periodic: bool,
    threshold: float,
) -> int:
    finished = 0
    for turn in range(-int(periodic), int(periodic) + 1):
        shift = turn * len(image)
        first, last = _pixels(span[0] + shift, span[1] + shift, 0, len(image))
        if first < last:
            values, lights = image[first:last], light[first:last]
            for k in range(last - first):
                opacity = alpha if lights[k] > threshold else 0.0
                values[k] += lights[k] * opacity * colour
                lights[k] *= 1 - opacity
                finished += (opacity > 0) & (lights[k] <= threshold)
    return finished


@compiled()
def _pixels(low: float, high: float, start: int, stop: int) -> tuple[int, int]:
    """The part of range(start, stop) whose pixel centres lie in [low, high)."""
    return max(math.ceil(low - 0.5), start), min(math.ceil(high - 0.5), stop)


@compiled()
def _place(vertices: Array, size: float, angle: float, corners: Array) -> None:
    cos, sin = size * math.cos(angle), size * math.sin(angle)
    for k in range(len(vertices)):
        corners[k, 0] = cos * vertices[k, 0] - sin * vertices[k, 1]
        corners[k, 1] = sin * vertices[k, 0] + cos * vertices[k, 1]


@compiled()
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
