"""The rotationally averaged power spectrum (eq 31), taken from the positions with no grid."""

from functools import partial
from typing import Any

import numpy as np

from ppgd.core import Array, PositiveCount, checked, length_text, require_memory, require_planar
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._statistics import Averages
from ppgd.geometry import Batch, Canvas, Grid, Replicate, Survey, like

_PRECISION = 1e-6
_FLOOR = 1e-6
"""Added to every ring's power, as a share of uniform points', so that a lattice has a logarithm."""


class Fourier(Descriptor):
    """The power on rings ⌊|m|⌋ = 1, 2... of the frequencies m. It exists only in the plane.

    Args:
        frequencies: the most cycles on each axis, across a square of the area of the observation's box.
    """

    matched = ("spectrum", "K", "L", "pcf")

    @checked
    def __init__(self, frequencies: PositiveCount) -> None:
        self.frequencies = frequencies

    def check(self, survey: Survey, canvas: Canvas) -> None:
        require_planar(canvas.window, "The Fourier descriptor")
        cycles = self.frequencies * _side(canvas) / _side(survey.replicates[0].canvas)
        needed = 4 * cycles**2 * (200 if canvas.window.is_box else 600)
        require_memory(needed, f"Fourier up to {cycles:,.0f} cycles", "Lower descriptor.frequencies")

    def describe(self, survey: Survey) -> str:
        side = float(np.sqrt(survey.window.extent.prod()))
        shortest, longest = (length_text(side / k, survey.window) for k in (self.frequencies, 1))
        return f"Fourier spectrum: wavelengths from {shortest} to {longest}"

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages:
        first = survey.replicates[0].canvas
        highest = self.frequencies / _side(first)
        rings, common = _Rings(replicate.canvas, highest), _Rings(first, highest).wavenumbers
        # A pair within one tile of the bootstrap then counts for that tile's weight.
        plan, masses = rings.plan(1), np.sqrt(replicate.weight_at(replicate.pattern.positions))
        even = rings.outline
        if replicate.weights is not None:
            even = rings.cover(lambda places: np.sqrt(replicate.weight_at(places)))
        power = rings.power(rings.transform(plan, replicate.pattern.positions, masses) - masses.sum() * even)
        count = float(masses @ masses)
        values = {"power": np.interp(common, rings.wavenumbers, power / count)}
        return Averages(values, count, {"wavenumbers": common, "highest": highest})

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> "FourierEnergy":
        rings = _Rings(canvas, statistics.choices["highest"])
        power = np.interp(rings.wavenumbers, statistics.choices["wavenumbers"], statistics.values["power"])
        return FourierEnergy(rings, power, canvas.count + len(canvas.fixed))


def _side(canvas: Canvas) -> float:
    """That of a square of the area of the window's box, in mean spacings."""
    return float(np.sqrt(canvas.window.extent.prod())) / canvas.spacing


class _Rings:
    """The frequencies of one window, up to `highest` cycles a mean spacing."""

    def __init__(self, canvas: Canvas, highest: float) -> None:
        self.window = window = canvas.window
        self._pixel = canvas.spacing / (4 * highest)
        reach = np.maximum(np.rint(highest * window.extent / canvas.spacing), 1)
        self.x, self.y = (
            np.arange(-m, m + 1) / length for m, length in zip(reach, window.extent, strict=True)
        )
        cycles = np.floor(np.hypot(self.x[:, None], self.y) * canvas.spacing * _side(canvas) + 1e-9).ravel()
        found, self.ring, self.sizes = np.unique(cycles, return_inverse=True, return_counts=True)
        self.wavenumbers = (found[1:] + 0.5) / _side(canvas)
        # The outline of a polygon is no structure of the pattern: the transform of even cover comes off.
        self.outline: Array | float = 0.0 if window.is_box else self.cover(lambda at: 1)

    def plan(self, kind: int) -> Any:
        import finufft

        modes, sign = (len(self.x), len(self.y)), -1 if kind == 1 else 1
        # Threads would add in an order that varies from call to call.
        return finufft.Plan(kind, modes, eps=_PRECISION, isign=sign, nthreads=1, upsampfac=1.25)

    def angles(self, positions: Array) -> Array:
        return np.ascontiguousarray((2 * np.pi * (positions - self.window.origin) / self.window.extent).T)

    def transform(self, plan: Any, positions: Array, masses: Array) -> Array:
        plan.setpts(*self.angles(positions))
        return plan.execute(masses.astype(complex))

    def cover(self, weights: Any) -> Array:
        grid = Grid(self.window, self._pixel)
        masses = grid.mask.ravel() * weights(grid.centres())
        return self.transform(self.plan(1), grid.centres(), masses / masses.sum())

    def power(self, transform: Array) -> Array:
        return (np.bincount(self.ring, (transform.real**2 + transform.imag**2).ravel()) / self.sizes)[1:]


class FourierEnergy(Energy):
    """½ Σ log²(U_k / U_k(observation)), where U_k is the mean of |Σ exp(−2πi m·x)|² over ring k."""

    def __init__(self, rings: _Rings, power_a_point: Array, count: int) -> None:
        self._rings, self._floor = rings, _FLOOR * count
        self.target = power_a_point * count + self._floor
        self.wavenumbers = rings.wavenumbers

    def definition(self, starts: Batch) -> Definition:
        rings = self._rings
        x, y, outline, ring = (like(each, starts) for each in (rings.x, rings.y, rings.outline, rings.ring))
        sizes, target, origin = (
            like(each, starts) for each in (rings.sizes, self.target, rings.window.origin)
        )

        def energies(positions: Batch, rngs: object) -> Batch:
            phases = -2j * np.pi * (positions - origin)
            sums = (phases[..., :1] * x).exp().mT @ (phases[..., 1:] * y).exp()
            transform = sums - positions.shape[1] * outline
            squares = (transform.real.square() + transform.imag.square()).flatten(1).T
            power = (
                squares.new_zeros(len(sizes), len(positions)).index_put((ring,), squares, accumulate=True).T
                / sizes
            )
            return ((power[:, 1:] + self._floor) / target).log().square().sum(1) / 2

        return energies

    def statistics(self, positions: Array) -> Array:
        """U on each ring, times the window's area."""
        return self._rings.power(self._centred(self._rings.plan(1), positions)) + self._floor

    def for_sample(self, start: Array) -> Evaluate:
        return partial(self._evaluate, self._rings.plan(1), self._rings.plan(2))

    def _evaluate(
        self, forward: Any, backward: Any, positions: Array, rng: np.random.Generator
    ) -> tuple[float, Array]:
        rings, transform = self._rings, self._centred(forward, positions)
        power = rings.power(transform) + self._floor
        logs = np.log(power / self.target)
        pull = np.append(0, 2 * logs / (power * rings.sizes[1:]))[rings.ring].reshape(transform.shape)
        backward.setpts(*rings.angles(positions))
        # One complex number holds both components, so that one transform gives the whole gradient.
        gradient = backward.execute(2j * np.pi * pull * (rings.x[:, None] + 1j * rings.y) * transform)
        return 0.5 * float(logs @ logs), np.column_stack([gradient.real, gradient.imag])

    def _centred(self, plan: Any, positions: Array) -> Array:
        rings = self._rings
        return rings.transform(plan, positions, np.ones(len(positions))) - len(positions) * rings.outline
