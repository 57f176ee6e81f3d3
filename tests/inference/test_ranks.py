"""The rank test against its definition, and the envelope test's level and power."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, rankdata

from ppgd import InputError, PointPattern, PpgdWarning, Window, envelope_test
from ppgd.inference import rank_test

SQUARE = Window.rectangle(0, 1, 0, 1)
TRIANGLE = Window.polygon([(0, 0), (2, 0), (0, 1)])
alternatives = st.sampled_from(["two-sided", "greater", "less"])


def poisson(rng, count, window=SQUARE):
    return [PointPattern(window.uniform(rng.poisson(40), rng), window) for _ in range(count)]


def literal_p_value(values, alternative):
    """Count each pattern's ranks of 1, of 1.5 and so on; more of the first that differs is more extreme."""
    low, high = rankdata(values, axis=0), rankdata(-values, axis=0)
    ranks = {"less": low, "greater": high, "two-sided": np.minimum(low, high)}[alternative]
    lengths = [[(row == rank / 2).sum() for rank in range(2, 2 * len(values) + 1)] for row in ranks]
    return np.mean([length >= lengths[0] for length in lengths])


@given(st.integers(0, 10**6), st.integers(2, 40), st.integers(1, 6), st.sampled_from([3, 1000]), alternatives)
def test_p_value_is_that_of_the_definition(seed, patterns, entries, levels, alternative):
    values = np.random.default_rng(seed).integers(levels, size=(patterns, entries))
    test = rank_test(values[0], values[1:], alternative=alternative, level=0.2)
    assert test.p_value == pytest.approx(literal_p_value(values, alternative))
    assert test.rejects or not test.outside.any()


@given(st.integers(0, 10**6), alternatives)
def test_exactly_the_level_is_rejected_and_leaves_the_envelope(seed, alternative):
    values = np.random.default_rng(seed).normal(size=(40, 30))
    tests = [rank_test(row, np.delete(values, k, 0), alternative=alternative) for k, row in enumerate(values)]
    assert sum(test.rejects for test in tests) == 2
    assert [test.outside.any() for test in tests] == [test.rejects for test in tests]


def test_rounding_does_not_break_ties():
    assert rank_test(0.1 + 0.2, [0.3] * 39).p_value == 1


@pytest.mark.parametrize(
    ("entries", "alternative", "level", "needed"),
    [
        (1, "two-sided", 0.05, 39),
        (1, "greater", 0.05, 19),
        (9, "two-sided", 0.05, 19),
        (9, "two-sided", 0.01, 99),
    ],
)
def test_samples_needed_is_the_least_that_can_reject(entries, alternative, level, needed):
    samples = np.random.default_rng(0).normal(size=(needed, entries))
    for count in (needed - 1, needed):
        test = rank_test([9] * entries, samples[:count], level=level, alternative=alternative)
        assert test.samples_needed == needed
        assert test.rejects == test.has_enough_samples == (count == needed)


@pytest.mark.parametrize(
    ("statistic", "window", "trials"),
    [
        ("L", SQUARE, 150),
        pytest.param("L", SQUARE, 2000, marks=pytest.mark.slow),
        pytest.param("G", TRIANGLE, 400, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_the_envelope_test_holds_its_level_on_poisson_patterns(statistic, window, trials):
    rng = np.random.default_rng(0)
    p_values = []
    for _ in range(trials):
        observed, *samples = poisson(rng, 20, window)
        p_values.append(envelope_test(observed, samples, statistic, np.linspace(0.01, 0.12, 20)).p_value)
    for level in (0.05, 0.25, 0.5):
        low, high = binom.interval(0.99, trials, level)
        assert low <= sum(p <= level for p in p_values) <= high


@pytest.mark.parametrize("statistic", ["K", "L", "pcf", "G_border", "F", "spectrum"])
def test_clusters_are_told_from_poisson(statistic):
    rng = np.random.default_rng(0)
    clusters = np.repeat(0.1 + 0.8 * rng.random((5, 2)), 8, axis=0) + rng.normal(0, 0.01, (40, 2))
    radii = None if statistic == "spectrum" else np.linspace(0.01, 0.15, 20)
    assert envelope_test(PointPattern(clusters, SQUARE), poisson(rng, 19), statistic, radii).rejects


def test_a_function_of_the_user_is_tested_where_it_is_defined():
    def count(pattern, radii):
        return np.where(radii < 2, pattern.n, np.nan)

    samples = poisson(np.random.default_rng(0), 39)
    with pytest.warns(PpgdWarning, match="1 of the 2 radii"):
        test = envelope_test(samples[0].select([0, 1]), samples, count, [2, 1])
    assert (test.statistic, test.radii.tolist(), test.p_value) == ("count", [1], 0.05)


def test_what_makes_a_test_unsafe_is_said():
    observed, *samples = poisson(np.random.default_rng(0), 20)
    with pytest.warns(PpgdWarning, match="fitted to the observation's L"):
        envelope_test(observed, samples, "L", matched=["K"])
    with pytest.warns(PpgdWarning, match="with 5 it can never reject.*at least 19"):
        envelope_test(observed, samples[:5])
    with pytest.raises(InputError, match="there are none"):
        envelope_test(observed, [])
    with pytest.raises(InputError, match="none of these radii"):
        envelope_test(observed, samples, "K_border", [5])
    with pytest.raises(InputError, match="must be one of"):
        envelope_test(observed, samples, "Q")


@pytest.mark.slow
def test_the_interval_of_an_effect_covers_the_true_one():
    rng, covered = np.random.default_rng(0), 0
    samples = poisson(rng, 99)
    for _ in range(200):
        values = iter(rng.normal(size=100) + 2 * (np.arange(100) == 0))
        effect = envelope_test(
            samples[0], samples, lambda *_, each=values: [next(each)], [1], level=0.2
        ).effect
        covered += effect.low <= 2 <= effect.high
    assert covered / 200 == pytest.approx(0.8, abs=0.07)


@pytest.mark.slow
def test_the_interval_allows_for_how_a_clumped_pattern_varies():
    rng, radius, covered = np.random.default_rng(0), 0.03, 0
    samples = [PointPattern(SQUARE.uniform(400, rng), SQUARE) for _ in range(39)]
    # A Thomas process: K exceeds that of uniform points by this.
    excess = -np.expm1(-((radius / 0.02) ** 2)) / 50
    for _ in range(30):
        points = rng.choice(rng.random((50, 2)), 400) + rng.normal(0, 0.01, (400, 2))
        effect = envelope_test(PointPattern(points % 1, SQUARE), samples, "K", [radius]).effect
        covered += effect.low <= excess <= effect.high
    assert covered >= 26
