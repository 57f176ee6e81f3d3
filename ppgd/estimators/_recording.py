"""How positions were recorded (rounded, repeated, on fixed places), and samples recorded in the same way."""

import copy
from collections import Counter
from collections.abc import Iterable
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window, length_text, stream
from ppgd.estimators._neighbours import lengths

_FEWEST = 12
"""Fewer positions can lie near some lattice by chance."""
_FINEST = 2e-3
"""As a share of the distance between neighbours. Finer rounding changes no statistic."""
_LEAST_COHERENCE = 0.75
"""The mean cosine of the points' phase in the lattice: positions may be off by an eighth of a step."""
_FULL = 0.5
"""The share of the sites next to a point that are taken, from which the sites count as fixed places."""
_MOST_SEEDS = 5000


class Lattice(NamedTuple):
    """The sites `origin + integers @ basis`. An axis that is not `rounded` has no sites."""

    origin: Array
    basis: Array
    rounded: Array
    errors: Array
    """How far each observed position is from its site."""

    def sites(self, positions: Array) -> Array:
        """The indices of the site nearest to each position."""
        indices = (positions - self.origin) @ np.linalg.inv(self.basis)
        return np.where(self.rounded, np.rint(indices), indices)

    def positions(self, sites: Array) -> Array:
        """Each site is off by one of the observed errors, and always by the same."""
        keys = (sites * self.rounded).astype(np.int64) @ (7919, 104729, 1299709)[: len(self.origin)]
        positions = self.origin + sites @ self.basis + self.errors[keys % len(self.errors)]
        # 0.29999999 and 0.3 may lie in different cells of a raster.
        return positions.round(7 - int(np.log10(lengths(self.basis[self.rounded]).min())))

    def steps(self, reach: int) -> Array:
        """The moves to the sites within `reach` steps along each axis, shortest first."""
        moves = np.array(list(product(*(range(-reach, reach + 1) if on else [0] for on in self.rounded))))
        return moves[np.argsort(lengths(moves @ self.basis), kind="stable")][1:]


