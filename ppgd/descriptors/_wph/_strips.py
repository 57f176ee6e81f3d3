"""Real Gram products of harmonics, and their adjoint, a strip of rows at a time.

A strip's channels fit in the processor's cache, which is what lets the products run near full speed.
With H = L/2 angles, and complex fields as H real then H imaginary channels:

- `planes[j]` holds |z|, Re z and Im z of the whole image, as `3 × H × pixels`, and a vector of padding.
- First fields come unshifted, shifted forth and shifted back: `moduli[j]` is 3H channels, `phases` 6H.
  Their padding stays zero, so that what a vector reads past a strip's end counts for nothing.
- Second fields carry the averaging weights. Moduli meet `low[j'] = ([z]², |z|, z)`, 5H channels a scale,
  ordered so that all the partners of a scale are one slice. Phases at scale j meet
  `high[j] = (z_j, [z_j+1]², [z_j+2]⁴, ...)`.

Python calls each kernel: numba would optimise a kernel again inside each compiled caller, which doubles the
time to compile. Unsigned indices spare numba's test for negative ones, and so let loops vectorise.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy import uint64

from ppgd.core import Array, compiled
from ppgd.descriptors._wph._plan import Plan
from ppgd.descriptors._wph._products import add_gram, channels, mix
from ppgd.geometry import LANES, load, spread, store

_compiled = compiled(fastmath=True, error_model="numpy")


class Strips:
    """One thread's channels, for strips of `size` pixels. `starts` are the strips' first pixels."""

    def __init__(self, plan: Plan, size: int) -> None:
        J, H, gaps = plan.J, plan.L // 2, plan.delta_j + 1
        self._size, self._shifts = size, list(plan.shifts[:, :H])
        self._grid = plan.low_pass.shape[-1], plan.low_pass.size
        self._low, self._high = channels(J * 5 * H, size), channels(J, gaps * 2 * H, size)
        moduli, self._phases = channels(J * 3 * H, size), channels(6 * H, size)
        self._low_pull, self._moduli_pull, self._phases_pull = (channels(k * H, size) for k in (5, 3, 6))
        self._shapes = (J, 3 * H, J * 5 * H), (J, 6 * H, gaps * 2 * H)
        # For each scale: the channels of `low` that its moduli meet, and the moduli that meet its `low`.
        self._later = [slice((5 * j + 2) * H, 5 * min(j + gaps, J) * H) for j in range(J)]
        self._earlier = [slice(max(j + 1 - gaps, 0) * 3 * H, (j + 1) * 3 * H) for j in range(J)]
        self._moduli = np.split(moduli, J)
        self._low_partners = [self._low[part] for part in self._later]
        self._high_partners = [self._high[j, : (J - j) * 2 * H] for j in range(J)]
        self._moduli_partners = [moduli[part] for part in self._earlier]

    def products(self, planes: Array, means: Array, weights: Array, starts: Iterable[int]) -> Array:
        """The products of the moduli, then of the phases, with their partners, summed over these strips."""
        of_moduli, of_phases = (np.zeros(shape) for shape in self._shapes)
        moduli, phases, size = self._moduli[0], self._phases, self._size
        for start in starts:
            _second_fields(planes, means, weights, start, size, self._low, self._high)
            for j, shifts in enumerate(self._shifts):
                _first_fields(planes, means, j, shifts, *self._grid, start, size, moduli, phases)
                add_gram(moduli, self._low_partners[j], of_moduli[j], self._later[j].start)
                add_gram(phases, self._high_partners[j], of_phases[j], 0)
        return np.concatenate([of_moduli.ravel(), of_phases.ravel()])

    def pull_back(
        self, planes: Array, means: Array, weights: Array, starts: Iterable[int], pull: Array, pulls: Array
    ) -> None:
        """Add to `pulls` the gradient in the planes, from the gradient `pull` in the products."""
        mixers, phases, size = self._mixers(pull), self._phases, self._size
        first_pulls = self._moduli_pull, self._phases_pull
        for start in starts:
            _second_fields(planes, means, weights, start, size, self._low, self._high)
            for j, (to_moduli, to_phases, to_low, to_high) in enumerate(mixers):
                strip = j, self._shifts[j], *self._grid, start, size
                _first_fields(planes, means, *strip, self._moduli[j], phases)
                mix(to_moduli, self._low_partners[j], self._moduli_pull)
                mix(to_phases, self._high_partners[j], self._phases_pull)
                _return_first_fields(pulls, *strip, *first_pulls)
                # `high[j]` has served: it now takes its own gradient.
                mix(to_high, phases, self._high_partners[j])
                mix(to_low, self._moduli_partners[j], self._low_pull)
                _return_second_fields(planes, weights, j, start, size, self._low_pull, self._high, pulls)

    def _mixers(self, pull: Array) -> list[list[Array]]:
        """For each scale, the matrices that give the gradients in its moduli, phases, `low` and `high`."""
        shape, cut = self._shapes[0], math.prod(self._shapes[0])
        on_moduli, on_phases = pull[:cut].reshape(shape), pull[cut:].reshape(self._shapes[1])
        on_low = on_moduli.reshape(shape[0] * shape[1], shape[0], -1)
        mixers = []
        for j, (later, earlier) in enumerate(zip(self._later, self._earlier, strict=True)):
            to_phases = on_phases[j, :, : len(self._high_partners[j])]
            matrices = on_moduli[j, :, later], to_phases, on_low[earlier, j].T, to_phases.T
            mixers.append([np.ascontiguousarray(matrix) for matrix in matrices])
        return mixers


@_compiled
def _first_fields(
    planes: Array,
    means: Array,
    j: int,
    shifts: Array,
    columns: int,
    pixels: int,
    start: int,
    size: int,
    moduli: Array,
    phases: Array,
) -> None:
    H = planes.shape[2]
    for field in range(9 * H):
        part, move, h = field // (3 * H), field // H % 3, field % H
        out, channel = (moduli, move * H + h) if part == 0 else (phases, (2 * move + part - 1) * H + h)
        mean, sign = means[j, min(part, 1), part // 2, h], (0, 1, -1)[move]
        # The first pixel of the row that lands on `start`, and the column of it that lands first.
        row, turn = (start - sign * shifts[h, 1] * columns) % pixels, -sign * shifts[h, 0] % columns
        for line in range(0, size, columns):
            for x in range(uint64(columns - turn)):
                out[channel, uint64(line) + x] = planes[j, part, h, uint64(row + turn) + x] - mean
            for x in range(uint64(turn)):
                out[channel, uint64(line + columns - turn) + x] = planes[j, part, h, uint64(row) + x] - mean
            row = row + columns if row + columns < pixels else 0


@_compiled
def _return_first_fields(
    pulls: Array,
    j: int,
    shifts: Array,
    columns: int,
    pixels: int,
    start: int,
    size: int,
    moduli: Array,
    phases: Array,
) -> None:
    H = pulls.shape[2]
    for field in range(9 * H):
        part, move, h = field // (3 * H), field // H % 3, field % H
        pull, channel = (moduli, move * H + h) if part == 0 else (phases, (2 * move + part - 1) * H + h)
        sign = (0, 1, -1)[move]
        row, turn = (start - sign * shifts[h, 1] * columns) % pixels, -sign * shifts[h, 0] % columns
        for line in range(0, size, columns):
            for x in range(uint64(columns - turn)):
                pulls[j, part, h, uint64(row + turn) + x] += pull[channel, uint64(line) + x]
            for x in range(uint64(turn)):
                pulls[j, part, h, uint64(row) + x] += pull[channel, uint64(line + columns - turn) + x]
            row = row + columns if row + columns < pixels else 0


@_compiled
def _second_fields(
    planes: Array, means: Array, weights: Array, start: int, size: int, low: Array, high: Array
) -> None:
    """[z]^k becomes [z]^2k by squaring and dividing by the modulus: no angle is ever taken."""
    H, gaps = planes.shape[2], means.shape[1] - 1
    for field in range(planes.shape[0] * H):
        j, h = field // H, field % H
        for s in range(0, size, LANES):
            at = start + s
            weight, modulus = load(weights, (j, at)), load(planes, (j, 0, h, at))
            real, imaginary = load(planes, (j, 1, h, at)), load(planes, (j, 2, h, at))
            inverse = spread(1) / modulus
            store(low, ((5 * j + 2) * H + h, s), weight * (modulus - spread(means[j, 0, 0, h])))
            for gap in range(min(j + 1, gaps)):
                x = weight * (real - spread(means[j, 1 + gap, 0, h]))
                y = weight * (imaginary - spread(means[j, 1 + gap, 1, h]))
                store(high, (j - gap, 2 * gap * H + h, s), x)
                store(high, (j - gap, (2 * gap + 1) * H + h, s), y)
                if gap < 2:
                    store(low, ((5 * j + 3 - 3 * gap) * H + h, s), x)
                    store(low, ((5 * j + 4 - 3 * gap) * H + h, s), y)
                real, imaginary = (
                    (real * real - imaginary * imaginary) * inverse,
                    (real + real) * imaginary * inverse,
                )


@_compiled
def _return_second_fields(
    planes: Array, weights: Array, j: int, start: int, size: int, low: Array, high: Array, pulls: Array
) -> None:
    """A pull on r·e^(ikθ) acts on r as it is, and on θ k times over."""
    H = planes.shape[2]
    gaps = min(j + 1, high.shape[1] // (2 * H))
    for h in range(H):
        for s in range(0, size, LANES):
            at = start + s
            weight, inverse = load(weights, (j, at)), spread(1) / load(planes, (j, 0, h, at))
            x, y = load(planes, (j, 1, h, at)) * inverse, load(planes, (j, 2, h, at)) * inverse
            cos, sin, radial, angular = x, y, load(low, (2 * H + h, s)), spread(0)
            for gap in range(1, gaps):
                cos, sin = cos * cos - sin * sin, (cos + cos) * sin
                real = load(high, (j - gap, 2 * gap * H + h, s))
                imaginary = load(high, (j - gap, (2 * gap + 1) * H + h, s))
                if gap == 1:
                    real, imaginary = real + load(low, (h, s)), imaginary + load(low, (H + h, s))
                radial = radial + real * cos + imaginary * sin
                angular = angular + spread(1 << gap) * (imaginary * cos - real * sin)
            real = load(low, (3 * H + h, s)) + load(high, (j, h, s)) - angular * y
            imaginary = load(low, (4 * H + h, s)) + load(high, (j, H + h, s)) + angular * x
            store(pulls, (j, 0, h, at), load(pulls, (j, 0, h, at)) + weight * radial)
            store(pulls, (j, 1, h, at), load(pulls, (j, 1, h, at)) + weight * real)
            store(pulls, (j, 2, h, at), load(pulls, (j, 2, h, at)) + weight * imaginary)
