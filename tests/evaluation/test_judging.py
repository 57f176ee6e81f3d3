"""The evaluators are themselves on trial: the truth must pass, and impostors must not."""

import numpy as np
import pytest

from ppgd import InputError, PointPattern, Window, evaluate
from ppgd.config import build_evaluators, compose
from ppgd.evaluation import (
    FAMILIES,
    copy_score,
    fidelity_ratios,
    fidelity_statistics,
    layout_correlation,
    piece_score,
    tile_score,
    uniform_gaps,
)
from ppgd.evaluation._families import _roundness
from ppgd.processes import Thomas, Voronoi
from tests.evaluation.judging import judge

TORUS, SQUARE = Window.unit_torus(), Window.rectangle(0, 1, 0, 1)
DISC = Window.polygon([(np.cos(a) / 2 + 0.5, np.sin(a) / 2 + 0.5) for a in np.arange(60) * np.pi / 30])


@pytest.fixture(scope="module")
def evaluators():
    return build_evaluators(compose("evaluator.critic.trees=15", "evaluator.critic.views=3000"))


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(0)
    return [Voronoi(cells=100, line_intensity=95).sample(TORUS, rng) for _ in range(26)]


def uniform(like, count):
    rng = np.random.default_rng(1)
    return [PointPattern(like.window.uniform(like.n, rng), like.window) for _ in range(count)]


def turned(pattern, angle):
    """Turned about the centre, with the corners filled from the periodic copies."""
    copies = (pattern.positions + np.mgrid[-1:2, -1:2].reshape(2, -1).T[:, None]).reshape(-1, 2)
    z = ((copies - 0.5) @ [1, 1j]) * np.exp(1j * angle) + (0.5 + 0.5j)
    positions = np.stack([z.real, z.imag], axis=1)
    return PointPattern(positions[SQUARE.contains(positions)], pattern.window)


def shuffled_tiles(pattern):
    tile = np.floor(pattern.positions * 4)
    place = np.random.default_rng(0).permutation(16)[(tile @ [4, 1]).astype(int)]
    return PointPattern(pattern.positions + (np.stack(divmod(place, 4), axis=1) - tile) / 4, pattern.window)


COPIES = {
    "translated": lambda p: PointPattern(p.positions + np.array([0.37, 0.61]), TORUS),
    "flipped": lambda p: PointPattern(p.positions * [-1, 1] + 0.2, TORUS),
    "quarter turn": lambda p: turned(p, np.pi / 2),
    "odd turn": lambda p: turned(p, 0.6),
    "shuffled tiles": shuffled_tiles,
    "flipped and jittered": lambda p: PointPattern(
        p.positions[:, ::-1] + np.random.default_rng(0).normal(0, 0.004, (p.n, 2)), TORUS
    ),
}


def test_true_samples_pass(evaluators, truth):
    patterns = {"observed": truth[:1], "samples": truth[1:6], "references": truth[6:]}
    results = {name: judge(evaluator, patterns) for name, evaluator in evaluators.items()}
    assert results.pop("marks") is None
    assert results["critic"].result.metrics["near"] == pytest.approx(0.5, abs=0.04)
    assert [f.text for _, result in results.values() for f in result.findings if f.passed is False] == []
    fidelity, topology, novelty = (
        results[name].result.metrics for name in ("fidelity", "topology", "novelty")
    )
    assert all(0.4 < fidelity[f"ratio_{name}"] < 2 for name in FAMILIES)
    assert topology["p_value"] > 0.05 and topology["separation"] == pytest.approx(1, abs=0.15)
    assert (
        novelty["copy"] < 0.14
        and novelty["tile"] == pytest.approx(0.41, abs=0.03)
        and novelty["piece"] < 0.01
    )
    assert 0.5 < results["functions"].result.metrics["spread_short"] < 2
    assert results["spectrum"].result.metrics["ratio"] == pytest.approx(1, abs=0.3)


def test_uniform_points_fail_against_voronoi(evaluators, truth):
    patterns = {"observed": truth[:1], "samples": uniform(truth[0], 5), "references": truth[6:16]}
    fidelity, topology = (judge(evaluators[name], patterns).result for name in ("fidelity", "topology"))
    assert all(fidelity.metrics[f"ratio_{name}"] > 2 for name in FAMILIES)
    assert fidelity.metrics["gap_nn"] == pytest.approx(1, abs=0.1)
    assert topology.metrics["p_value"] < 0.001


def test_without_true_samples_gaps_are_fractions_of_uniform_points(evaluators, truth):
    result = judge(evaluators["fidelity"], {"observed": truth[:1], "samples": truth[1:6]}).result
    assert not any(name.startswith("ratio") for name in result.metrics)
    assert max(result.metrics[f"gap_{name}"] for name in ("nn", "void", "lin3", "L_short")) < 0.3


def test_uniform_samples_of_a_uniform_observation_have_a_gap_near_1(evaluators, truth):
    observed, *samples = uniform(truth[0], 6)
    result = judge(evaluators["fidelity"], {"observed": [observed], "samples": samples}).result
    assert result.metrics["gap_worst"] > 0.9


@pytest.mark.parametrize("with_truth", [True, False])
@pytest.mark.parametrize("kind", COPIES)
def test_one_copy_among_true_samples_is_flagged(evaluators, truth, kind, with_truth):
    samples = [truth[1], COPIES[kind](truth[0]), truth[2]]
    patterns = {"observed": truth[:1], "samples": samples, "references": truth[3:5] * with_truth}
    metrics = judge(evaluators["novelty"], patterns).result.metrics
    assert (metrics["copied"], metrics["copied_between"]) == (1, 0)