class Recording(NamedTuple):
    """What a pattern's positions owe to the way that they were written down.

    Attributes:
        lattice: the sites that positions were rounded to, if any.
        exclusive: whether a site holds one point at most, where rounding alone would have made ties.
        fixed: whether the sites are fixed places, such as spots or a planting grid, most of them taken.
        repeats: the number of points at each place that has several, if rounding does not explain them.
    """

    lattice: Lattice | None = None
    exclusive: bool = False
    fixed: bool = False
    repeats: tuple[int, ...] = ()

    @classmethod
    def of(cls, pattern: PointPattern) -> "Recording":
        """Find it from the positions alone."""
        places, counts = np.unique(pattern.positions, axis=0, return_counts=True)
        ties, repeats = (counts * (counts - 1)).sum() / 2, tuple(counts[counts > 1].tolist())
        lattice = _lattice(places) if len(places) >= _FEWEST else None
        if lattice is None or not lattice.rounded.all():
            return cls(lattice, repeats=repeats)
        # Rounding puts about as many pairs on one site as on a site and each of its neighbours.
        tree, moves = cKDTree(lattice.sites(pattern.positions)), lattice.steps(1)[: 2 * len(lattice.basis)]
        beside = np.mean([tree.query_ball_point(tree.data + move, 0.1, return_length=True) for move in moves])
        expected = beside * pattern.n / 2
        exclusive = bool(expected >= 4 and ties < 0.1 * expected)
        explained = ties <= 3 * expected + 4
        return cls(lattice, exclusive, bool(exclusive and beside >= _FULL), () if explained else repeats)

    def describe(self, window: Window) -> str:
        """In a few words, such as "rounded to 0.1 m"; empty for exact positions."""
        parts = []
        if self.lattice is not None:
            step = length_text(lengths(self.lattice.basis[self.lattice.rounded]).min(), window)
            parts.append(f"one to a site of a grid of {step}" if self.exclusive else f"rounded to {step}")
        if self.repeats:
            parts.append(f"with {sum(self.repeats):,} points at shared places")
        return ", ".join(parts)

    def apply(self, sample: PointPattern, rng: np.random.Generator) -> PointPattern:
        """The sample, recorded in this way. It keeps its class, its marks and the order of its points."""
        if self.lattice is None and not self.repeats:
            return sample
        # Short moves keep a fitted sample's structure, but would give uniform points one.
        structured = "K" in getattr(sample, "matched", ())
        positions = sample.positions
        if self.lattice is not None:
            positions = self._rounded(self.lattice, sample, structured, rng)
        # A shift of the observation has its ties already.
        own = np.unique(positions, axis=0, return_counts=True)[1].tolist() if self.repeats else []
        if missing := tuple((Counter(self.repeats) - Counter(own)).elements()):
            positions = _tied(positions, missing, structured, rng)
        recorded = copy.copy(sample)
        recorded.positions = PointPattern(positions, sample.window).positions
        return recorded

    def _rounded(
        self, lattice: Lattice, sample: PointPattern, structured: bool, rng: np.random.Generator
    ) -> Array:
        """A point whose site is outside the window, or taken, tries others. If none will do, it stays."""
        window, sites, moves = sample.window, lattice.sites(sample.positions), lattice.steps(4)
        positions, waiting, taken = sample.positions.copy(), np.arange(sample.n), set()
        trial = sites
        for move in moves:
            places = lattice.positions(trial)
            placed = np.ones(len(trial), bool) if window.periodic else window.contains(places)
            for index in np.flatnonzero(placed) if self.exclusive else ():
                placed[index] = (site := tuple(trial[index])) not in taken
                taken.add(site)
            positions[waiting[placed]], waiting = places[placed], waiting[~placed]
            if not len(waiting):
                break
            trial = sites[waiting] + move * rng.choice([-1, 1], (len(waiting), 1))
            if self.exclusive and not structured:
                trial = lattice.sites(window.uniform(len(waiting), rng))
        return positions


def recorded_like(observed: PointPattern, samples: Iterable[PointPattern]) -> list[PointPattern]:
    """Record samples as the observation was recorded, so that a test sees no difference in that.

    Args:
        observed: a pattern whose positions may be rounded, repeated, or on the sites of a grid.
        samples: patterns in the same units.

    Returns:
        The samples, rounded alike and with as many ties. For exact positions, the samples themselves.
    """
    recording = Recording.of(observed)
    return [
        sample
        if np.array_equal(sample.positions, observed.positions)
        else recording.apply(sample, stream(0, "recording", index))
        for index, sample in enumerate(samples)
    ]


def _tied(positions: Array, repeats: tuple[int, ...], structured: bool, rng: np.random.Generator) -> Array:
    """Gather groups of these sizes at one place each: close points if `structured`, and otherwise any."""
    positions, count, most = positions.copy(), len(positions), max(repeats)
    if not structured:
        for group in np.split(rng.permutation(count), np.cumsum(repeats))[:-1]:
            positions[group] = positions[group[:1]]
        return positions
    distances, neighbours = cKDTree(positions).query(positions, range(1, min(most, count) + 1))
    free = np.ones(count, bool)
    for size, wanted in zip(*np.unique(np.negative(repeats), return_counts=True), strict=True):
        for group in neighbours[np.argsort(distances[:, :-size][:, -1]), :-size]:
            if wanted and free[group].all():
                positions[group], free[group], wanted = positions[group[0]], False, wanted - 1
    return positions


