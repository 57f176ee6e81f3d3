import numpy as np
import pytest

from ppgd.core import PointPattern, Window
from ppgd.descriptors import Context
from ppgd.geometry import Canvas, Survey
from ppgd.processes import Thomas
from ppgd.synthesis import Jitter

PIXEL = 1 / 64


@pytest.mark.parametrize("size", [0, 0.3, 0.6])
def test_it_finds_the_jitter_that_made_the_observation(size):
    rng, torus = np.random.default_rng(0), Window.unit_torus()
    tight = Thomas(4000, cluster_size=5, sigma=0.1 * PIXEL).sample(torus, rng).positions
    observed = PointPattern(tight + PIXEL * rng.uniform(-size, size, tight.shape), torus)
    jitter = Jitter().fit(Survey.of(observed), Canvas.of(observed), Context(pixel=PIXEL / observed.spacing))
    assert np.abs(jitter.apply(tight, Canvas.of(observed), rng) - tight).max() / PIXEL == pytest.approx(
        size, abs=0.051
    )
