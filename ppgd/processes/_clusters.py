"""Neyman–Scott processes: each unseen parent scatters a Poisson number of points around itself."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from ppgd.core import Array, Number, Positive, Window, checked
from ppgd.processes._intensity import DrivenProcess
from ppgd.processes._process import MAX_POINTS


class _NeymanScott(DrivenProcess):
    @checked
    def __init__(
        self, intensity: object, field: object, cluster_size: Annotated[Number, Field(gt=0, le=MAX_POINTS)]
    ) -> None:
        super().__init__(intensity, field)
        self.cluster_size = cluster_size

    @property
    def _points_per_germ(self) -> float:
        return self.cluster_size

    @abstractmethod
    def _offsets(self, normal: Array, rng: np.random.Generator) -> Array:
        """Each point's offset from its parent, given a standard normal vector for each."""

    @abstractmethod
    def _offset_transform(self, wavenumbers: Array, dimension: int) -> Array:
        """The characteristic function of an offset."""

    def _build(self, germs: Array, window: Window, rng: np.random.Generator) -> Array:
        parents = np.repeat(germs, rng.poisson(self.cluster_size, len(germs)), axis=0)
        # Shuffled, so that the first rows of a file are a fair sample of the pattern.
        return rng.permutation(parents + self._offsets(rng.standard_normal(parents.shape), rng))

    def theory_spectrum(self, window: Window, frequencies: ArrayLike) -> Array | None:
        if self.field is not None or self.intensity is None:
            return None
        transform = self._offset_transform(2 * np.pi * np.asarray(frequencies, dtype=float), window.dimension)
        return self.intensity * (1 + self.cluster_size * transform**2)


class Thomas(_NeymanScott):
    """Gaussian clusters around unseen Poisson parents.

    Args:
        intensity: That of the points, given as for `Poisson`. The parents' is `intensity /
            cluster_size`.
        field: Where the points go, if `intensity` is a number: a field, a function, an array or a
            raster.
        cluster_size: The mean number of points around a parent.
        sigma: The deviation of a point from its parent, on each axis.

    >>> Thomas(100, cluster_size=9, sigma=0.1).theory_spectrum(Window.unit_torus(), [0, 50])
    array([1000.,  100.])
    """

    @checked
    def __init__(
        self, intensity: object, field: object = None, *, cluster_size: float, sigma: Positive
    ) -> None:
        super().__init__(intensity, field, cluster_size)
        self.sigma = sigma

    @property
    def _reach(self) -> float:
        return 5 * self.sigma

    def _offsets(self, normal: Array, rng: np.random.Generator) -> Array:
        return self.sigma * normal

    def _offset_transform(self, wavenumbers: Array, dimension: int) -> Array:
        return np.exp(-((self.sigma * wavenumbers) ** 2) / 2)


class _WithinRadius(_NeymanScott):
    @checked
    def __init__(
        self, intensity: object, field: object = None, *, cluster_size: float, radius: Positive
    ) -> None:
        super().__init__(intensity, field, cluster_size)
        self.radius = radius

    @property
    def _reach(self) -> float:
        return self.radius


class Circles(_WithinRadius):
    """A Cox process on circles, or on spheres in space, whose centres are unseen Poisson parents.

    Args:
        intensity: That of the points, given as for `Poisson`. The parents' is `intensity /
            cluster_size`.
        field: Where the points go, if `intensity` is a number: a field, a function, an array or a
            raster.
        cluster_size: The mean number of points around a parent.
        radius: That of every circle.
    """

    def _offsets(self, normal: Array, rng: np.random.Generator) -> Array:
        return self.radius * _directions(normal)

    def _offset_transform(self, wavenumbers: Array, dimension: int) -> Array:
        return _sphere_transform(self.radius * wavenumbers, dimension)


class MaternCluster(_WithinRadius):
    """Clusters that are uniform in discs, or in balls in space, around unseen Poisson parents.

    Args:
        intensity: That of the points, given as for `Poisson`. The parents' is `intensity /
            cluster_size`.
        field: Where the points go, if `intensity` is a number: a field, a function, an array or a
            raster.
        cluster_size: The mean number of points around a parent.
        radius: That of every disc.
    """

    def _offsets(self, normal: Array, rng: np.random.Generator) -> Array:
        count, dimension = normal.shape
        return self.radius * rng.random((count, 1)) ** (1 / dimension) * _directions(normal)

    def _offset_transform(self, wavenumbers: Array, dimension: int) -> Array:
        # A ball is the shadow of the sphere that has two more dimensions.
        return _sphere_transform(self.radius * wavenumbers, dimension + 2)


def _sphere_transform(x: Array, dimension: int) -> Array:
    """The characteristic function of a random direction: J₀(x) in the plane, and sin(x)/x in space."""
    return special.hyp0f1(dimension / 2, -(x**2) / 4)


def _directions(normal: Array) -> Array:
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)
