"""The evaluators in three dimensions, against closed forms and gudhi."""

import gudhi
import numpy as np
import pytest

from ppgd import PointPattern, RunError, Window
from ppgd.estimators import radial_spectrum
from ppgd.evaluation import (
    alpha_diagrams,
    copy_score,
    fidelity_statistics,
    piece_score,
    rips_diagrams,
    tile_score,
    wasserstein,
)

TORUS, CUBE = Window(((0, 1),) * 3, periodic=True), Window(((0, 1),) * 3)


def uniform(count, seed=0, window=TORUS):
    return PointPattern(window.uniform(count, np.random.default_rng(seed)), window)


@pytest.mark.slow
def test_periodic_alpha_agrees_with_gudhi_on_a_tiling():
    pattern = uniform(150)
    tiled = (pattern.positions + np.indices((3, 3, 3)).reshape(3, -1).T[:, None]).reshape(-1, 3)
    near = np.flatnonzero((np.abs(tiled - 1.5) < 1.05).all(axis=1))
    space, torus = gudhi.AlphaComplex(points=tiled[near]).create_simplex_tree(), gudhi.SimplexTree()
    copy, vertex = (each.tolist() for each in divmod(near, pattern.n))
    for simplex, value in space.get_filtration():
        if any(copy[corner] == 13 for corner in simplex):
            torus.insert([vertex[corner] for corner in simplex], np.sqrt(value))
    torus.compute_persistence(2, persistence_dim_max=True)
    assert torus.betti_numbers() == [1, 3, 3, 1]
    for order, found in enumerate(alpha_diagrams(pattern)):
        bars = torus.persistence_intervals_in_dimension(order)
        assert wasserstein(found, bars[np.isfinite(bars[:, 1])]) < 1e-5


def test_a_cubic_lattice_has_the_bars_of_its_edges_faces_and_cells():
    diagrams = alpha_diagrams(PointPattern(np.indices((4, 4, 4)).reshape(3, -1).T / 4, TORUS))
    for order, (bars, count) in enumerate(zip(diagrams, (63, 126, 63), strict=True)):
        np.testing.assert_allclose(bars, [np.sqrt([order, order + 1]) / 8] * count, atol=1e-5)


def test_a_sphere_has_one_large_cavity():
    directions = np.random.default_rng(0).normal(size=(200, 3))
    sphere = PointPattern(0.5 + 0.3 * directions / np.linalg.norm(directions, axis=1, keepdims=True), CUBE)
    assert alpha_diagrams(sphere).h2[:, 1].max() == pytest.approx(0.3)
    with pytest.raises(RunError, match="3-D"):
        rips_diagrams(sphere)


def test_the_spectrum_is_the_sum_that_defines_it():
    pattern = uniform(40)
    waves = np.indices((9, 9, 9)).reshape(3, -1).T - 4
    power = np.abs(np.exp(-2j * np.pi * waves @ pattern.positions.T).sum(axis=1)) ** 2
    rings = np.linalg.norm(waves, axis=1).astype(int)
    np.testing.assert_allclose(radial_spectrum(pattern, 3), [power[rings == k].mean() for k in (1, 2, 3)])


def test_lines_are_straight_and_flat_while_planes_are_only_flat():
    points = uniform(100, window=CUBE).positions
    line, plane, cloud = (
        {name: np.median(values) for name, values in fidelity_statistics(PointPattern(each, CUBE)).items()}
        for each in (points[:, [0, 0, 0]], points[:, [0, 1, 1]], points)
    )
    assert max(line["lin6"], line["flat6"], plane["flat6"]) < 1e-6
    assert min(plane["lin6"], cloud["flat6"]) > 0.3
    assert np.median(fidelity_statistics(uniform(300))["pcf"]) == pytest.approx(1, abs=0.04)


def test_each_score_finds_its_kind_of_copy():
    observed, other = uniform(1000), uniform(1000, 1)
    moved, swapped = (
        PointPattern(p, TORUS) for p in (observed.positions + 0.25, -observed.positions[:, [2, 0, 1]])
    )
    assert copy_score(moved, observed) > 0.9 and copy_score(swapped, observed) < 0.2
    assert tile_score(swapped, observed) > 0.9 and tile_score(other, observed) < 0.4
    assert piece_score(swapped, observed) > 0.9 and piece_score(other, observed) < 0.01
