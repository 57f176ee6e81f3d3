"""Make patterns comparable, whatever scene the samples were drawn for."""

import math
import zlib
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
import shapely

from ppgd.core import Array, Condition, InputError, PointPattern, Window, stream
from ppgd.estimators import once_a_pattern
from ppgd.evaluation._protocol import REFERENCES, SAMPLES, Case

_PLACES = 5
"""Along each axis, at which one window is tried against another."""


def as_drawn(case: Case, *, with_held: bool) -> Case:
    """The case less the points that stayed, and with the samples at the observed scale."""
    scene, groups = case.scene, dict(case.patterns)
    if scene.count is not None:
        groups[SAMPLES] = [_scaled(sample, case.spacing / sample.spacing) for sample in case.samples]
    if scene.keep and case.samples:
        whole, observed = case.samples[0].window, case.observed[0]
        drawn = _beside(whole, observed.window)
        groups[SAMPLES] = [cut(each.select(np.arange(observed.n, each.n)), drawn) for each in case.samples]
        # True samples lose the same part, so that they remain the samples' like.
        groups[REFERENCES] = [cut(each, drawn) if each.window == whole else each for each in case.references]
    if scene.hold and not with_held:
        groups = {label: [_without(each, scene.hold) for each in group] for label, group in groups.items()}
    return replace(case, patterns=groups)


def cut(pattern: PointPattern, window: Window) -> PointPattern:
    """The points that lie in `window`, in that window."""
    inside = pattern.select(window.contains(pattern.positions))
    return PointPattern(inside.positions, window, inside.marks)


@lru_cache(maxsize=4)
def common_frame(windows: tuple[Window, ...]) -> Window:
    """A large shape that fits in every window, if moved. It has edges."""
    frame, *others = sorted((replace(each, periodic=False) for each in windows), key=lambda each: each.area)
    for other in others:
        frame = _overlap(frame, other, _best_shift(frame, other))
    return frame


def framed(pattern: PointPattern, frame: Window) -> PointPattern:
    """What `frame` shows of a pattern, where it fits best."""
    parts = _parts(pattern)
    if frame not in parts:
        parts[frame] = cut(pattern, _moved(frame, _best_shift(frame, pattern.window)))
    return parts[frame]


def thinned(pattern: PointPattern, count: int | None) -> PointPattern:
    """At most `count` of the points. Seeded by them, a pattern is thinned alike wherever it is compared."""
    if count is None or pattern.n <= count:
        return pattern
    parts = _parts(pattern)
    if count not in parts:
        parts[count] = pattern.thin(count, stream(zlib.crc32(pattern.positions.tobytes()), "thinning"))
    return parts[count]


def for_pairs(pattern: PointPattern, centres: int | None) -> PointPattern:
    """Thinned to as many close pairs as lie round this many `centres`. Thinning leaves K as it is."""
    return thinned(pattern, centres and math.isqrt(centres * pattern.n))


@once_a_pattern
def _parts(pattern: PointPattern) -> dict[Window | int, PointPattern]:
    """Cut-outs and thinnings are kept, so that two evaluators share each one's persistence."""
    return {}


@lru_cache(maxsize=32)
def _best_shift(frame: Window, window: Window) -> Array:
    """How to move `frame` so that most of it lies in `window`."""
    start, slack = window.origin - frame.origin, window.extent - frame.extent
    if frame.is_box and window.is_box:
        return start + slack / 2
    shares = product(np.linspace(0, 1, _PLACES), repeat=2)
    shifts = [np.zeros(2), *(start + slack * share for share in shares)]
    return max(shifts, key=lambda shift: _moved(frame, shift).shape.intersection(window.shape).area)


def _overlap(frame: Window, window: Window, shift: Array) -> Window:
    moved = _moved(frame, shift)
    if frame.is_box and window.is_box:
        ours, theirs = np.array(moved.bounds), np.array(window.bounds)
        lows, highs = np.maximum(ours, theirs)[:, 0], np.minimum(ours, theirs)[:, 1]
        return replace(moved, bounds=tuple(zip(lows, highs, strict=True)))
    return _region(moved.shape.intersection(window.shape), frame)


def _moved(window: Window, shift: Array, factor: float = 1) -> Window:
    region = None if window.is_box else shapely.transform(window.region, lambda xy: xy * factor + shift)
    bounds = np.array(window.bounds) * factor + shift[:, None]
    return replace(window, bounds=tuple(map(tuple, bounds)), region=region)


def _region(shape: shapely.Geometry, like: Window) -> Window:
    # The empty buffer drops the lines and points that touching borders leave.
    return Window.polygon(shape.buffer(0), units=like.units, crs=like.crs)


def _scaled(pattern: PointPattern, factor: float) -> PointPattern:
    window = _moved(pattern.window, np.zeros(pattern.window.dimension), factor)
    return PointPattern(pattern.positions * factor, window, pattern.marks)


def _beside(whole: Window, kept: Window) -> Window:
    """The part of `whole` outside `kept`. In space, where a window is a box, the largest box of it."""
    if whole.dimension == 2:
        return _region(whole.shape.difference(kept.shape), whole)
    slabs = [
        replace(whole, bounds=(*whole.bounds[:axis], ends, *whole.bounds[axis + 1 :]), periodic=False)
        for axis, ((low, high), (start, end)) in enumerate(zip(whole.bounds, kept.bounds, strict=True))
        for ends in ((low, min(start, high)), (max(end, low), high))
        if ends[0] < ends[1]
    ]
    if not slabs:
        raise InputError("--keep leaves nothing to judge: the samples' window lies in the observed one.")
    return max(slabs, key=lambda slab: slab.area)


def _without(pattern: PointPattern, hold: str) -> PointPattern:
    return pattern.select(~Condition.parse(hold, "--hold").rows(pattern))
