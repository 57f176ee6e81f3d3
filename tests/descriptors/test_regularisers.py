import numpy as np
import pytest

from ppgd.core import PointPattern, Window
from ppgd.descriptors import Displacement, SlicedWasserstein
from tests.descriptors.fitting import energy_of

BOX = Window.rectangle(10, 18, 0, 2)
PENALTIES = [SlicedWasserstein(3, 16), Displacement(3)]


def begun(penalty, window):
    start = window.uniform(100, np.random.default_rng(0))
    return start, energy_of(penalty, PointPattern(start, window)).for_sample(start)


def test_the_sliced_distance_agrees_with_pot():
    from ot import sliced_wasserstein_distance

    start, evaluate = begun(PENALTIES[0], BOX)
    positions, angles = BOX.uniform(100, np.random.default_rng(1)), np.pi * np.arange(16) / 16
    distance = sliced_wasserstein_distance(
        positions, start, projections=np.array([np.cos(angles), np.sin(angles)])
    )
    assert evaluate(positions, None)[0] == pytest.approx(3 / 2 * distance**2 / BOX.area)


@pytest.mark.parametrize(("penalty", "share"), [(PENALTIES[0], 0.5), (PENALTIES[1], 1)])
def test_a_shift_across_the_edge_of_a_torus_costs_its_length(penalty, share):
    torus = Window.unit_torus()
    start, evaluate = begun(penalty, torus)
    assert evaluate(torus.wrap(start + np.array([0.3, 0.4])), None)[0] == pytest.approx(3 / 2 * 0.25 * share)
