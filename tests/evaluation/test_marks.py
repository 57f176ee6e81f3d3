import numpy as np
import pytest

from ppgd import InputError, PointPattern, Window, evaluate
from ppgd.config import build_evaluators, compose
from ppgd.estimators import cross_g, cross_k, mark_correlation, neighbour_likeness, summary_function

SQUARE = Window.rectangle(0, 1, 0, 1)
RADII = np.array([0.02, 0.05, 0.1])


def striped(seed, *, shuffled=False):
    rng = np.random.default_rng(seed)
    positions = rng.random((1000, 2))
    wave = np.sin(6 * np.pi * (rng.random(1000) if shuffled else positions[:, 0]) + seed)
    return PointPattern(
        positions, SQUARE, {"kind": np.where(wave > 0.3, "a", "b"), "size (cm)": 2 + wave, "wave": wave}
    )


def test_likeness_by_hand():
    positions = [[0.1, 0.1], [0.1, 0.2], [0.8, 0.8], [0.8, 0.9]]
    pattern = PointPattern(
        positions, SQUARE, {"alike": list("aabb"), "unlike": list("abab"), "size": [1, 1, 5, 5]}
    )
    found = [neighbour_likeness(pattern, mark) for mark in pattern.marks]
    assert found == pytest.approx([1 - 1 / 3, -1 / 3, 1])


def test_a_repeated_point_is_its_twins_neighbour_and_not_its_own():
    pattern = PointPattern([[0.1, 0.1]] * 2 + [[0.8, 0.8]] * 2, SQUARE, {"kind": list("abab")})
    assert neighbour_likeness(pattern, "kind") == pytest.approx(-1 / 3)


def test_cross_functions_within_a_type_are_the_plain_ones():
    pattern = striped(0)
    own = pattern.select(pattern.marks["kind"] == "b")
    np.testing.assert_allclose(
        cross_k(pattern, "kind", RADII).values[1, 1], summary_function(own, "K", RADII)
    )
    np.testing.assert_allclose(
        cross_g(pattern, "kind", RADII, ["b"]).values[0, 0], summary_function(own, "G", RADII)
    )


def test_cross_functions_by_hand():
    pattern = PointPattern([[0.4, 0.5], [0.6, 0.5], [0.6, 0.9]], SQUARE, {"kind": list("abb")})
    k = cross_k(pattern, "kind", [0.25]).values[..., 0]
    np.testing.assert_allclose(k, [[np.nan, 1.25 / 2], [1.25 / 2, 0]])
    assert cross_g(pattern, "kind", [0.1, 0.25]).values[0, 1].tolist() == [0, 1]


@pytest.mark.parametrize("mark", ["kind", "size (cm)", "wave"])
def test_mark_correlation_is_one_only_for_independent_marks(mark):
    np.testing.assert_allclose(mark_correlation(striped(0, shuffled=True), mark, RADII), 1, atol=0.08)
    assert mark_correlation(striped(0), mark, RADII)[0] > 1.1


def test_stoyans_function_agrees_with_a_direct_sum():
    pattern = PointPattern(striped(0).positions, Window.unit_torus(), striped(0).marks)
    offsets = np.abs(pattern.positions[:, None] - pattern.positions)
    distances = np.linalg.norm(np.minimum(offsets, 1 - offsets), axis=2)
    kernel, sizes = (
        (1 - ((distances - 0.05) / (0.25 * pattern.spacing)) ** 2).clip(0),
        pattern.marks["size (cm)"],
    )
    expected = sizes @ kernel @ sizes / kernel.sum() / sizes.mean() ** 2
    assert mark_correlation(pattern, "size (cm)", [0.05]) == pytest.approx(expected)


@pytest.mark.parametrize("shuffled", [False, True])
def test_the_evaluator_tells_kept_structure_from_shuffled_marks(shuffled):
    evaluator = build_evaluators(compose("evaluator=marks"))["marks"]
    samples = [striped(seed, shuffled=shuffled) for seed in range(1, 7)]
    found = evaluate(striped(0), samples, evaluator={"marks": evaluator})
    result, said = found.results["marks"], str(found.verdict)
    assert [f"Differs in the arrangement of “{mark}”" in said for mark in samples[0].marks] == [shuffled] * 3
    for gap in ("kind/gap_cross_L", "kind/gap_cross_G", "wave/gap_correlation"):
        assert result.metrics[gap] == pytest.approx(1 if shuffled else 0, abs=0.3)
    assert result.metrics["size_cm/likeness_observed"] > 0.9


def test_an_unknown_mark_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="kind, size"):
        neighbour_likeness(striped(0), "species")
