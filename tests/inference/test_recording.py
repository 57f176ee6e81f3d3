"""Nulls are recorded as the data were, and one rule says when samples are no null."""

import numpy as np
import pytest

import ppgd
from ppgd import PointPattern, Raster, Scene, Window
from ppgd.estimators import Recording, null_fault, recorded_like

WINDOW = Window.rectangle(0, 100, 0, 100)


def uniform(count, seed=0):
    return PointPattern(WINDOW.uniform(count, np.random.default_rng(seed)), WINDOW)


def spots(angle=0.0, noise=0.0):
    row, column = np.indices((60, 60)).reshape(2, -1) - 30
    places = 4 * (column + row % 2 / 2 + 1j * row * np.sqrt(0.75)) * np.exp(1j * angle) + (50 + 50j)
    places = np.column_stack([places.real, places.imag]) + np.random.default_rng(0).normal(
        0, noise, (3600, 2)
    )
    return PointPattern(places[WINDOW.contains(places)], WINDOW)


@pytest.mark.parametrize("count", [12, 30, 100, 2000])
def test_exact_positions_are_left_alone(count):
    assert all(Recording.of(uniform(count, seed)) == Recording() for seed in range(20))


@pytest.mark.parametrize(("count", "step"), [(1320, 1), (100, 1), (400, 0.5), (300, 0.1), (3000, 5), (40, 2)])
def test_samples_are_rounded_alike(count, step):
    for seed in range(5):
        observed = PointPattern(np.round(uniform(count, seed).positions / step) * step, WINDOW)
        recording = Recording.of(observed)
        assert (recording.describe(WINDOW), recording.fixed) == (f"rounded to {step:g}", False)
        [sample] = recorded_like(observed, [uniform(count, 9)])
        assert sample.positions == pytest.approx(
            np.round(uniform(count, 9).positions / step) * step, abs=1e-6
        )


def test_samples_get_the_same_ties():
    observed = uniform(200).select(np.r_[:200, :30, :10])
    [sample] = recorded_like(observed, [uniform(240, 1)])
    counts = np.unique(sample.positions, axis=0, return_counts=True)[1]
    assert np.bincount(counts).tolist() == [0, 170, 20, 10]
    assert np.array_equal(recorded_like(observed, [sample])[0].positions, sample.positions)


@pytest.mark.parametrize(("angle", "noise"), [(0, 0), (0.3, 0), (0.3, 0.1)])
def test_spots_are_fixed_places(angle, noise):
    assert Recording.of(spots(angle, noise)).fixed


def test_the_rule_for_a_valid_null():
    observed, soil = uniform(160), Raster([[1, 2]], WINDOW)

    def fault(model, question, **scene):
        return null_fault(
            observed, list(ppgd.model(model).fit(observed, 0, Scene(**scene)).draw(1)), question
        )

    assert fault("uniform", "L") is fault("shift", soil) is fault("shift", None) is None
    assert "`ppgd test FILE --statistic L" in fault("shift", "L")
    assert "varies too little" in null_fault(observed, [uniform(160, 1)], "G", matched=["spectrum", "K"])
    assert fault("thomas_fit", "G") is None
    assert "--count" in fault("uniform", "L", count=600)
    assert "another window" in fault("uniform", None, window=Window.rectangle(0, 200, 0, 100))
    assert "this very raster" in fault("uniform", soil, trend=soil)
