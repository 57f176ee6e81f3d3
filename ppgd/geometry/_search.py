"""Searching for the k nearest points: by a tree on a CPU, and among all pairs on a GPU."""

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array
from ppgd.geometry._arrays import Batch, library

_DISTANCES_AT_ONCE = 2**27


def search(points: Array, centres: Array, count: int, period: Array | None, first: int | None) -> Array:
    """Each centre's `count` nearest points. With `first`, centre i is point `first + i`, and skips itself."""
    if period is not None:
        points = points - period * np.floor(points / period)
        points[(points < 0) | (points >= period)] = 0
    own, tree = (
        int(first is not None),
        cKDTree(points, boxsize=period, balanced_tree=False, compact_nodes=False),
    )
    found = tree.query(centres, count + own)[1].reshape(len(centres), count + own)
    if first is not None:
        # Among repeated points, a point need not come first in its own list.
        rows, columns = np.nonzero(found[:, 1:] == np.arange(first, len(points))[:, None])
        found[rows, columns + 1] = found[rows, 0]
    return np.ascontiguousarray(found[:, own:], dtype=np.int32)


def search_all_pairs(
    points: Batch, centres: Batch, count: int, period: Batch | None, first: int | None
) -> Batch:
    """The same for a batch of tensors. A GPU tries every pair rather than wait for a CPU's tree."""
    torch, rows, found = library(points), max(_DISTANCES_AT_ONCE // points.numel(), 1), []
    for start in range(0, centres.shape[1], rows):
        offsets = points.float()[:, None] - centres.float()[:, start : start + rows, None]
        if period is not None:
            offsets -= period.float() * (offsets / period.float()).round()
        squares = offsets.square().sum(-1)
        if first is not None:
            squares.diagonal(first + start, 1, 2).fill_(torch.inf)
        found.append(squares.topk(count, largest=False).indices)
    return torch.cat(found, 1)
