"""Integration kernels: functions of the coordinates of (x − x′)/r′, taken as 0 outside [−½, ½]^d."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ppgd.core import Array, InputError, check

Kernel = Callable[..., ArrayLike]

_ELLIPSE_ASPECT = 4
_QUADRATURE_NODES = 2**18


def _cone(*u: Array) -> Array:
    return np.asarray(sum(axis**2 for axis in u)) < 0.25


def _square(*u: Array) -> Array:
    return np.ones_like(u[0])


def _bump(*u: Array) -> Array:
    return _cone(*u) * np.cos(np.pi * np.sqrt(sum(axis**2 for axis in u))) ** 2


def _ellipse(*u: Array) -> Array:
    return _cone(u[0], *(_ELLIPSE_ASPECT * axis for axis in u[1:]))


_KERNELS: dict[str, Kernel] = {"cone": _cone, "square": _square, "bump": _bump, "ellipse": _ellipse}


def as_kernel(kernel: str | Kernel) -> Kernel:
    if callable(kernel):
        return kernel
    check("kernel", kernel, Literal[*_KERNELS])
    return _KERNELS[kernel]


def evaluate(kernel: Kernel, axes: list[Array]) -> Array:
    """The kernel on a grid whose axes are in array order, with x last."""
    coordinates = np.meshgrid(*axes, indexing="ij")[::-1]
    values = np.broadcast_to(np.asarray(kernel(*coordinates), dtype=float), coordinates[0].shape)
    if not np.isfinite(values).all():
        raise InputError("A cascade's kernel must be finite all over [-1/2, 1/2] on each axis.")
    return values


def levels(kernel: Kernel, dimension: int) -> tuple[Array, Array]:
    """The kernel's non-zero values and the volume on which it takes each: exact for the flat kernels."""
    ball = (math.pi / 4) ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    flat: dict[Kernel, float] = {_cone: ball, _square: 1, _ellipse: ball / _ELLIPSE_ASPECT ** (dimension - 1)}
    for known, volume in flat.items():
        if kernel is known:
            return np.ones(1), np.array([volume])
    nodes = round(_QUADRATURE_NODES ** (1 / dimension))
    values = evaluate(kernel, [(np.arange(nodes) + 0.5) / nodes - 0.5] * dimension)
    if not values.any():
        raise InputError("A cascade's kernel must be non-zero somewhere within [-1/2, 1/2] on each axis.")
    distinct, counts = np.unique(values[values != 0], return_counts=True)
    return distinct, counts / values.size


def overlaps(kernel: Kernel, dimension: int) -> Array:
    """∫ f(u) f(u + h) du on a grid of h from −1 to 1 on each axis, in array order."""
    nodes = round(_QUADRATURE_NODES ** (1 / dimension))
    values = evaluate(kernel, [(np.arange(nodes) + 0.5) / nodes - 0.5] * dimension)
    shape = [2 * nodes + 1] * dimension
    return fft.fftshift(fft.irfftn(np.abs(fft.rfftn(values, shape)) ** 2, shape)) / values.size
