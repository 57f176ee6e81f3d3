"""Scores that rise when one pattern repeats another: whole, in tiles, or in pieces at any angle."""

from functools import cached_property, lru_cache
from itertools import combinations, permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from ppgd.core import Array, InputError, PointPattern, Window, congruent
from ppgd.estimators import cell_centres, deposit, tree_of

_PIXELS_A_SIDE, _TILE, _LAYOUT_BLUR = {2: 128, 3: 28}, {2: 32, 3: 14}, {2: 4.0, 3: 2.0}
"""In pixels, by dimension."""
_MOST_PIXELS_A_SIDE = 1024
_MARGIN = 4
"""Empty pixels around a window with edges, so that the blur does not wrap."""
_NEIGHBOURS = 16
_FEWEST_ANCHORS, _MOST_ANCHORS = 150, 2000
_MOST_PARTS = 4


class Fingerprint:
    """What the copy scores read from a pattern, each part worked out once.

    Its pictures are on the grid of the window `like`, with that window's corner moved to `corner`.
    """

    def __init__(
        self, pattern: PointPattern, like: Window | None = None, corner: Array | None = None
    ) -> None:
        self.pattern, self.like = pattern, like or pattern.window
        self.corner = pattern.window.origin if corner is None else corner
        self.mask = _mask(pattern.window, self.like, tuple(self.corner))
        self._catalogues: dict[int, tuple[cKDTree, Array]] = {}

    @cached_property
    def density(self) -> Array:
        shares = (self.pattern.positions - self.corner) / self.like.extent
        shares = shares[(np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=1)]
        margin = 0 if self.like.periodic else _MARGIN
        pixels = shares[:, ::-1] * (np.array(self.mask.shape) - 2 * margin) + margin - 0.5
        # Sharing a point among pixels has already blurred it by a variance of 1/6.
        return self._blur(deposit(pixels, self.mask.shape), np.sqrt(5 / 6))

    @cached_property
    def image(self) -> Array:
        """The blurred points, less what even coverage of the window would give."""
        cover = self._blur(self.mask, 1.0)
        return self.density - cover * (self.density.sum() / cover.sum())

    @cached_property
    def layout(self) -> Array:
        """The large-scale density at each pixel inside the window."""
        inside, blur = self.mask > 0, _LAYOUT_BLUR[self.mask.ndim]
        return self._blur(self.image, blur)[inside] / self._blur(self.mask, blur)[inside]

    @property
    def unevenness(self) -> float:
        """The variance of the layout, over that of uniform points."""
        pixels = (4 * np.pi * (_LAYOUT_BLUR[self.mask.ndim] ** 2 + 1)) ** (self.mask.ndim / 2)
        return float(self.layout.var() / (self.pattern.n / self.mask.sum() / pixels))

    @property
    def list_length(self) -> int:
        """With more than an eighth of the points as neighbours, lists would overlap by chance."""
        return min(_NEIGHBOURS, max(self.pattern.n // 8, 1))

    def neighbours(self, rows: Array, count: int) -> tuple[Array, Array]:
        """For these points, the shape that the distances to `count` neighbours make, and the neighbours."""
        tree = tree_of(self.pattern)
        distances, indices = tree.query(tree.data[rows], np.arange(2, count + 2))
        # The cosine transform keeps distances, and puts their spread on the few axes that a k-d tree can use.
        return fft.dct(distances, norm="ortho"), indices

    def catalogue(self, count: int) -> tuple[cKDTree, Array]:
        """A tree of every point's shape, and every point's neighbours."""
        if count not in self._catalogues:
            shapes, lists = self.neighbours(np.arange(self.pattern.n), count)
            self._catalogues[count] = cKDTree(shapes, balanced_tree=False), lists
        return self._catalogues[count]

    def parts(self, like: Window) -> list["Fingerprint"]:
        """The pattern on another window's grid: all of it if it fits, else a few pieces of that size."""
        window = self.pattern.window
        if congruent(window, like):
            return [self]
        counts = np.ceil(window.extent / like.extent - 1e-6).astype(int)
        steps = (window.extent - like.extent).clip(0) / (counts - 1).clip(1)
        places = np.random.default_rng(0).permutation(counts.prod())[: 4 * _MOST_PARTS]
        corners = window.origin + np.transpose(np.unravel_index(places, counts)) * steps
        parts = sorted(
            (Fingerprint(self.pattern, like, each) for each in corners), key=lambda p: -p.mask.sum()
        )
        return [part for part in parts[:_MOST_PARTS] if 2 * part.mask.sum() > parts[0].mask.sum()]

    def _blur(self, image: Array, sigma: float) -> Array:
        return ndimage.gaussian_filter(image, sigma, mode="wrap" if self.like.periodic else "constant")


Scored = PointPattern | Fingerprint


def copy_score(sample: Scored, observed: Scored) -> float:
    """The peak normalised cross-correlation: 1 for a translated copy, and about 0.1 by chance.

    A sample in a larger window is read in up to four pieces.
    """
    original = _fingerprint(observed)
    parts = _fingerprint(sample).parts(original.like)
    return max((_correlations(part.image, original.image).max().item() for part in parts), default=0.0)


def tile_score(sample: Scored, observed: Scored) -> float:
    """The mean, over the sample's tiles, of the best correlation with any place, flipped or turned.

    A tile has 1/16 of the area, or 1/8 of the volume. Empty ones and those mostly outside are left out.
    """
    original = _fingerprint(observed)
    parts = _fingerprint(sample).parts(original.like)
    return float(np.mean([_tile_score(part, original.image, elsewhere=False) for part in parts] or 0))


def piece_score(sample: Scored, observed: Scored) -> float:
    """The share of the sample's points that lie in copied fragments, at any angle: under 0.01 by chance.

    Each point is matched to the observed point whose neighbour distances are most like its own, and
    counts if its neighbours are matched to most of that point's neighbours.
    """
    copy, original = _fingerprint(sample), _fingerprint(observed)
    count = min(copy.list_length, original.list_length)
    (tree, observed_lists), (anchors, lists, needed) = original.catalogue(count), _anchors(copy, count)
    match = np.zeros(copy.pattern.n, dtype=int)
    match[needed] = tree.query(copy.neighbours(needed, count)[0], eps=_slack(tree))[1]
    return _coherent_share(match, anchors, lists, observed_lists)


def layout_correlation(sample: Scored, observed: Scored) -> float:
    """The correlation of two densities in one window, blurred over 1/32 of its side (1/14 in space)."""
    both = _fingerprint(sample), _fingerprint(observed)
    if not congruent(both[0].like, both[1].like):
        raise InputError(
            f"Layouts compare only in one window, and these are {both[0].like} and {both[1].like}."
        )
    first, second = (each.layout - each.layout.mean() for each in both)
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / norms) if norms > 0 else 0.0


def repeat_score(pattern: Fingerprint, reach: Array) -> float:
    """The peak correlation of a pattern with itself, moved by more than `reach`: near 1 for a tiling."""
    image = pattern.image
    lags = np.stack(np.meshgrid(*(np.abs(fft.fftfreq(side)) for side in image.shape), indexing="ij"), axis=-1)
    far = (lags * pattern.like.extent[::-1] > reach[::-1]).any(axis=-1)
    return float(_correlations(image, image)[far].max(initial=0))


def self_scores(observed: Fingerprint) -> dict[str, float]:
    """What an independent sample might score, from the observation alone.

    Its mirror images stand in for whole samples, and each tile or point is matched anywhere but at home.
    """
    image = observed.image
    mirrored = [_correlations(np.flip(image, axes), image).max() for axes in _flips(image.ndim)[1:]]
    tile = _tile_score(observed, image, elsewhere=True)
    count = observed.list_length
    (tree, lists), (anchors, _, needed) = observed.catalogue(count), _anchors(observed, count)
    alike = tree.query(tree.data[needed], np.arange(1, count + 3).clip(1, len(lists)), _slack(tree))[1]
    at_home = (alike[..., None] == np.column_stack([needed, lists[needed]])[:, None]).any(axis=2)
    match = np.zeros(len(lists), dtype=int)
    match[needed] = alike[np.arange(len(needed)), at_home.argmin(axis=1)]
    piece = _coherent_share(match, anchors, lists[anchors], lists)
    return {"copy": float(np.median(mirrored)), "tile": tile, "piece": piece}


def _fingerprint(pattern: Scored) -> Fingerprint:
    return pattern if isinstance(pattern, Fingerprint) else Fingerprint(pattern)


def _flips(dimension: int) -> list[tuple[int, ...]]:
    return [axes for count in range(dimension + 1) for axes in combinations(range(dimension), count)]


@lru_cache(maxsize=20)
def _mask(window: Window, like: Window, corner: tuple[float, ...]) -> Array:
    """Which pixels of `like`'s grid, moved to `corner`, lie in `window`."""
    pixel = like.area ** (1 / like.dimension) / _PIXELS_A_SIDE[like.dimension]
    centres = cell_centres(like, np.round(like.extent / pixel).clip(8, _MOST_PIXELS_A_SIDE).astype(int))
    inside = window.contains(centres.reshape(-1, like.dimension) + corner).reshape(centres.shape[:-1])
    return np.pad(inside, 0 if like.periodic else _MARGIN).astype(np.float32)


def _anchors(pattern: Fingerprint, count: int) -> tuple[Array, Array, Array]:
    """The points that are scored, which in a large pattern are not all; their neighbours; and both."""
    # In a large pattern, anchors share few neighbours, and each costs as much as 17 do in a small one.
    n = pattern.pattern.n
    most = _MOST_ANCHORS if n <= 2 * _MOST_ANCHORS else max(_MOST_ANCHORS**2 // (2 * n), _FEWEST_ANCHORS)
    anchors = np.arange(0, n, -(-n // most))
    lists = pattern.neighbours(anchors, count)[1]
    return anchors, lists, np.union1d(anchors, lists)


def _slack(shapes: cKDTree) -> float:
    """Among very many shapes, a match may be twice as far as the best. A copy's original is far nearer."""
    return float(shapes.n > 5 * _MOST_ANCHORS)


def _coherent_share(match: Array, anchors: Array, lists: Array, observed_lists: Array) -> float:
    # Counted on the observed side: by chance, a whole clump often matches one and the same point.
    agree = (match[lists, None] == observed_lists[match[anchors], None, :]).any(axis=1)
    return float((agree.mean(axis=1) > 0.5).mean())


def _correlations(first: Array, second: Array) -> Array:
    # Circular even where the window has edges, so that a toroidal shift counts as the copy that it is.
    products = fft.irfftn(fft.rfftn(first).conj() * fft.rfftn(second), first.shape)
    return products / (np.linalg.norm(first) * np.linalg.norm(second) or 1)


def _tile_score(sample: Fingerprint, image: Array, *, elsewhere: bool) -> float:
    size, space = min(_TILE[image.ndim], *image.shape), tuple(range(1, image.ndim + 1))
    corners, tiles = _tiles(sample, size)
    if not len(tiles):
        return 0.0
    weight = np.repeat(_inverse_contrast(image, size)[None], len(tiles) if elsewhere else 1, axis=0)
    for own, corner in zip(weight, corners, strict=True) if elsewhere else ():
        near = np.arange(-size // 2, size // 2 + 1)
        own[np.ix_(*((start + near) % side for start, side in zip(corner, image.shape, strict=True)))] = 0
    turned = [
        fft.rfftn(tiles.transpose(0, *order), image.shape, space).conj() for order in permutations(space)
    ]
    best = np.zeros(len(tiles))
    # Flipping the image, in place of each tile, saves most of the forward transforms.
    for axes in _flips(image.ndim):
        transform, scale = fft.rfftn(np.flip(image, axes)), weight
        for axis in axes:
            scale = np.roll(np.flip(scale, axis + 1), 1 - size, axis + 1)
        for spectra in turned:
            best = np.maximum(best, (fft.irfftn(spectra * transform, image.shape, space) * scale).max(space))
    return float(best.mean())


def _tiles(sample: Fingerprint, size: int) -> tuple[Array, Array]:
    """The corners of the tiles that count, and those tiles with mean 0 and norm 1."""
    shape, space = sample.mask.shape, tuple(range(1, sample.mask.ndim + 1))
    starts = (np.arange(side % size // 2, side - size + 1, size) for side in shape)
    corners = np.stack(np.meshgrid(*starts), axis=-1).reshape(-1, len(shape))
    tiles, density, mask = (
        sliding_window_view(image, (size,) * len(shape))[tuple(corners.T)]
        for image in (sample.image, sample.density, sample.mask)
    )
    cover = mask.sum(space)
    kept = (density.sum(space) > 0.5) & (cover >= cover.max() / 2)
    tiles = tiles[kept] - tiles[kept].mean(space, keepdims=True)
    return corners[kept], tiles / (np.sqrt((tiles**2).sum(space, keepdims=True)) + 1e-12)


def _inverse_contrast(image: Array, size: int) -> Array:
    """One over the norm, about its mean, of the tile whose corner is at each pixel."""
    mean, square = (
        ndimage.uniform_filter(image.astype(float) ** power, size, mode="wrap", origin=-(size // 2))
        for power in (1, 2)
    )
    # The floor keeps rounding in an empty place from passing for a likeness.
    variance = (square - mean**2).clip(1e-3 * image.var() + 1e-24)
    return (1 / np.sqrt(size**image.ndim * variance)).astype(np.float32)
