"""The compiled core: real Gram products of harmonics, and their adjoint, a strip of rows at a time.

A strip's channels fit in the processor's cache, which is what lets the products run near full speed.
With H = L/2 angles, and complex fields as H real then H imaginary channels:

- `planes[j]` holds |z|, Re z and Im z of the whole image, as `3 × H × pixels`.
- First fields come unshifted, shifted forth and shifted back: `moduli[j]` is 3H channels, `phases` 6H.
- Second fields carry the averaging weights. Moduli meet `low[j'] = ([z]², |z|, z)`, 5H channels a scale,
  ordered so that all the partners of a scale are one slice. Phases at scale j meet
  `high[j] = (z_j, [z_j+1]², [z_j+2]⁴, ...)`.

Indices are unsigned, which spares numba's test for negative ones and so lets loops vectorise.
"""

import numpy as np
from numba import njit
from numpy import uint64

from ppgd.core import Array, compiled
from ppgd.descriptors._wph._products import add_gram, channels, mix

_compiled = compiled(fastmath=True, error_model="numpy")


@_compiled
def products(
    planes: Array, means: Array, weights: Array, shifts: Array, columns: int, size: int, starts: Array
) -> tuple[Array, Array]:
    """The products of the moduli and of the phases with their partners, summed over these strips."""
    J, _, H, _ = planes.shape
    gaps = means.shape[1] - 1
    low, high, moduli, phases, power = _buffers(J, H, gaps, size)
    of_moduli, of_phases = np.zeros((J, 3 * H, J * 5 * H)), np.zeros((J, 6 * H, gaps * 2 * H))
    for start in starts:
        _second_fields(planes, means, weights, start, low, high, power)
        for j in range(J):
            _first_fields(planes[j], means[j], shifts[j], columns, start, size, moduli[: 3 * H], phases)
            partners = min(gaps, J - j)
            first, last = (5 * j + 2) * H, 5 * (j + partners) * H
            add_gram(moduli[: 3 * H], low[first:last], of_moduli[j], first)
            add_gram(phases, high[j, : partners * 2 * H], of_phases[j], 0)
    return of_moduli, of_phases


@_compiled
def pull_back(
    planes: Array,
    means: Array,
    weights: Array,
    shifts: Array,
    columns: int,
    size: int,
    starts: Array,
    on_moduli: Array,
    on_phases: Array,
    pulls: Array,
) -> None:
    """Add to `pulls` the gradient in the planes, from the gradient in both results of `products`."""
    J, _, H, _ = planes.shape
    gaps = means.shape[1] - 1
    low, high, moduli, phases, power = _buffers(J, H, gaps, size)
    low_pull, moduli_pull, phases_pull = channels(5 * H, size), channels(3 * H, size), channels(6 * H, size)
    stacked = on_moduli.reshape(J * 3 * H, J * 5 * H)
    to_moduli = [on_moduli[j, :, (5 * j + 2) * H : 5 * (j + gaps) * H].copy() for j in range(J)]
    to_phases = [on_phases[j, :, : (J - j) * 2 * H].copy() for j in range(J)]
    to_low = [
        stacked[max(j + 1 - gaps, 0) * 3 * H : (j + 1) * 3 * H, 5 * j * H : 5 * (j + 1) * H].copy()
        for j in range(J)
    ]
    for start in starts:
        _second_fields(planes, means, weights, start, low, high, power)
        for j in range(J):
            own = moduli[j * 3 * H : (j + 1) * 3 * H]
            _first_fields(planes[j], means[j], shifts[j], columns, start, size, own, phases)
            partners = min(gaps, J - j)
            mix(to_moduli[j], low[(5 * j + 2) * H : 5 * (j + partners) * H], moduli_pull)
            mix(to_phases[j], high[j, : partners * 2 * H], phases_pull)
            _return_first_fields(pulls[j], shifts[j], columns, start, size, moduli_pull, phases_pull)
            # `high[j]` has served: it now takes its own gradient.
            mix(to_phases[j].T, phases, high[j, : partners * 2 * H])
            mix(to_low[j].T, moduli[max(j + 1 - gaps, 0) * 3 * H : (j + 1) * 3 * H], low_pull)
            _return_second_fields(planes[j], weights[j], j, start, low_pull, high, power, pulls[j])


@_compiled
def _buffers(J: int, H: int, gaps: int, size: int) -> tuple[Array, Array, Array, Array, Array]:
    return (
        channels(J * 5 * H, size),
        channels(J * gaps * 2 * H, size).reshape(J, gaps * 2 * H, -1),
        channels(J * 3 * H, size),
        channels(6 * H, size),
        np.empty((2, size), np.float32),
    )


