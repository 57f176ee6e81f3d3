"""Cascades with any law of weights, and the covariance of a cascade's logarithm."""

import numpy as np
import pytest
from scipy import special, stats

from ppgd.core import InputError, Window, stream
from ppgd.fields import Cascade, CompoundPoisson, Discrete, Multipliers, Normal
from ppgd.figures._cascades import box_means, log_moments, slopes

ORDERS = np.array([0.5, 1, 2, 3])


def draws(field, count):
    return np.array(
        [field.sample(Window.unit_torus(), stream(0, "cascade", index)) for index in range(count)]
    )


@pytest.mark.parametrize(
    ("weights", "moments"),
    [
        ([0, 2], 2**ORDERS / (ORDERS + 1)),
        (0.5, 0.5**ORDERS),
        (Discrete([0.5, 2], [2, 1]), (2 * 0.5**ORDERS + 2**ORDERS) / 3),
        (stats.expon(), special.gamma(1 + ORDERS)),
        (stats.lognorm(0.4), 1 - CompoundPoisson(0.16, 0).rho(ORDERS)),
        (stats.pareto(3), [1.2, 1.5, 3, np.inf]),
    ],
)
def test_any_weights_give_their_moments(weights, moments):
    law = Multipliers(weights)
    np.testing.assert_allclose(law.rho(ORDERS), 1 - np.array(moments), atol=1e-4)
    masses = law.sample(0.3, (300, 300), stream(0, "masses"))
    assert np.log(np.exp(masses / 2).mean()) == pytest.approx(-0.3 * law.rho(0.5), abs=0.004)


@pytest.mark.parametrize("weights", [[-1, 2], 0, stats.norm(1, 1), stats.poisson(2)])
def test_weights_must_be_positive(weights):
    with pytest.raises(InputError, match="positive"):
        Multipliers(weights)


def test_the_covariance_of_the_logarithm_has_its_closed_form():
    field, lags = (
        Cascade(Normal(0.3), resolution=256, largest=0.5, kernel="square"),
        np.array([0.01, 0.1, 0.6]),
    )
    expected = 0.3 * np.where(lags < 0.5, np.log(0.5 / lags) - 1 + lags / 0.5, 0)
    np.testing.assert_allclose(field.log_covariance(np.outer(lags, [0, 1])), expected, atol=0.002)


@pytest.mark.parametrize("kernel", ["cone", "bump", "ellipse"])
def test_fields_have_that_covariance_along_each_axis(kernel):
    # The ellipse is a quarter as wide as long, and must still span some pixels.
    field = Cascade(Multipliers([0.2, 1.8]), resolution=128, smallest=0.08, largest=0.16, kernel=kernel)
    values, lags = draws(field, 12), np.array([0, 1, 3, 6])
    logs = np.log(values) - np.log(values).mean()
    assert values.mean() == pytest.approx(1, abs=0.02)
    for axis, direction in ((2, [1, 0]), (1, [0, 1])):
        measured = [np.mean(logs * np.roll(logs, lag, axis)) for lag in lags]
        theory = field.log_covariance(np.outer(lags / 128, direction))
        np.testing.assert_allclose(measured, theory, atol=0.08 * theory[0])


def test_moments_scale_with_one_another_and_block_means_share_a_law():
    field = Cascade(Multipliers([0.5, 1.5]), resolution=256, largest=0.25)
    values, sides = draws(field, 6), 2 ** np.arange(5)
    relative = slopes(log_moments(values, 2, sides)[:, 0], log_moments(values, [0.5, 3], sides))
    np.testing.assert_allclose(relative, field.tau([0.5, 3]) / field.tau(2), rtol=0.06)
    fine, coarse = (stats.zscore(box_means(np.log(values), side).ravel()) for side in (1, 8))
    assert stats.ks_2samp(fine, coarse, method="asymp").statistic < 0.04
