import numpy as np
import pytest
import shapely
from scipy import stats

from ppgd.core import InputError, Window, stream
from ppgd.fields import (
    Beta,
    DeadLeaves,
    Disc,
    Discrete,
    GaussianLimit,
    Polygon,
    PowerLaw,
    Uniform,
    pixel_centres,
)

TORUS = Window.unit_torus()
PIXELS = 256
LAGS = np.array([0, 1, 3, 6, 10, 16])
ARROW = [[0, 0], [4, 2], [0, 4], [1.5, 2]]


def leaves(**changes):
    settings = {"grain": Disc(6 / PIXELS), "colour": (0, 1), "alpha": 0.5, "precision": 1e-4}
    return DeadLeaves(**{**settings, "resolution": PIXELS, **changes})


def draws(field, count, window=TORUS):
    return np.array([field.sample(window, stream(0, "leaves", index)) for index in range(count)])


def covariance(fields, mean):
    return np.array([np.mean((fields - mean) * np.roll(fields - mean, lag, axis=2)) for lag in LAGS])


def disc_covariogram(radii):
    radii = np.reshape(radii, (-1, 1))
    half = np.minimum(LAGS / (2 * radii), 1)
    return np.mean(2 * radii**2 * (np.arccos(half) - half * np.sqrt(1 - half**2)), axis=0)


GRAINS = {
    "disc": (Disc(6 / PIXELS), disc_covariogram(6)),
    "random disc": (Disc((0, 10 / PIXELS)), disc_covariogram(np.linspace(0.005, 9.995, 1000))),
    "square": (Polygon(4, 12 / np.sqrt(2) / PIXELS, angle=0), 12 * np.maximum(12 - LAGS, 0)),
}


@pytest.mark.parametrize("grain", GRAINS)
@pytest.mark.parametrize(
    ("alpha", "first", "second"),
    [
        (1, 1, 1),
        (0.5, 0.5, 0.25),
        (0.2, 0.2, 0.04),
        ((0.1, 1), 0.55, 0.37),
        (Discrete([0.1, 0.9]), 0.5, 0.41),
    ],
)
def test_mean_variance_and_covariance(grain, alpha, first, second):
    shape, overlap = GRAINS[grain]
    model = leaves(grain=shape, alpha=alpha)
    expected = second * overlap / (2 * first * overlap[0] - second * overlap) / 12
    fields = draws(model, 12)
    assert (model.mean, model.variance) == pytest.approx((0.5, expected[0]))
    assert fields.mean() == pytest.approx(0.5, abs=0.01)
    np.testing.assert_allclose(covariance(fields, 0.5), expected, atol=0.04 * expected[0])


@pytest.mark.parametrize(
    ("colour", "reference"),
    [
        (Uniform(-3, 255), stats.uniform(-3, 258)),
        (Beta(0.5, 2, 1, 3), stats.beta(0.5, 2, 1, 2)),
        (Discrete([1, 7, 0], [3, 0, 7]), stats.bernoulli(0.3)),
        (PowerLaw(1, 5, 3), stats.truncpareto(2, 5)),
        (PowerLaw(1, 5, 1), stats.loguniform(1, 5)),
    ],
)
def test_opaque_leaves_show_the_colour_law(colour, reference):
    shares = np.linspace(0.01, 0.99, 10)
    np.testing.assert_allclose(colour.quantile(shares), reference.ppf(shares))
    fields = draws(leaves(colour=colour, alpha=1), 4)
    assert fields.mean() == pytest.approx(reference.mean(), abs=0.06 * reference.std())
    assert fields.std() == pytest.approx(reference.std(), rel=0.06)


@pytest.mark.parametrize("alpha", [0.1, 0.7, (0.05, 0.9), 1])
@pytest.mark.parametrize("precision", [1e3, 20, 0.01])
def test_every_pixel_is_within_the_precision(alpha, precision):
    rough, exact = (
        draws(leaves(colour=(-100, 255), alpha=alpha, precision=each, resolution=64), 1)
        for each in (precision, 1e-12)
    )
    assert np.abs(rough - exact).max() <= (0 if alpha == 1 else precision)


def test_each_pixel_gets_the_number_of_leaves_of_algorithm_1():
    needed = np.ceil(np.log(0.01 / 2) / np.log(0.7))
    field = draws(leaves(colour=2, alpha=0.3, precision=0.01, resolution=64), 1)
    np.testing.assert_allclose(field, 2 * (1 - 0.7**needed))


