import numpy as np
import pytest
import torch
from scipy.spatial import cKDTree

from ppgd import Window
from ppgd.geometry import NeighbourLists
from ppgd.geometry._search import search, search_all_pairs, search_cells


def brute_force(points, centres, window):
    offsets = points - centres[:, None]
    offsets -= window.periodic * window.extent * np.rint(offsets / window.extent)
    return np.sort(np.linalg.norm(offsets, axis=2), axis=1).T


@pytest.mark.parametrize("periodic", [True, False])
def test_distances_match_brute_force_between_searches(periodic):
    rng, window = np.random.default_rng(0), Window.rectangle(10, 14, 0, 2, periodic=periodic)
    points, lists = window.uniform(200, rng), NeighbourLists(window, 0.5, [1, 3, 8], refresh=5, spare=6)
    for _ in range(7):
        expected = brute_force(points, points, window)[[1, 3, 8]] / 0.5
        np.testing.assert_allclose(lists(points).distance, expected, rtol=1e-5)
        points = points + 0.004 * rng.normal(size=points.shape)


def test_probes_see_the_nearest_point():
    rng, window = np.random.default_rng(0), Window.unit_torus()
    points, probes = window.uniform(50, rng), window.uniform(80, rng)
    found = NeighbourLists(window, 1.0, [1, 2])(points, probes)
    np.testing.assert_allclose(found.distance, brute_force(points, probes, window)[:2], rtol=1e-5)


@pytest.mark.parametrize("refresh", [1, 2])
def test_a_repeated_point_is_never_its_own_neighbour(refresh):
    points = np.repeat(np.random.default_rng(0).random((20, 2)), 6, axis=0)
    found = NeighbourLists(Window.unit_torus(), 1.0, [1, 2, 3], refresh=refresh)(points)
    assert (found.point != np.arange(120)).all()
    assert not found.distance.any()


@pytest.mark.parametrize("sides", [(9, 7), (1e-6, 50), (12, 12, 0.1), (4, 5, 6)])
@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("first", [None, 0, 150])
@pytest.mark.parametrize(("count", "spread"), [(1, 1), (19, 0.05), (399, 0.3), (5, 0), (5, 1e-9)])
def test_every_search_agrees_with_scipy(sides, periodic, first, count, spread):
    rng, sides = np.random.default_rng(0), np.array(sides, float)
    period = sides if periodic else None
    points = sides * (
        (rng.random((2, 1, len(sides))) + spread * rng.normal(size=(2, 200, len(sides)))) % 1
    ).reshape(400, -1)
    centres = sides * rng.uniform(-0.2, 1.2, (90, len(sides))) if first is None else points[first:]
    expected = cKDTree(points, boxsize=period).query(centres, count + 1)[0][:, first is not None :][:, :count]
    tensors = [torch.tensor(each)[None] for each in (points, centres)]
    on_gpu = search_all_pairs(*tensors, count, torch.tensor(sides) if periodic else None, first)[0].numpy()
    by_tree, by_cells = (find(points, centres, count, period, first) for find in (search, search_cells))
    for found, error in ((by_tree, 1e-12), (by_cells, 1e-12), (on_gpu, 1e-5)):
        offsets = points[found] - centres[:, None]
        offsets -= periodic * sides * np.rint(offsets / sides)
        np.testing.assert_allclose(np.linalg.norm(offsets, axis=2), expected, atol=error)