def _lattice(places: Array) -> Lattice | None:
    """A lattice at any angle if neighbours show one, and otherwise a step along each axis that has one."""
    dimension, tree = places.shape[1], cKDTree(places)
    seeds = places[:: -(-len(places) // _MOST_SEEDS)]
    distances, neighbours = tree.query(seeds, range(2, min(18, len(places) + 1)))
    finest = _FINEST * np.median(distances[:, 0])
    offsets = (places[neighbours] - seeds[:, None])[distances > finest]
    if (basis := _shortest_basis(offsets)) is not None:
        anchor = seeds[distances[:, dimension].argmin()]
        coherence = _LEAST_COHERENCE if len(places) >= 3 * _FEWEST else 0.99
        if (found := _fitted(places, anchor, basis, coherence)) is not None:
            return found

    origin, steps, errors = np.zeros(dimension), np.zeros(dimension), np.zeros_like(places)
    for axis in range(dimension):
        values, inverse = np.unique(places[:, axis], return_inverse=True)
        gaps = np.diff(values)
        for step in np.quantile(gaps[gaps > finest], [0, 0.2], method="lower") if any(gaps > finest) else ():
            anchor = values[np.abs(gaps - step).argmin()]
            coherence = 0.95 if len(values) >= 3 * _FEWEST else 1 - 1e-4
            found = _fitted(values[:, None], np.array([anchor]), np.array([[step]]), coherence)
            if found is not None and len(values) > 2:
                origin[axis], steps[axis] = found.origin.item(), found.basis.item()
                errors[:, axis] = found.errors[inverse, 0]
                break
    return Lattice(origin, np.diag(np.where(steps, steps, 1)), steps > 0, errors) if steps.any() else None


def _shortest_basis(offsets: Array) -> Array | None:
    """The shortest offsets that span the space, each averaged with those like it."""
    basis, across = np.empty((0, offsets.shape[1])), offsets
    sizes = lengths(offsets)
    step = sizes.min()
    for _ in range(offsets.shape[1]):
        if not (new := lengths(across) > 0.6 * step).any():
            return None
        vector = offsets[new][sizes[new].argmin()]
        for _ in range(4):
            vector = offsets[lengths(offsets - vector) <= 0.35 * step].mean(axis=0)
        basis = np.vstack([basis, vector])
        step = np.linalg.norm(basis[0])
        across = offsets - offsets @ np.linalg.pinv(basis) @ basis
    return basis


def _fitted(places: Array, anchor: Array, basis: Array, least_coherence: float) -> Lattice | None:
    """Refit a lattice to ever more places round one site, as a rough step would miscount far ones."""
    dimension, offsets = len(basis), places - anchor
    order = np.argsort(lengths(offsets))
    # The first guess counts as a few more points, so that points on one line still fix every axis.
    prior, guess = np.eye(dimension + 1), np.vstack([basis, np.zeros(dimension)])
    fit = guess
    for count in np.unique(np.geomspace(4, len(places), 2 * len(places).bit_length()).round().astype(int)):
        near = offsets[order[:count]]
        indices = (near - fit[-1]) @ np.linalg.pinv(fit[:-1])
        if count >= min(_FEWEST, len(places)) and np.cos(2 * np.pi * indices).mean(axis=0).min() < 0.5:
            return None
        design = np.column_stack([np.rint(indices), np.ones(len(near))])
        fit = np.linalg.lstsq(np.vstack([prior, design]), np.vstack([guess, near]))[0]
    indices = (offsets - fit[-1]) @ np.linalg.pinv(fit[:-1])
    if np.cos(2 * np.pi * indices).mean(axis=0).min() < least_coherence:
        return None
    errors = (indices - np.rint(indices)) @ fit[:-1]
    return Lattice(anchor + fit[-1], _reduced(fit[:-1]), np.ones(dimension, bool), errors)


def _reduced(basis: Array) -> Array:
    """The same lattice in its shortest steps, so that rounding along each finds the nearest site."""
    basis = basis.copy()
    for first, second in list(permutations(range(len(basis)), 2)) * 4:
        basis[first] -= (
            np.rint(basis[first] @ basis[second] / (basis[second] @ basis[second])) * basis[second]
        )
    return basis
