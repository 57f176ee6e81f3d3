"""Patterns that repeat one shape. The model is told nothing of it, and the tests know it exactly."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import ppgd
from ppgd import PointPattern, Scene, Window
from ppgd.evaluation import piece_score

TORUS, SQUARE = Window.unit_torus(), Window.box(0, 1, 0, 1)
RADIUS = 0.06


def rings(window, seed=0, count=45, size=24, clutter=0):
    rng = np.random.default_rng(seed)
    centres = np.repeat(rng.random((count, 2)), rng.poisson(size, count), axis=0)
    angles = rng.uniform(0, 2 * np.pi, len(centres))
    points = (
        np.vstack([centres + RADIUS * np.c_[np.cos(angles), np.sin(angles)], rng.random((clutter, 2))]) % 1
    )
    return PointPattern(points[window.contains(points)], window)


def on_whole_rings(pattern):
    """Which points are among 12 or more on one circle of the true radius, and its centre."""
    z, period = pattern.positions @ [1, 1j], pattern.window.periodic
    first, second = KDTree(pattern.positions).query_pairs(1.6 * RADIUS, output_type="ndarray")[::3].T
    chord = z[second] - z[first]
    rise = 1j * chord / abs(chord) * np.sqrt(RADIUS**2 - abs(chord) ** 2 / 4)
    centres = np.concatenate([z[first] + chord / 2 + side * rise for side in (1, -1)])
    found = np.full(len(z), np.nan, complex)
    for some in np.array_split(centres, 20):
        offsets = z - some[:, None]
        on = abs(abs(offsets - period * np.rint(offsets)) - RADIUS) < 0.03 * pattern.spacing
        ring, point = np.nonzero(on & (on.sum(axis=1, keepdims=True) >= 12))
        found[point] = some[ring]
    return found


def is_of_copies(sampler):
    return any("repeated shape" in line for line in sampler.describe())


def test_heaps_are_made_of_whole_new_shapes():
    observed = rings(TORUS)
    sample = ppgd.synthesize(observed, ppgd.model("refined"))
    assert sample.n == observed.n == len(np.unique(sample.positions, axis=0))
    assert np.isfinite(on_whole_rings(sample)).mean() > 0.85
    assert (
        np.isfinite(
            on_whole_rings(PointPattern(TORUS.uniform(sample.n, np.random.default_rng(0)), TORUS))
        ).mean()
        < 0.05
    )
    assert piece_score(sample, observed) < 0.05


def test_clutter_stays_clutter_and_a_border_cuts_shapes():
    observed = rings(SQUARE, clutter=300)
    sampler = ppgd.model("refined", "variability=none").fit(observed)
    samples = list(sampler.draw(4))
    shares = [np.isfinite(on_whole_rings(each)).mean() for each in (observed, samples[0])]
    assert is_of_copies(sampler) and shares[1] == pytest.approx(shares[0], abs=0.12)
    depths = np.concatenate([SQUARE.border_distance(each.positions) for each in samples])
    assert np.mean(depths < 0.02) == pytest.approx(1 - 0.96**2, rel=0.3)


def test_shapes_that_the_seam_cuts_are_completed():
    observed = rings(Window.box(0, 0.7, 0, 1), count=60)
    sample = ppgd.synthesize(observed, ppgd.model("refined"), scene=Scene(SQUARE, keep=True))
    at_seam = np.abs(sample.positions[:, 0] - 0.7) < RADIUS / 2
    assert np.isfinite(on_whole_rings(sample)[at_seam]).mean() > 0.75


def test_a_shape_is_found_though_its_small_neighbourhoods_look_like_any():
    rng, along = np.random.default_rng(0), np.linspace(-1, 1, 9)
    chevron, centres = 0.028 * np.column_stack([0.8 * along, 0.6 - 1.2 * abs(along)]), rng.random((1, 2))
    while len(centres) < 100:
        if KDTree(centres, boxsize=1).query(new := rng.random(2))[0] > 0.067:
            centres = np.vstack([centres, new])
    observed = PointPattern((centres[:, None] + chevron).reshape(-1, 2), TORUS)
    assert is_of_copies(ppgd.model("refined", "schedule/finish=hard_core").fit(observed))


def test_exact_motifs_keep_their_points_their_angle_and_their_distance():
    rng, motif = (
        np.random.default_rng(0),
        0.012 * np.array([[-2, 0], [-1, 0], [0, 0], [1, 0], [1, 1], [1, 2]]),
    )
    centres = (np.indices((9, 9)).reshape(2, -1).T + rng.uniform(0.3, 0.7, (81, 2))) / 9
    observed = PointPattern((centres[:, None] + motif).reshape(-1, 2), TORUS)
    sample = ppgd.synthesize(observed, ppgd.model("refined"))
    tree = KDTree(sample.positions, boxsize=1)
    gaps = tree.query((sample.positions[:, None] + motif - motif[0]) % 1)[0]
    assert np.count_nonzero(gaps.max(axis=1) < 0.002) >= 78


@pytest.mark.slow
def test_a_network_of_lines_is_not_taken_for_loose_sticks():
    observed = ppgd.process("voronoi").sample(TORUS, np.random.default_rng(0))
    assert not is_of_copies(ppgd.model("refined", "schedule/finish=hard_core").fit(observed))