def test_samples_that_copy_each_other_are_flagged(evaluators, truth):
    samples = [truth[1], truth[2], COPIES["translated"](truth[1])]
    metrics = judge(evaluators["novelty"], {"observed": truth[:1], "samples": samples}).result.metrics
    assert (metrics["copied"], metrics["copied_between"]) == (0, 1)


@pytest.mark.parametrize("window", [TORUS, SQUARE, DISC], ids=["torus", "square", "disc"])
@pytest.mark.parametrize(("count", "size"), [(60, 4), (400, 40), (2000, 20)])
def test_independent_clumpy_samples_are_not_taken_for_copies(evaluators, window, count, size):
    rng = np.random.default_rng(0)
    observed, *samples = (Thomas(count, cluster_size=size, sigma=0.02).sample(window, rng) for _ in range(5))
    result = judge(evaluators["novelty"], {"observed": [observed], "samples": samples}).result
    assert [finding.text for finding in result.findings if not finding.passed] == []


def test_each_score_finds_its_own_kind_of_copy(truth):
    observed = truth[0]
    translated, flipped, odd = (COPIES[kind](observed) for kind in ("translated", "flipped", "odd turn"))
    assert copy_score(translated, observed) > 0.9 and copy_score(flipped, observed) < 0.2
    assert tile_score(flipped, observed) > 0.9 and tile_score(odd, observed) < 0.5
    assert piece_score(odd, observed) > 0.75


def test_layout_correlation_is_not_fooled_by_a_shared_outline():
    rng = np.random.default_rng(0)
    patterns = [PointPattern(DISC.uniform(3000, rng), DISC) for _ in range(9)]
    assert abs(np.mean([layout_correlation(other, patterns[0]) for other in patterns[1:]])) < 0.1
    assert layout_correlation(patterns[0].thin(2700, rng), patterns[0]) > 0.9


def test_ratios_and_gaps_by_hand():
    def statistics(value):
        return {"nn": np.array([value, value]), "void": np.array([value]), "pcf": np.zeros(1)}

    observed, samples, yardstick = statistics(1), [statistics(2), statistics(-2)], [statistics(5)]
    assert fidelity_ratios(observed, samples, yardstick) == {"nn": 0.5, "void": 0.5}
    assert uniform_gaps(observed, samples, yardstick) == {"void": 0.5}


def test_roundness_is_the_root_of_the_eigenvalues_ratio():
    offsets = np.random.default_rng(0).normal(size=(5, 6, 2))
    values = np.array([np.linalg.eigvalsh(np.cov(np.vstack([[0, 0], each]).T)) for each in offsets])
    np.testing.assert_allclose(_roundness(offsets)[:, 0], np.sqrt(values[:, 0] / values[:, 1]))


def test_families_do_not_depend_on_units(truth):
    metres = PointPattern(
        truth[0].positions * 500 + 5e6, Window.rectangle(5e6, 5e6 + 500, 5e6, 5e6 + 500, periodic=True)
    )
    for name, values in fidelity_statistics(metres).items():
        np.testing.assert_allclose(values, fidelity_statistics(truth[0])[name], atol=1e-5)


AWKWARD = {
    "two points": [[0.2, 0.2], [0.7, 0.4]],
    "one place": [[0.5, 0.5]] * 20,
    "line": np.linspace([0.1, 0.5], [0.9, 0.5], 50),
    "diagonal": np.linspace([0, 0], [0.98, 0.98], 50),
    "lattice": np.mgrid[:12, :12].reshape(2, -1).T / 12,
    "corner": np.random.default_rng(0).random((300, 2)) * 0.02,
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("window", [TORUS, SQUARE], ids=str)
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_patterns_get_finite_answers(evaluators, window, kind):
    pattern = PointPattern(AWKWARD[kind], window)
    assert all(np.isfinite(values).all() for values in fidelity_statistics(pattern).values())
    patterns = {"observed": [pattern], "samples": [pattern, *uniform(pattern, 1)]}
    for name in ("fidelity", "novelty", "topology", "functions", "spectrum"):
        assert "nan" not in str(judge(evaluators[name], patterns).result.findings).split()
    verdict = evaluate(pattern, patterns["samples"], evaluator={"trend": evaluators["trend"]}).verdict
    assert verdict.headline.startswith(("Differs", "No difference found")) and "nan" not in str(verdict)


@pytest.mark.parametrize(
    ("summary", "metrics", "message"),
    [
        (3.0, {}, "summarise must return a mapping"),
        ({"a": object()}, {}, "'a' is neither"),
        ({}, [1], "compare must return a Result"),
        ({}, {"b": "high"}, "'b' is 'high'"),
    ],
)
def test_a_plugin_that_breaks_its_contract_is_told_how(truth, summary, metrics, message):
    class Plugin:
        def summarise(self, pattern):
            return summary

        def compare(self, summaries):
            return metrics

    with pytest.raises(InputError, match=message):
        judge(Plugin(), {"observed": truth[:1]})


def test_a_lattice_has_no_layout_to_be_tied_to(evaluators):
    points = np.indices((12, 12)).reshape(2, -1).T / 11
    shaken = (points + np.random.default_rng(0).normal(0, 0.005, points.shape)).clip(0, 1)
    patterns = {"observed": [PointPattern(points, SQUARE)], "samples": [PointPattern(shaken, SQUARE)]}
    result = judge(evaluators["novelty"], patterns).result
    assert result.metrics["layout"] > 0.6 and "follow the observed" not in str(result.findings)