@_compiled
def _first_fields(
    planes: Array,
    means: Array,
    shifts: Array,
    columns: int,
    start: int,
    size: int,
    moduli: Array,
    phases: Array,
) -> None:
    _, H, pixels = planes.shape
    for part in range(3):
        out = moduli if part == 0 else phases
        for h in range(H):
            mean = means[min(part, 1), part // 2, h]
            for move in range(3):
                channel = move * H + h if part == 0 else (2 * move + part - 1) * H + h
                row, turn = _source(shifts, h, move, start, columns, pixels)
                for line in range(0, size, columns):
                    for x in range(uint64(columns - turn)):
                        out[channel, uint64(line) + x] = planes[part, h, uint64(row + turn) + x] - mean
                    for x in range(uint64(turn)):
                        out[channel, uint64(line + columns - turn) + x] = (
                            planes[part, h, uint64(row) + x] - mean
                        )
                    row = row + columns if row + columns < pixels else 0


@_compiled
def _return_first_fields(
    pulls: Array, shifts: Array, columns: int, start: int, size: int, moduli: Array, phases: Array
) -> None:
    _, H, pixels = pulls.shape
    for part in range(3):
        pull = moduli if part == 0 else phases
        for h in range(H):
            for move in range(3):
                channel = move * H + h if part == 0 else (2 * move + part - 1) * H + h
                row, turn = _source(shifts, h, move, start, columns, pixels)
                for line in range(0, size, columns):
                    for x in range(uint64(columns - turn)):
                        pulls[part, h, uint64(row + turn) + x] += pull[channel, uint64(line) + x]
                    for x in range(uint64(turn)):
                        pulls[part, h, uint64(row) + x] += pull[channel, uint64(line + columns - turn) + x]
                    row = row + columns if row + columns < pixels else 0


@njit(inline="always")
def _source(shifts: Array, h: int, move: int, start: int, columns: int, pixels: int) -> tuple[int, int]:
    """The first pixel of the row that lands on `start`, and the column of it that lands first."""
    sign = 0 if move == 0 else 1 if move == 1 else -1
    return (start - sign * shifts[h, 1] * columns) % pixels, (-sign * shifts[h, 0]) % columns


@_compiled
def _second_fields(
    planes: Array, means: Array, weights: Array, start: int, low: Array, high: Array, power: Array
) -> None:
    J, _, H, _ = planes.shape
    gaps, size, at = means.shape[1] - 1, uint64(power.shape[1]), uint64(start)
    for j in range(J):
        for h in range(H):
            mean = means[j, 0, 0, h]
            for s in range(size):
                low[(5 * j + 2) * H + h, s] = weights[j, at + s] * (planes[j, 0, h, at + s] - mean)
            for part in range(2):
                for s in range(size):
                    power[part, s] = planes[j, 1 + part, h, at + s]
            for gap in range(min(j + 1, gaps)):
                if gap:
                    _double_phase(power, planes[j, 0, h], at)
                for part in range(2):
                    mean, channel = means[j, 1 + gap, part, h], (2 * gap + part) * H + h
                    for s in range(size):
                        high[j - gap, channel, s] = weights[j, at + s] * (power[part, s] - mean)
                    if gap < 2:
                        twin = (5 * j + 3 - 3 * gap + part) * H + h
                        for s in range(size):
                            low[twin, s] = high[j - gap, channel, s]


@_compiled
def _return_second_fields(
    planes: Array, weights: Array, j: int, start: int, low: Array, high: Array, power: Array, pulls: Array
) -> None:
    H = planes.shape[1]
    gaps, size, at = high.shape[1] // (2 * H), uint64(power.shape[1]), uint64(start)
    for h in range(H):
        for s in range(size):
            pulls[0, h, at + s] += weights[at + s] * low[2 * H + h, s]
        for part in range(2):
            for s in range(size):
                both = low[(3 + part) * H + h, s] + high[j, part * H + h, s]
                pulls[1 + part, h, at + s] += weights[at + s] * both
            for s in range(size):
                power[part, s] = planes[1 + part, h, at + s]
        for gap in range(1, min(j + 1, gaps)):
            _double_phase(power, planes[0, h], at)
            pull = high[j - gap, 2 * gap * H + h :]
            if gap == 1:
                for part in range(2):
                    for s in range(size):
                        pull[part * H, s] += low[part * H + h, s]
            _return_harmonic(pull[0], pull[H], power, np.float32(2**gap), planes, h, weights, at, pulls)


@_compiled
def _double_phase(power: Array, modulus: Array, at: uint64) -> None:
    """[z]^k becomes [z]^2k, by squaring and dividing by the modulus: no angle is ever taken."""
    for s in range(uint64(power.shape[1])):
        real, imaginary, inverse = power[0, s], power[1, s], np.float32(1) / modulus[at + s]
        power[0, s] = (real * real - imaginary * imaginary) * inverse
        power[1, s] = np.float32(2) * real * imaginary * inverse


@_compiled
def _return_harmonic(
    real: Array,
    imaginary: Array,
    power: Array,
    k: np.float32,
    planes: Array,
    h: int,
    weights: Array,
    at: uint64,
    pulls: Array,
) -> None:
    """A pull on r·e^(ikθ) acts on r as it is, and on θ k times over. It overwrites that pull."""
    for s in range(uint64(power.shape[1])):
        factor = weights[at + s] / planes[0, h, at + s]
        radial = (real[s] * power[0, s] + imaginary[s] * power[1, s]) * factor
        angular = (imaginary[s] * power[0, s] - real[s] * power[1, s]) * factor
        real[s], imaginary[s] = radial, k * angular / planes[0, h, at + s]
    for s in range(uint64(power.shape[1])):
        pulls[0, h, at + s] += real[s]
    for s in range(uint64(power.shape[1])):
        pulls[1, h, at + s] -= imaginary[s] * planes[2, h, at + s]
    for s in range(uint64(power.shape[1])):
        pulls[2, h, at + s] += imaginary[s] * planes[1, h, at + s]
