import numpy as np
import pytest

import ppgd
from ppgd.core import InputError, PointPattern, Window
from ppgd.descriptors import Fourier
from ppgd.estimators import radial_spectrum
from tests.descriptors.fitting import energy_of, evaluated

TORUS = Window.unit_torus()
WINDOWS = [TORUS, Window.rectangle(100, 300, -50, 0), Window.polygon([[0, 0], [3, 0], [1, 2]])]


def fitted(window, n=200, weights=None):
    rng = np.random.default_rng(0)
    observed = PointPattern(window.uniform(n, rng), window)
    return observed, energy_of(Fourier(12), observed, weights), window.uniform(n, rng)


def test_the_energy_is_equation_31():
    observed, energy, positions = fitted(TORUS)
    m = np.indices((25, 25)).reshape(2, -1).T - 12
    rings = np.floor(np.hypot(*m.T)).astype(int)

    def power(points):
        return np.bincount(rings, np.abs(np.exp(-2j * np.pi * m @ points.T).sum(axis=1)) ** 2)[1:]

    direct = 0.5 * (np.log(power(positions) / power(observed.positions)) ** 2).sum()
    assert evaluated(energy, positions)[0] == pytest.approx(direct, rel=1e-4)


@pytest.mark.parametrize("window", WINDOWS)
def test_the_observation_has_no_energy(window):
    observed, energy, _ = fitted(window)
    assert evaluated(energy, observed.positions)[0] < 1e-12


@pytest.mark.parametrize("window", WINDOWS)
def test_the_statistics_agree_with_the_evaluation_s_spectrum(window):
    observed, energy, _ = fitted(window)
    np.testing.assert_allclose(
        energy.target[3:10] / window.area, radial_spectrum(observed, 10)[3:], rtol=0.03
    )


def test_a_workspace_gives_the_same_bytes_every_time():
    observed, energy, positions = fitted(TORUS, 5000)
    evaluate = energy.for_sample(positions)
    evaluate(observed.positions, None)
    assert evaluate(positions, None)[1].tobytes() == evaluated(energy, positions)[1].tobytes()


def test_bootstrap_weights_leave_no_trace_of_their_tiles():
    _, energy, _ = fitted(TORUS, 5000, lambda at: 0.2 + 1.6 * (at[:, 0] < 0.5))
    assert energy.target.max() < 3 * 5000


def test_too_many_frequencies_are_refused():
    with pytest.raises(InputError, match="GB"):
        ppgd.model("fourier", "descriptor.frequencies=100000").check(fitted(TORUS)[0])