def test_one_seed_gives_the_same_leaves_at_every_alpha():
    opaque, veiled = leaves().sample_alphas(TORUS, stream(0, "leaves"), [1, 0.9])
    np.testing.assert_array_equal(veiled, draws(leaves(alpha=0.9), 1)[0])
    # What is left under the top leaf is a tenth of a colour.
    assert 0 <= (veiled - 0.9 * opaque).min() < (veiled - 0.9 * opaque).max() <= 0.1


def test_large_leaves_are_not_too_rare_at_an_edge():
    window = Window.rectangle(0, 1, 0, 1)
    fields = draws(leaves(grain=Disc((0, 1)), alpha=1, resolution=10), 400, window)
    overlap = disc_covariogram(np.linspace(0.005, 9.995, 1000))
    same = np.mean(fields[..., 0] == fields[..., 6])
    assert same == pytest.approx(overlap[3] / (2 * overlap[0] - overlap[3]), abs=0.04)


@pytest.mark.parametrize("angle", [0, 37, 200])
def test_a_laid_polygon_covers_the_pixels_that_shapely_finds(angle):
    grain = Polygon(ARROW, 0.4)
    outline = shapely.affinity.rotate(shapely.Polygon(0.4 * grain.vertices), angle, origin=(0, 0))
    x, y = pixel_centres(TORUS, (100, 100))
    laid = grain.lay(x, colour=3, alpha=0.25, centre=(0.8, 0.45), angle=angle)
    inside = shapely.contains_xy(outline, x - 0.8, y - 0.45)
    np.testing.assert_allclose(laid, np.where(inside, 0.75 + 0.75 * x, x))
    assert grain.mean_area == pytest.approx(outline.area)


@pytest.mark.parametrize("grain", GRAINS)
def test_the_gaussian_limit_has_the_covariogram_as_covariance(grain):
    shape, overlap = GRAINS[grain]
    fields = draws(GaussianLimit(shape, resolution=PIXELS), 12)
    np.testing.assert_allclose(covariance(fields, 0), overlap / overlap[0], atol=0.04)
    assert stats.kstest(fields[:, ::20, ::20].ravel(), "norm").pvalue > 0.01


def test_normalised_leaves_approach_the_gaussian_limit():
    limit = draws(GaussianLimit(Disc(6 / PIXELS), resolution=PIXELS), 6)
    law_gaps, covariance_gaps = [], []
    for alpha in (1, 0.5, 0.05):
        model = leaves(alpha=alpha)
        fields = (draws(model, 6) - model.mean) / np.sqrt(model.variance)
        law_gaps.append(stats.ks_2samp(fields.ravel()[::7], limit.ravel()[::7]).statistic)
        covariance_gaps.append(np.abs(covariance(fields, 0) - covariance(limit, 0)).max())
    assert law_gaps[0] > 0.045 > 0.025 > law_gaps[2]
    assert covariance_gaps[0] > covariance_gaps[1] > 0.05 > covariance_gaps[2]


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: leaves(alpha=0), r"\(0, 1\]"),
        (lambda: leaves(alpha=1.5), r"\(0, 1\]"),
        (lambda: leaves(alpha=(0.5, 2)), r"\(0, 1\]"),
        (lambda: leaves(alpha=float("nan")), "alpha"),
        (lambda: leaves(alpha=1e-9), "limits"),
        (lambda: leaves(precision=0), "precision"),
        (lambda: leaves(colour=(1, 0)), "colour"),
        (lambda: leaves(colour=Discrete([0, 1], [1])), "weights"),
        (lambda: leaves(grain=Disc(1e-7)), "limits"),
        (lambda: leaves(grain=Disc(0)), "size"),
        (lambda: leaves(grain=Disc(0.7)), "wrap"),
        (lambda: leaves(grain="disc"), "process/field/grain"),
        (lambda: leaves(grain=Polygon([[0, 0], [1, 1], [1, 0], [0, 1]], 0.1)), "simple polygon"),
        (lambda: leaves(grain=Polygon(2, 0.1)), "vertices"),
    ],
)
def test_senseless_leaves_are_refused(build, reason):
    with pytest.raises(InputError, match=reason):
        build().check(TORUS)
