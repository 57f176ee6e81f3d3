import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.null_models import Habitats, main, rejections
from ppgd import InputError, PointPattern, PpgdWarning, Raster, Window, covariate_test, habitat_test
from ppgd.core import stream

WINDOW = Window.rectangle(0, 3, 0, 1)
STRIPS = Raster([[10, 20, 40]], WINDOW)


def in_strips(*counts):
    strips = np.repeat(np.arange(len(counts)), counts)
    return PointPattern(np.random.default_rng(0).random((len(strips), 2)) + np.outer(strips, [1, 0]), WINDOW)


def uniform(rng, count, points=100):
    return [PointPattern(WINDOW.uniform(points, rng), WINDOW) for _ in range(count)]


SAMPLES = [in_strips(50 - k, 50, k) for k in range(1, 40)]


def test_a_covariate_is_tested_by_the_rank_of_its_mean():
    observed = in_strips(48, 50, 2)  # It ties with the second lowest sample.
    tests = {
        side: covariate_test(observed, SAMPLES, STRIPS, alternative=side) for side in ("less", "greater")
    }
    assert tests["less"].observed == pytest.approx([15.6])
    assert (tests["less"].p_value, tests["greater"].p_value) == (3 / 40, 39 / 40)
    assert covariate_test(in_strips(50, 50, 0), SAMPLES, STRIPS).p_value == 2 / 40


def test_habitats_are_tested_together_and_alone():
    test = habitat_test(in_strips(0, 50, 50), SAMPLES, STRIPS)
    assert test.habitats.tolist() == [10, 20, 40]
    assert test.observed.tolist() == [0, 0.5, 0.5]
    assert test.p_values.tolist() == [0.05, 1, 0.05]
    assert test.rejects


def test_of_two_habitats_the_higher_code_is_tested():
    test = habitat_test(in_strips(0, 50, 50), SAMPLES, Raster([[0, 0, 1]], WINDOW), alternative="greater")
    assert (test.habitats.tolist(), test.p_value) == ([1], 0.025)


def test_gaps_in_the_raster_are_counted():
    holed, short = Raster([[1, 2, np.nan]], WINDOW), Raster([[1, 2]], Window.rectangle(0, 2, 0, 1))
    for raster, problem in [(holed, "missing cells"), (short, "does not cover")]:
        with pytest.raises(InputError, match=f"{problem}.* 7 of the 11 observed points"):
            covariate_test(in_strips(1, 3, 7), SAMPLES, raster)
        with pytest.warns(PpgdWarning, match="7 of the 11 observed points, and 780 of"):
            assert covariate_test(in_strips(1, 3, 7), SAMPLES, raster, skip_missing=True).observed == 1.75
    with pytest.raises(InputError, match="coordinate system"):
        covariate_test(SAMPLES[0], SAMPLES, Raster([[1, 2]], Window.rectangle(5, 6, 0, 1)), skip_missing=True)


def test_rasters_that_cannot_be_tested_are_refused():
    with pytest.raises(InputError, match="nothing to test"):
        habitat_test(SAMPLES[0], SAMPLES, Raster([[1]], WINDOW))
    observed, *samples = uniform(np.random.default_rng(0), 3)
    with pytest.raises(InputError, match="--covariate"):
        habitat_test(observed, samples, Raster([np.arange(300)], WINDOW))


@pytest.mark.slow
def test_the_habitat_test_holds_its_level():
    rng = np.random.default_rng(0)
    groups = (uniform(rng, 40, 300) for _ in range(300))
    rejected = sum(habitat_test(observed, samples, STRIPS).rejects for observed, *samples in groups)
    low, high = binom.interval(0.99, 300, 0.05)
    assert low <= rejected <= high


def test_the_experiment_counts_what_the_habitat_test_rejects():
    rng = np.random.default_rng(0)
    observed = PointPattern(
        np.repeat(WINDOW.uniform(20, rng), 5, axis=0) * rng.uniform(0.99, 1, (100, 2)), WINDOW
    )
    samples, habitats = uniform(rng, 39), Habitats(WINDOW)
    maps = [Raster(habitats.cut(habitats.noise(stream(0, "habitat", k))), WINDOW) for k in range(40)]
    rates = rejections(observed, samples, maps=40)
    assert rates[0][0] == np.mean([habitat_test(observed, samples, each).rejects for each in maps])
    assert 0.15 < rates[0][0] < rates[0.5][0]


def test_the_experiment_runs_on_a_file(tmp_path, capsys):
    np.savetxt(tmp_path / "a,b.txt", WINDOW.uniform(50, np.random.default_rng(0)))
    main([str(tmp_path / "a,b.txt"), "--out", str(tmp_path / "runs"), "--maps", "5", "model=uniform,shift"])
    assert capsys.readouterr().out.count("false positives") == 2
