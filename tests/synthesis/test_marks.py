import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.stats import spearmanr

import ppgd
from ppgd.core import PointPattern, Window
from ppgd.estimators import mark_correlation, neighbour_likeness
from ppgd.processes import Thomas
from ppgd.synthesis import _marks
from ppgd.synthesis._marks._columns import Columns
from ppgd.synthesis._marks._sites import Sites, _hilbert
from ppgd.synthesis._marks._swaps import anneal, tally

TORUS = Window.unit_torus()


def rng(seed=0):
    return np.random.default_rng(seed)


def with_marks(positions, observed, rule, rng, shares=None):
    return _marks.with_marks(PointPattern(positions, observed.window), [observed], rule, rng, shares)


def patchy(n=800, types=5, window=TORUS):
    positions = window.uniform(n, rng())
    marks = {
        "type": cKDTree(window.uniform(types, rng(1))).query(positions)[1].astype(str),
        "size": np.sin(4 * np.pi * positions[:, 0]) + rng(2).normal(0, 0.6, n),
        "id": np.array([f"tree {i}" for i in range(n)]),
    }
    return PointPattern(positions, window, marks)


def arranged(observed, seed=3, rule="arrange"):
    return with_marks(observed.window.uniform(observed.n, rng(seed)), observed, rule, rng(seed))


@pytest.mark.parametrize("rule", ["arrange", "shuffle"])
def test_every_row_is_used_once_and_stays_whole(rule):
    observed = patchy()
    sample = arranged(observed, rule=rule)
    assert sorted(zip(*sample.marks.values(), strict=True)) == sorted(
        zip(*observed.marks.values(), strict=True)
    )
    assert list(sample.marks) == list(observed.marks)


@pytest.mark.parametrize("window", [TORUS, Window.polygon([[0, 0], [1, 0], [1, 0.4], [0.3, 1]])])
@pytest.mark.parametrize("types", [5, 40])
def test_likeness_is_kept_in_each_column(window, types):
    observed = patchy(types=types, window=window)
    sample = arranged(observed)
    for mark in ("type", "size"):
        assert neighbour_likeness(sample, mark) == pytest.approx(neighbour_likeness(observed, mark), rel=0.15)


def test_shuffling_removes_the_likeness():
    assert abs(neighbour_likeness(arranged(patchy(), rule="shuffle"), "type")) < 0.06


@pytest.mark.parametrize(
    ("name", "bounds"), [("lansing", "0,1,0,1"), ("amacrine", "0,1.6012085,0,1"), ("longleaf", "0,200,0,200")]
)
@pytest.mark.filterwarnings("ignore:.*repeats the position")
def test_likeness_of_real_patterns(shared, name, bounds):
    observed = ppgd.read(shared / "data" / f"{name}.csv", window=bounds, marks="mark", notify=None)
    sample = with_marks(observed.positions, observed, "arrange", rng())
    assert neighbour_likeness(sample, "mark") == pytest.approx(neighbour_likeness(observed, "mark"), rel=0.1)
    assert (sample.marks["mark"] != observed.marks["mark"]).any()


def test_structure_is_kept_beyond_the_nearest_neighbours():
    observed = patchy(2000, types=12)
    radii = observed.spacing * np.array([2, 4, 6, 8])
    wanted = mark_correlation(observed, "type", radii) - 1
    found = mark_correlation(arranged(observed), "type", radii) - 1
    assert np.abs(found - wanted).sum() < 0.3 * wanted.sum()


def test_the_tie_to_local_density_is_kept():
    def crowding(positions):
        return -cKDTree(positions, boxsize=1).query(positions, [5])[0][:, 0]

    process = Thomas(1000, cluster_size=10, sigma=0.02)
    positions, others = (process.sample(TORUS, rng(seed)).positions for seed in (0, 1))
    sizes = crowding(positions) + rng().normal(0, 0.005, len(positions))
    sample = with_marks(others, PointPattern(positions, TORUS, {"size": sizes}), "arrange", rng())
    wanted = spearmanr(crowding(positions), sizes).statistic
    assert spearmanr(crowding(others), sample.marks["size"]).statistic == pytest.approx(wanted, rel=0.2)


def test_the_layout_of_marks_is_new():
    positions = TORUS.uniform(300, rng())
    observed = PointPattern(positions, TORUS, {"height": positions[:, 0]})
    samples = (with_marks(positions, observed, "arrange", rng(seed)) for seed in range(16))
    assert abs(np.mean([np.corrcoef(each.marks["height"], positions[:, 0])[0, 1] for each in samples])) < 0.35


def test_the_bootstrap_resamples_rows_by_their_weights():
    observed = patchy()
    sample = with_marks(
        TORUS.uniform(600, rng()), observed, "arrange", rng(), [0.5 + (observed.positions[:, 0] < 0.5)]
    )
    from_left = np.isin(sample.marks["id"], observed.marks["id"][observed.positions[:, 0] < 0.5])
    assert sample.n == 600
    assert from_left.mean() == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize(
    "column",
    [["a"] * 10, list("abcdefghij"), [7] * 10, [1e300, -1e300] * 5, list(range(10)), [*"aaaaaaaaab"]],
)
def test_odd_columns_in_a_tiny_pattern(column):
    observed = PointPattern(np.repeat(TORUS.uniform(5, rng()), 2, axis=0), TORUS, {"mark": column})
    assert sorted(arranged(observed).marks["mark"].tolist()) == sorted(column)


def test_the_running_statistics_equal_a_recount():
    observed = patchy(300, types=30)
    columns, graph, rows = (
        Columns.of(observed.marks),
        Sites(observed, 300).graph(rng()),
        rng().permutation(300),
    )
    target = tally(graph, columns, np.arange(300), np.ones(300))
    gap = tally(graph, columns, rows, np.ones(300)) - target
    before = (gap**2).sum()
    anneal(graph, columns, rows, gap, np.ones_like(gap), 0.1, 20_000, rng(), 0)
    np.testing.assert_allclose(gap, tally(graph, columns, rows, np.ones(300)) - target, atol=1e-3)
    assert (gap**2).sum() < before / 5


def test_the_curve_steps_from_each_cell_to_one_beside_it():
    cells = np.indices((16, 16)).reshape(2, -1).T.copy()
    assert (np.abs(np.diff(cells[np.argsort(_hilbert(cells))], axis=0)).sum(axis=1) == 1).all()
