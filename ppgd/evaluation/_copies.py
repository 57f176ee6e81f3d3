"""Scores that rise when one pattern repeats another: whole, in tiles, or in pieces at any angle."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window
from ppgd.evaluation._neighbours import cell_centres, local, nearest, tree_of
from ppgd.geometry import splat

_PIXELS_A_SIDE = 128
_MOST_PIXELS_A_SIDE = 1024
_MARGIN = 4
"""Empty pixels around a window with edges, so that the splat does not wrap."""
_TILE = 32
_FLIPS = ((), (0,), (1,), (0, 1))
_LAYOUT_BLUR = 4.0
"""In pixels: 1/32 of the window's side."""
_NEIGHBOURS = 16
_MOST_ANCHORS = 2000


class Fingerprint:
    """What the copy scores read from a pattern, each part worked out once."""

    def __init__(self, pattern: PointPattern) -> None:
        self.pattern = pattern
        self.mask = _mask(pattern.window)
        self.periodic = pattern.window.periodic

    @cached_property
    def density(self) -> Array:
        margin = 0 if self.periodic else _MARGIN
        counts = np.array(self.mask.shape[::-1]) - 2 * margin
        pixels = local(self.pattern) * counts / self.pattern.window.extent + margin - 0.5
        return splat(pixels, self.mask.shape, 1.0)

    @cached_property
    def image(self) -> Array:
        """The blurred points, less what even coverage of the window would give."""
        cover = self._blur(self.mask, 1.0)
        return self.density - cover * (self.density.sum() / cover.sum())

    @cached_property
    def layout(self) -> Array:
        """The large-scale density at each pixel inside the window."""
        inside = self.mask > 0
        return self._blur(self.image, _LAYOUT_BLUR)[inside] / self._blur(self.mask, _LAYOUT_BLUR)[inside]

    @property
    def unevenness(self) -> float:
        """The variance of the layout, over that of uniform points."""
        by_chance = self.pattern.n / self.mask.sum() / (4 * np.pi * (_LAYOUT_BLUR**2 + 1))
        return float(self.layout.var() / by_chance)

    @cached_property
    def neighbours(self) -> tuple[Array, Array]:
        # With more than an eighth of the points as neighbours, lists would overlap by chance.
        distances, indices = nearest(tree_of(self.pattern), min(_NEIGHBOURS, max(self.pattern.n // 8, 1)))
        # The cosine transform keeps distances, and puts their spread on the few axes that a k-d tree can use.
        return fft.dct(distances, norm="ortho"), indices

    def _blur(self, image: Array, sigma: float) -> Array:
        return ndimage.gaussian_filter(image, sigma, mode="wrap" if self.periodic else "constant")


Scored = PointPattern | Fingerprint


def copy_score(sample: Scored, observed: Scored) -> float:
    """The peak normalised cross-correlation of the blurred patterns: 1 for a translated copy."""
    return _peak_correlation(_fingerprint(sample).image, _fingerprint(observed).image)


def tile_score(sample: Scored, observed: Scored) -> float:
    """The mean, over the sample's tiles, of the best correlation with any place, flipped or turned.

    Tiles have a sixteenth of the window's area. Empty ones, and those mostly outside, do not count.
    """
    return _tile_score(_fingerprint(sample), _fingerprint(observed).image, elsewhere=False)


def self_scores(observed: Fingerprint) -> dict[str, float]:
    """What an independent sample might score, from the observation alone.

    Its mirror images stand in for whole samples, and each tile or point is matched anywhere but at home.
    """
    mirrored = [_peak_correlation(np.flip(observed.image, axes), observed.image) for axes in _FLIPS[1:]]
    tile = _tile_score(observed, observed.image, elsewhere=True)
    shapes, lists = observed.neighbours
    anchors, needed = _anchors(lists)
    alike = cKDTree(shapes).query(shapes[needed], np.arange(1, lists.shape[1] + 3).clip(1, len(lists)))[1]
    at_home = (alike[..., None] == np.column_stack([needed, lists[needed]])[:, None]).any(axis=2)
    match = np.zeros(len(lists), dtype=int)
    match[needed] = alike[np.arange(len(needed)), at_home.argmin(axis=1)]
    piece = _coherent_share(match, anchors, lists, lists)
    return {"copy": float(np.median(mirrored)), "tile": tile, "piece": piece}


def piece_score(sample: Scored, observed: Scored) -> float:
    """The share of points whose surroundings repeat some observed point's, at any angle.

    Each point is matched to the observed point whose neighbour distances are most like its own, and
    counts if most of its neighbours are matched to that point's neighbours.
    """
    (shapes, lists), (observed_shapes, observed_lists) = (
        _fingerprint(p).neighbours for p in (sample, observed)
    )
    if shapes.shape[1] != observed_shapes.shape[1]:
        count = min(shapes.shape[1], observed_shapes.shape[1])
        shapes, observed_shapes = (fft.idct(s, norm="ortho")[:, :count] for s in (shapes, observed_shapes))
        lists, observed_lists = lists[:, :count], observed_lists[:, :count]
    anchors, needed = _anchors(lists)
    match = np.zeros(len(lists), dtype=int)
    match[needed] = cKDTree(observed_shapes).query(shapes[needed])[1]
    return _coherent_share(match, anchors, lists, observed_lists)


def layout_correlation(sample: Scored, observed: Scored) -> float:
    """The correlation of the two densities, blurred over 1/32 of the window's side, place by place."""
    first, second = (p - p.mean() for p in (_fingerprint(sample).layout, _fingerprint(observed).layout))
    return _quotient(first @ second, np.linalg.norm(first) * np.linalg.norm(second))


def _fingerprint(pattern: Scored) -> Fingerprint:
    return pattern if isinstance(pattern, Fingerprint) else Fingerprint(pattern)


def _quotient(product: float, norms: np.floating) -> float:
    return float(product / norms) if norms > 0 else 0.0


@lru_cache(maxsize=4)
def _mask(window: Window) -> Array:
    counts = np.round(window.extent * _PIXELS_A_SIDE / np.sqrt(window.area)).clip(8, _MOST_PIXELS_A_SIDE)
    centres = cell_centres(window, counts.astype(int))
    inside = window.contains(centres.reshape(-1, 2) + window.origin).reshape(centres.shape[:2])
    return np.pad(inside, 0 if window.periodic else _MARGIN).astype(np.float32)


def _anchors(lists: Array) -> tuple[Array, Array]:
    """The points that are scored, which in a large pattern are not all; and those with their neighbours."""
    anchors = np.arange(0, len(lists), -(-len(lists) // _MOST_ANCHORS))
    return anchors, np.union1d(anchors, lists[anchors])


def _coherent_share(match: Array, anchors: Array, lists: Array, observed_lists: Array) -> float:
    agree = (match[lists[anchors], None] == observed_lists[match[anchors], None, :]).any(axis=2)
    return float((agree.mean(axis=1) > 0.5).mean())


def _peak_correlation(first: Array, second: Array) -> float:
    # Circular even where the window has edges, so that a toroidal shift counts as the copy that it is.
    peak = fft.irfft2(fft.rfft2(first).conj() * fft.rfft2(second), first.shape).max()
    return _quotient(peak, np.linalg.norm(first) * np.linalg.norm(second))


def _tile_score(sample: Fingerprint, image: Array, *, elsewhere: bool) -> float:
    size = min(_TILE, *image.shape)
    corners, tiles = _tiles(sample, size)
    if not len(tiles):
        return 0.0
    weight = _inverse_contrast(image, size)
    turned = _padded_transform(tiles, image.shape), _padded_transform(tiles.swapaxes(1, 2), image.shape)
    best = np.zeros(len(tiles))
    # Flipping the image, in place of each tile, saves three quarters of the forward transforms.
    for axes in _FLIPS:
        transform = fft.rfft2(np.flip(image, axes))
        scale = np.repeat(weight[None], len(tiles) if elsewhere else 1, axis=0)
        if elsewhere:
            for own, (row, column) in zip(scale, corners, strict=True):
                near = np.arange(-size // 2, size // 2 + 1)
                own[np.ix_((row + near) % image.shape[0], (column + near) % image.shape[1])] = 0
        for axis in axes:
            scale = np.roll(np.flip(scale, axis + 1), 1 - size, axis + 1)
        for spectra in turned:
            best = np.maximum(best, (fft.irfft2(spectra * transform, image.shape) * scale).max(axis=(1, 2)))
    return float(best.mean())


def _tiles(sample: Fingerprint, size: int) -> tuple[Array, Array]:
    """The corners of the tiles that count, and those tiles with mean 0 and norm 1."""
    rows, columns = (np.arange(side % size // 2, side - size + 1, size) for side in sample.mask.shape)
    corners = np.stack(np.meshgrid(rows, columns), axis=-1).reshape(-1, 2)
    tiles, density, mask = (
        sliding_window_view(image, (size, size))[corners[:, 0], corners[:, 1]]
        for image in (sample.image, sample.density, sample.mask)
    )
    cover = mask.sum(axis=(1, 2))
    kept = (density.sum(axis=(1, 2)) > 0.5) & (cover >= cover.max() / 2)
    tiles = tiles[kept] - tiles[kept].mean(axis=(1, 2), keepdims=True)
    return corners[kept], tiles / (np.linalg.norm(tiles, axis=(1, 2), keepdims=True) + 1e-12)


def _inverse_contrast(image: Array, size: int) -> Array:
    """One over the norm, about its mean, of the tile whose corner is at each pixel."""
    mean, square = (
        ndimage.uniform_filter(image.astype(float) ** power, size, mode="wrap", origin=-(size // 2))
        for power in (1, 2)
    )
    # The floor keeps rounding in an empty place from passing for a likeness.
    return (1 / (size * np.sqrt((square - mean**2).clip(1e-3 * image.var() + 1e-24)))).astype(np.float32)


def _padded_transform(tiles: Array, shape: tuple[int, ...]) -> Array:
    return fft.fft(fft.rfft(tiles, shape[1], axis=2), shape[0], axis=1).conj()
