"""Scores that rise when one pattern repeats another: whole, in tiles, or in pieces at any angle."""

from functools import cached_property, lru_cache

import numpy as np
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
    first, second = _fingerprint(sample), _fingerprint(observed)
    # Circular even where the window has edges, so that a toroidal shift counts as the copy that it is.
    product = fft.rfft2(first.image).conj() * fft.rfft2(second.image)
    peak = fft.irfft2(product, first.image.shape).max()
    return _quotient(peak, np.linalg.norm(first.image) * np.linalg.norm(second.image))


def tile_score(sample: Scored, observed: Scored) -> float:
    """The mean, over the sample's tiles, of the best correlation with any place, flipped or turned.

    Tiles have a sixteenth of the window's area. Empty ones, and those mostly outside, do not count.
    """
    first, second = _fingerprint(sample), _fingerprint(observed)
    size = min(_TILE, *first.mask.shape)
    tiles = _tiles(first.image, size)
    filled = _tiles(first.density, size).sum(axis=(1, 2)) > 0.5
    cover = _tiles(first.mask, size).mean(axis=(1, 2))
    tiles = tiles[filled & (cover >= cover.max() / 2)]
    if not len(tiles):
        return 0.0
    tiles = tiles - tiles.mean(axis=(1, 2), keepdims=True)
    tiles /= np.linalg.norm(tiles, axis=(1, 2), keepdims=True) + 1e-12

    image = second.image
    mean, square = (
        ndimage.uniform_filter(power, size, mode="wrap", origin=-(size // 2))
        for power in (image.astype(float), image.astype(float) ** 2)
    )
    # The floor keeps rounding in an empty place from passing for a likeness.
    weight = (1 / (size * np.sqrt((square - mean**2).clip(1e-3 * image.var() + 1e-24)))).astype(np.float32)
    best = np.zeros(len(tiles))
    turned = _padded_transform(tiles, image.shape), _padded_transform(tiles.swapaxes(1, 2), image.shape)
    # Flipping the observation, in place of each tile, saves three quarters of the forward transforms.
    for axes in ((), (0,), (1,), (0, 1)):
        transform = fft.rfft2(np.flip(image, axes))
        scale = np.roll(np.flip(weight, axes), [1 - size] * len(axes), axes) if axes else weight
        for spectra in turned:
            best = np.maximum(best, (fft.irfft2(spectra * transform, image.shape) * scale).max(axis=(1, 2)))
    return float(best.mean())


def piece_score(sample: Scored, observed: Scored) -> float:
    """The share of points whose surroundings repeat some observed point's, at any angle.

    Each point is matched to the observed point whose neighbour distances are most like its own, and
    counts if most of its neighbours are matched to that point's neighbours.
    """
    (shapes, lists), (observed_shapes, observed_lists) = (
        _fingerprint(p).neighbours for p in (sample, observed)
    )
    anchors = np.arange(0, len(lists), -(-len(lists) // _MOST_ANCHORS))
    if shapes.shape[1] != observed_shapes.shape[1]:
        count = min(shapes.shape[1], observed_shapes.shape[1])
        shapes, observed_shapes = (fft.idct(s, norm="ortho")[:, :count] for s in (shapes, observed_shapes))
        lists, observed_lists = lists[:, :count], observed_lists[:, :count]
    needed = np.union1d(anchors, lists[anchors])
    match = np.zeros(len(lists), dtype=int)
    match[needed] = cKDTree(observed_shapes).query(shapes[needed])[1]
    agree = (match[lists[anchors], None] == observed_lists[match[anchors], None, :]).any(axis=2)
    return float((agree.mean(axis=1) > 0.5).mean())


def layout_correlation(sample: Scored, observed: Scored) -> float:
    """The correlation of the two densities, blurred over 1/32 of the window's side, place by place."""
    first, second = (p - p.mean() for p in (_fingerprint(sample).layout, _fingerprint(observed).layout))
    return _quotient(first @ second, np.linalg.norm(first) * np.linalg.norm(second))


def _fingerprint(pattern: Scored) -> Fingerprint:
    return pattern if isinstance(pattern, Fingerprint) else Fingerprint(pattern)


def _quotient(product: float, norms: float) -> float:
    return float(product / norms) if norms > 0 else 0.0


@lru_cache(maxsize=4)
def _mask(window: Window) -> Array:
    counts = np.round(window.extent * _PIXELS_A_SIDE / np.sqrt(window.area)).clip(8, _MOST_PIXELS_A_SIDE)
    centres = cell_centres(window, counts.astype(int))
    inside = window.contains(centres.reshape(-1, 2) + window.origin).reshape(centres.shape[:2])
    return np.pad(inside, 0 if window.periodic else _MARGIN).astype(np.float32)


def _tiles(image: Array, size: int) -> Array:
    """As many whole tiles as fit, about the centre."""
    (rows, top), (columns, left) = (divmod(side, size) for side in image.shape)
    middle = image[top // 2 :, left // 2 :][: rows * size, : columns * size]
    return middle.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(-1, size, size)


def _padded_transform(tiles: Array, shape: tuple[int, ...]) -> Array:
    return fft.fft(fft.rfft(tiles, shape[1], axis=2), shape[0], axis=1).conj()
