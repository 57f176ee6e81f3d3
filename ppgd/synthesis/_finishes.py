"""What is done to a sample after its last stage."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ppgd.core import Array, NonNegative, check, length_text, warn
from ppgd.descriptors import Context, Fourier
from ppgd.geometry import Canvas, NeighbourLists, Survey

_SIZES = np.linspace(0, 1, 21)
"""The jitters that are tried, in pixels each way."""
_LOWEST = 0.3
"""The spectrum is compared from this many cycles a pixel, up to one."""
_MOST_RINGS = 512
_SLACK = 1.1
"""The smallest size wins that comes within this factor of the least error: small gains are noise."""
_LEAST_MISSING_PAIRS = 10
_MOST_ROUNDS, _MOMENTUM, _MARGIN = 1500, 0.8, 1.001


class Finish:
    """Base of finishes: give `apply`, and `fit` if it learns. The config group is `schedule/finish`."""

    matched: tuple[str, ...] = ()
    """The summary functions that it all but fixes, as for a descriptor."""
    effort = 0
    """For progress bars: `apply` takes as long as this many steps of a stage."""
    forms: str | None = None
    """If "clusters" or "shapes", it is left out unless the start lacks them."""

    @property
    def iterations(self) -> int:
        """The steps of a finish that gives `iterate` and `with_iterations`, and so counts as a stage."""
        return 0

    def with_iterations(self, iterations: int) -> "Finish":
        """The same finish in another number of steps: its share of a budget.

        :meta private:
        """
        return self

    def iterate(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Iterator[Array]:
        """The positions after each step. By default, `apply` is the only one.

        :meta private:
        """
        yield self.apply(positions, canvas, rng)

    def check(self, survey: Survey, canvas: Canvas) -> None:
        """Raise InputError, before any work, if it cannot serve.

        Args:
            survey: The observations.
            canvas: Where samples go.
        """

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> "Finish | None":
        """Learn from the observations, leaving this finish unchanged.

        Args:
            survey: The observations.
            canvas: Where samples go.
            context: Has the random stream of the fit.

        Returns:
            The finish whose `apply` is called, or None if none is needed.
        """
        return self

    def varied(self, survey: Survey) -> "Finish":
        """This fitted finish, for one sample's reweighted survey.

        :meta private:
        """
        return self

    def apply(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Array:
        """Finish one sample. A `PpgdWarning` given here becomes a note of it.

        Args:
            positions: Those of its moving points.
            canvas: Where they may be.
            rng: The sample's random stream.

        Returns:
            New positions for them.
        """
        raise NotImplementedError


class Jitter(Finish):
    """Uniform noise, which hides the pixels of the main descriptor. A hard core gets none.

    A descent on a grid leaves clumps finer than its pixels, the more so the more points a pixel holds. Jitter
    removes them, but also blurs true fine structure: no one size suits both a dense flow and thin lines.

    Args:
        size: in pixels each way; or "auto", for what brings each sample's spectrum nearest the observed one.
            In space, where a pixel seldom holds two points, "auto" is none.
    """

    def __init__(self, size: float | str = "auto") -> None:
        self._size = None if size == "auto" else check("schedule.jitter", size, NonNegative)

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Finish | None:
        if self._size == 0 or context.pixel is None or _hard_core(survey):
            return None
        if self._size is None:
            return _SpectralJitter(survey, canvas, context.pixel) if canvas.dimension == 2 else None
        return _Shake(self._size * context.pixel)


class _Shake(Finish):
    def __init__(self, reach: float) -> None:
        self._reach = reach

    def apply(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Array:
        return positions + self._reach * canvas.spacing * rng.uniform(-1, 1, positions.shape)


class _SpectralJitter(Finish):
    def __init__(self, survey: Survey, canvas: Canvas, pixel: float) -> None:
        across = math.sqrt(survey.window.extent.prod()) / (pixel * survey.spacing)
        rings = min(round(across), _MOST_RINGS)
        spectrum: Any = Fourier(rings).fit(survey, canvas, Context())
        cycles = spectrum.wavenumbers * pixel
        self._band = np.flatnonzero((cycles >= _LOWEST * rings / across) & (cycles <= (rings + 0.6) / across))
        self._pixel, self._spectrum, self._count = pixel, spectrum, canvas.count + len(canvas.fixed)
        turns = np.exp(0.25j * np.pi * (np.arange(8) + 0.5) / 8)
        phases = 2 * _SIZES[:, None, None] * np.outer(cycles[self._band], turns)
        self._damping = ((np.sinc(phases.real) * np.sinc(phases.imag)) ** 2).mean(axis=2)

    def reach(self, points: Array) -> float:
        # Jitter multiplies a spectrum's departure from uniform points' by its own squared transform.
        own = self._spectrum.statistics(points)[self._band] / len(points)
        observed = self._spectrum.target[self._band] / self._count
        errors = np.square(np.log((1 + self._damping * (own - 1)) / observed)).mean(axis=1)
        return float(self._pixel * _SIZES[np.argmax(errors <= _SLACK * errors.min())])

    def apply(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Array:
        return _Shake(self.reach(canvas.with_fixed(positions))).apply(positions, canvas, rng)


class KeepHardCore(Finish):
    """Pushes apart pairs that end closer than the observed least distance, if that is no accident."""

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Finish | None:
        return _PushApart(core * canvas.spacing) if (core := _hard_core(survey)) else None


class _PushApart(Finish):
    def __init__(self, core: float) -> None:
        self._core = core

    def apply(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Array:
        core, border, velocity = self._core, canvas.border, 0.0
        ranks = range(1, 6 * (canvas.dimension - 1) + 1)
        lists = NeighbourLists(canvas.window, core, ranks, refresh=10, spare=4, first=len(canvas.fixed))
        for _ in range(_MOST_ROUNDS):
            searched, nearest = lists.will_search, lists(canvas.with_fixed(positions))
            if searched and nearest.distance.min() > 1 + 1e-6:
                return positions
            overlap = (_MARGIN - nearest.distance).clip(0) / (nearest.distance + 1e-9)
            push = -nearest.components(nearest.offset * overlap).sum(axis=1).T
            # Repeated points have no direction to part in.
            push += 1e-3 * rng.standard_normal(push.shape) * (nearest.distance[0] == 0)[:, None]
            velocity = _MOMENTUM * velocity * overlap.any(axis=0)[:, None] + 0.4 * core * push
            positions = border.settle(border.reflect(positions + velocity, positions), rng)
        warn(
            f"The observed hard core of {length_text(core, canvas.window)} could not be kept: "
            f"{np.count_nonzero(nearest.distance[0] < 1):,} points are closer than that to another, "
            f"the closest by {length_text(core * nearest.distance.min(), canvas.window)}."
        )
        return positions


def _hard_core(survey: Survey) -> float:
    """The observed least distance in mean spacings, or 0 if uniform points could have kept as far apart."""
    closest, dimension = float(survey.nearest.min()), survey.window.dimension
    ball = math.pi * closest**2 * (4 / 3 * closest) ** (dimension - 2)
    return closest if survey.total * ball / 2 > _LEAST_MISSING_PAIRS else 0.0
