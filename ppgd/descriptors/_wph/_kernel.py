"""The tuned CPU path: the plan's covariances of an image, and the way back for gradients."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from ppgd.core import Array
from ppgd.descriptors._wph import _planes
from ppgd.descriptors._wph._plan import Plan
from ppgd.descriptors._wph._products import channels
from ppgd.descriptors._wph._strips import Strips

_STRIP_PIXELS, _BAND_PIXELS = 4096, 16_384


def read_out(plan: Plan) -> sparse.csr_array:
    """The matrix that takes the kernel's real products to the covariances' real and imaginary parts."""
    H, pairs = plan.L // 2, plan.pairs
    h, h2 = pairs.angle % H, pairs.angle2 % H
    # The second half of the angles are conjugates, and move the opposite way.
    sign, sign2 = np.where(pairs.angle < H, 1, -1), np.where(pairs.angle2 < H, 1, -1)
    move = pairs.shifted * (1 + (pairs.angle >= H))
    is_phase, is_complex = pairs.harmonic == 1, pairs.harmonic2 > 0
    moduli_width, phases_width = plan.J * 5 * H, (plan.delta_j + 1) * 2 * H
    phases_start = plan.J * 3 * H * moduli_width
    place = np.select([pairs.harmonic2 == 0, pairs.harmonic2 == 1], [2, 3], 0)
    real_real = np.where(
        is_phase,
        phases_start
        + ((6 * pairs.scale + 2 * move) * H + h) * phases_width
        + (2 * (pairs.scale2 - pairs.scale) * H + h2),
        ((3 * pairs.scale + move) * H + h) * moduli_width + ((5 * pairs.scale2 + place) * H + h2),
    )
    down, entry = H * phases_width, 2 * np.arange(len(h))
    terms = [
        (entry, real_real, np.ones(len(h))),
        (entry, real_real + down + H, sign * sign2 * is_phase),
        (entry + 1, real_real + down, sign * is_phase),
        (entry + 1, real_real + H, -sign2 * is_complex),
    ]
    rows, columns, values = (np.concatenate(parts) for parts in zip(*terms, strict=True))
    used = values != 0
    shape = 2 * len(h), phases_start + plan.J * 6 * H * phases_width
    return sparse.csr_array((values[used], (rows[used], columns[used])), shape)


class Kernel:
    """One worker's buffers. Call `transform`, then `covariances`, then `adjoint`."""

    def __init__(self, plan: Plan, matrix: sparse.csr_array, threads: int = 1) -> None:
        J, H, *shape = plan.filters.shape
        rows, columns = math.prod(shape[:-1]), shape[-1]
        self._plan, self._matrix, self._transposed = plan, matrix, matrix.T
        lines = max(d for d in range(1, max(_STRIP_PIXELS // columns, 1) + 1) if rows % d == 0)
        self._pixels, self._strip, self._local = rows * columns, lines * columns, threading.local()
        # Bands do not depend on the threads, so neither do the sums. Shifts never reach across half a band.
        pairs = min(
            rows // (4 * (np.abs(plan.shifts[..., 1]).max() + lines)), rows * columns // (2 * _BAND_PIXELS)
        )
        bands = np.array_split(np.arange(0, self._pixels, self._strip), max(2 * pairs, 1))
        self._bands = [band.tolist() for band in bands]
        # On a grid of one band, handing work over costs more than it saves.
        self._pool = ThreadPoolExecutor(threads) if threads > 1 and pairs else None
        self._fields = np.empty(plan.filters.shape, np.complex64)
        self._planes, self._pulls = channels(J, 3, H, self._pixels), channels(J, 3, H, self._pixels)
        self._planes[..., self._pixels :] = 1  # Kernels divide by the modulus, in the padding too.
        self._weights = channels(J, self._pixels)
        self._filters = plan.filters.reshape(J, H, -1)
        self._passes = list(map(_passes, plan.filters, self._fields))

    def transform(self, spectrum: Array) -> Array:
        """The wavelet fields of the image with this spectrum, as `J × (modulus, real, imaginary) × H`."""

        def one_scale(j: int) -> None:
            fields = self._fields[j]
            _planes.apply_filters(self._filters[j], spectrum.ravel().view(np.float32), _as_floats(fields))
            for part, axis in self._passes[j]:
                np.fft.ifft(part, axis=axis, out=part)
            _planes.split(_as_floats(fields), self._planes[j])

        self._map(one_scale, range(self._plan.J))
        return self._planes[..., : self._pixels]

    def covariances(self, means: Array, weights: Array) -> Array:
        """Eq 19, about `means` (`J × harmonics × 2 × H`), with `J × pixels` weights that sum to 1."""
        self._weights[:, : self._pixels] = weights
        self._arguments = self._planes, means, self._weights
        products = sum(self._map(lambda band: self._strips().products(*self._arguments, band), self._bands))
        return (self._matrix @ products).view(np.complex128)

    def adjoint(self, pull: Array) -> Array:
        """The spectrum whose inverse's real part is the gradient in the image, given that in the entries."""
        on_products = (self._transposed @ pull.view(np.float64)).astype(np.float32)

        def one_band(starts: list[int]) -> None:
            self._strips().pull_back(*self._arguments, starts, on_products, self._pulls)

        def one_scale(j: int) -> Array:
            fields = self._fields[j]
            _planes.merge(self._planes[j], self._pulls[j], _as_floats(fields))
            for part, axis in reversed(self._passes[j]):
                # Unscaled, NumPy works in double precision, which takes ten times as long.
                np.fft.fft(part, axis=axis, norm="forward", out=part)
            spectrum = np.zeros(fields.shape[1:], np.complex64)
            _planes.sum_filtered(self._filters[j], _as_floats(fields), spectrum.ravel().view(np.float32))
            return spectrum

        self._pulls.fill(0)
        # Neighbouring bands add to the same pixels, so they take turns.
        for parity in (0, 1):
            self._map(one_band, self._bands[parity::2])
        return reduce(np.add, self._map(one_scale, range(self._plan.J))) * self._pixels

    def _strips(self) -> Strips:
        if not hasattr(self._local, "strips"):
            self._local.strips = Strips(self._plan, self._strip)
        return self._local.strips

    def _map(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return list(map(work, items) if self._pool is None else self._pool.map(work, items))


def _as_floats(fields: Array) -> Array:
    return fields.reshape(len(fields), -1).view(np.float32)


def _passes(filters: Array, fields: Array) -> list[tuple[Array, int]]:
    """One scale's inverse FFT, as parts of its fields and their axes.

    Only the runs of columns in which some filter is not zero need the passes along y and z.
    """
    edges = np.flatnonzero(
        np.diff(filters.reshape(-1, filters.shape[-1]).any(axis=0), prepend=False, append=False)
    )
    parts = [fields[..., first:last] for first, last in edges.reshape(-1, 2)]
    return [*product(parts, range(1, fields.ndim - 1)), (fields, -1)]
