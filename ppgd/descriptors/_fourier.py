"""The rotationally averaged power spectrum (eq 31), taken from the positions with no grid."""

from functools import partial
from typing import Any

import numpy as np

from ppgd.core import Array, PointPattern, Window, length_text, require_integer, require_memory
from ppgd.descriptors._contract import Context, Evaluate, WorkspaceEnergy
from ppgd.geometry import Grid

_PRECISION = 1e-6
_FLOOR = 1e-6
"""Added to every ring's power, as a share of uniform points', so that a lattice has a logarithm."""


class Fourier:
    """The power on rings ⌊|m|⌋ = 1, 2... of the frequencies m in [−`frequencies`, `frequencies`]².

    They count cycles across a square of the area of the window's box.
    """

    matched = ("spectrum", "K", "L", "pcf")
    gridded = False

    def __init__(self, frequencies: int) -> None:
        self.frequencies = require_integer("descriptor.frequencies", frequencies, at_least=1)

    def check(self, observation: PointPattern) -> None:
        needed = 4 * self.frequencies**2 * (200 if observation.window.is_box else 600)
        require_memory(needed, f"Fourier up to {self.frequencies:,} cycles", "Lower descriptor.frequencies")

    def describe(self, observation: PointPattern) -> str:
        side = float(np.sqrt(observation.window.extent.prod()))
        shortest, longest = (length_text(side / k, observation.window) for k in (self.frequencies, 1))
        return f"Fourier spectrum: wavelengths from {shortest} to {longest}"

    def fit(self, observation: PointPattern, context: Context) -> "FourierEnergy":
        return FourierEnergy(observation, self.frequencies, context)


class FourierEnergy(WorkspaceEnergy):
    """½ Σ log²(U_k / U_k(observation)), where U_k is the mean of |Σ exp(−2πi m·x)|² over ring k."""

    def __init__(self, observation: PointPattern, frequencies: int, context: Context) -> None:
        self._window = window = observation.window
        side = np.sqrt(window.extent.prod())
        reach = np.maximum(np.rint(frequencies * window.extent / side), 1)
        x, y = (np.arange(-m, m + 1) / length for m, length in zip(reach, window.extent, strict=True))
        # One complex number holds both components, so that one transform gives the whole gradient.
        self._wavevectors = 2 * np.pi * (x[:, None] + 1j * y)
        rings = np.floor(np.hypot(x[:, None], y) * side + 1e-9).ravel()
        _, self._rings, self._sizes = np.unique(rings, return_inverse=True, return_counts=True)
        self._floor = _FLOOR * observation.n

        plan = self._plan(1)
        # The outline of a polygon is no structure of the pattern: the transform of even cover comes off.
        self._outline: Array | float = 0.0
        if not window.is_box:
            self._outline = self._cover(plan, window, side / (4 * frequencies), Context())
        # A pair within one tile of the bootstrap then counts for that tile's weight.
        masses = np.sqrt(context.weight_at(observation.positions))
        even = self._outline
        if context.weights is not None:
            even = self._cover(plan, window, side / (4 * frequencies), context)
        self.target = self._power(self._transform(plan, observation.positions, masses) - masses.sum() * even)

    def statistics(self, positions: Array) -> Array:
        """U on each ring, times the window's area."""
        return self._power(self._centred(self._plan(1), positions))

    def for_sample(self, start: Array) -> Evaluate:
        return partial(self._evaluate, self._plan(1), self._plan(2))

    def _evaluate(
        self, forward: Any, backward: Any, positions: Array, rng: np.random.Generator
    ) -> tuple[float, Array]:
        transform = self._centred(forward, positions)
        power = self._power(transform)
        logs = np.log(power / self.target)
        pull = np.append(0, 2 * logs / (power * self._sizes[1:]))[self._rings].reshape(transform.shape)
        backward.setpts(*self._angles(positions))
        gradient = backward.execute(1j * pull * self._wavevectors * transform)
        return 0.5 * float(logs @ logs), np.column_stack([gradient.real, gradient.imag])

    def _plan(self, kind: int) -> Any:
        import finufft

        modes, sign = self._wavevectors.shape, -1 if kind == 1 else 1
        # Threads would add in an order that varies from call to call.
        return finufft.Plan(kind, modes, eps=_PRECISION, isign=sign, nthreads=1, upsampfac=1.25)

    def _angles(self, positions: Array) -> Array:
        return np.ascontiguousarray((2 * np.pi * (positions - self._window.origin) / self._window.extent).T)

    def _transform(self, plan: Any, positions: Array, masses: Array) -> Array:
        plan.setpts(*self._angles(positions))
        return plan.execute(masses.astype(complex))

    def _centred(self, plan: Any, positions: Array) -> Array:
        return self._transform(plan, positions, np.ones(len(positions))) - len(positions) * self._outline

    def _cover(self, plan: Any, window: Window, pixel: float, context: Context) -> Array:
        grid = Grid(window, pixel)
        masses = grid.mask.ravel() * np.sqrt(context.weight_at(grid.centres()))
        return self._transform(plan, grid.centres(), masses / masses.sum())

    def _power(self, transform: Array) -> Array:
        squares = (transform.real**2 + transform.imag**2).ravel()
        return (np.bincount(self._rings, squares) / self._sizes)[1:] + self._floor
