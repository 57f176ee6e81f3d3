"""The persistence of a filtered triangulation of a torus."""

from collections.abc import Sequence

import numpy as np

from ppgd.core import Array


def torus_bars(facets: Sequence[Array], entries: Sequence[Array]) -> list[Array]:
    """The finite bars of H0, H1 and, in space, H2.

    The last is H0 of the dual graph with time running backwards, so two union-find passes give the first and
    the last. In space, the edges and triangles that those passes leave are paired by matrix reduction.
    """
    edges, walls = (np.argsort(entries[order]) for order in (1, -2))
    h0, in_tree = _merge_components(entries[0], facets[1][edges], entries[1][edges])
    sides = np.argsort(facets[-1].ravel()).reshape(-1, 2) // facets[-1].shape[1]
    dual, in_dual_tree = _merge_components(-entries[-1], sides[walls[::-1]], -entries[-2][walls[::-1]])
    if len(facets) == 3:
        return [h0, -dual[:, ::-1]]
    triangles = walls[~in_dual_tree[::-1]]
    ranks = np.empty_like(edges)
    ranks[edges] = np.where(in_tree, -1, np.arange(len(edges)))
    closed = _reduce(np.sort(ranks[facets[2][triangles]], axis=1), len(edges))
    h1 = np.column_stack([entries[1][edges[closed]], entries[2][triangles]])[closed >= 0]
    return [h0, h1, -dual[:, ::-1]]


def _merge_components(births: Array, links: Array, times: Array) -> tuple[Array, Array]:
    """The (birth, death) of each component that a link joins to an elder one, and which links do so."""
    born, parent = births.tolist(), list(range(len(births)))
    ended, joins = [], np.zeros(len(links), dtype=bool)

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for link, (first, second) in enumerate(links.tolist()):
        elder, younger = root(first), root(second)
        if elder != younger:
            if born[elder] > born[younger]:
                elder, younger = younger, elder
            parent[younger], joins[link] = elder, True
            ended.append(born[younger])
    return np.column_stack([ended, times[joins]]), joins


def _reduce(boundaries: Array, edges: int) -> Array:
    """For each triangle, the edge whose loop it fills, or -1. Edges are ranks in time; -1 is ignored."""
    reduced: list[set[int] | None] = [None] * edges
    closed = []
    for boundary in boundaries.tolist():
        column: set[int] = set()
        for edge in boundary:
            column ^= {edge}
        column.discard(-1)
        while (latest := max(column, default=-1)) >= 0 and (earlier := reduced[latest]) is not None:
            column ^= earlier
        if column:
            reduced[latest] = column
        closed.append(latest)
    return np.array(closed, dtype=int)
