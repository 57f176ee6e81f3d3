import numpy as np
import pytest

from ppgd.core import PointPattern, Window
from ppgd.processes import Thomas
from ppgd.synthesis._jitter import SpectralJitter

PIXEL = 1 / 64


@pytest.mark.parametrize("size", [0, 0.3, 0.6])
def test_it_finds_the_jitter_that_made_the_observation(size):
    rng, torus = np.random.default_rng(0), Window.unit_torus()
    tight = Thomas(4000, cluster_size=5, sigma=0.1 * PIXEL).sample(torus, rng).positions
    observed = PointPattern(tight + PIXEL * rng.uniform(-size, size, tight.shape), torus)
    assert SpectralJitter(observed, PIXEL)(tight) / PIXEL == pytest.approx(size, abs=0.051)
