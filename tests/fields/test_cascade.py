import numpy as np
import pytest
from scipy import stats

from ppgd.core import InputError, Window, stream
from ppgd.fields import Cascade, CompoundPoisson, Gamma, Normal, Stable

TORUS = Window.unit_torus()
LAWS = {
    "normal": Normal(0.2),
    "compound Poisson": CompoundPoisson(0.1854),
    "Poisson": CompoundPoisson(0, -0.6),
    "gamma": Gamma(0.15),
    "negative gamma": Gamma(-0.8),
    "stable 0.6": Stable(0.6, 0.1),
    "stable 1": Stable(1, 0.2),
    "stable 1.5": Stable(1.5, 0.3),
}


def torus(dimension):
    return Window(((0, 1),) * dimension, periodic=True)


def draws(cascade, window, count):
    return np.array([cascade.sample(window, stream(0, "cascade", index)) for index in range(count)])


def measured_tau(fields, q, sides):
    def moment(side):
        shape = [len(fields), *(n for size in fields.shape[1:] for n in (size // side, side))]
        return np.mean(fields.reshape(shape).mean(axis=tuple(range(2, len(shape), 2))) ** q)

    return np.polyfit(np.log(sides), np.log([moment(side) for side in sides]), 1)[0]


@pytest.mark.parametrize("name", LAWS)
def test_each_law_has_its_moment_generating_function(name):
    masses = LAWS[name].sample(0.4, (200_000,), stream(0, name))
    for q in (0.5, 1, 2):
        assert np.log(np.exp(q * masses).mean()) == pytest.approx(-0.4 * LAWS[name].rho(q), abs=0.01)


@pytest.mark.parametrize("index", [0.6, 1, 1.5, 2])
def test_the_stable_law_agrees_with_scipy(index):
    rng = stream(0, "stable")
    theirs = stats.levy_stable.rvs(index, -1, size=20_000, random_state=rng)
    assert stats.ks_2samp(Stable(index, 1).sample(1, (20_000,), rng), theirs).pvalue > 0.01


@pytest.mark.parametrize(
    ("law", "kernel"),
    [
        (Normal(0.64 / np.pi), "cone"),
        (CompoundPoisson(0.1854), "cone"),
        (Normal(0.16), "square"),
        (CompoundPoisson(0.1484), "square"),
        (Normal(0.64 / np.pi), lambda x, y: np.hypot(x, y) < 0.5),
    ],
)
def test_tau_in_closed_form(law, kernel):
    cascade = Cascade(law, kernel=kernel, resolution=64, largest=0.5)
    np.testing.assert_allclose(cascade.tau([0, 1, 2]), [0, 0, -0.16], atol=1e-4)


def test_tau_holds_the_volume_of_the_cone_in_each_dimension():
    cascade = Cascade(Normal(1), density=2, resolution=64, largest=0.5)
    np.testing.assert_allclose([cascade.tau(3, d) for d in (1, 2, 3)], [-6, -6 * np.pi / 4, -np.pi])


def test_tau_is_minus_infinity_where_the_moment_is_infinite():
    assert Cascade(Gamma(0.4), resolution=8, largest=1).tau(3) == -np.inf
    assert Cascade(Stable(1.5, 1), resolution=8, largest=1).tau(-1) == -np.inf


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("dimension", "resolution"), [(1, 2**15), (2, 160), (3, 32)])
def test_the_mean_is_one_and_the_second_moment_exact(name, dimension, resolution):
    cascade = Cascade(LAWS[name], resolution=resolution, largest=4 / resolution)
    fields = draws(cascade, torus(dimension), 2)
    assert fields.shape == (2, *[resolution] * dimension)
    assert fields.min() >= 0
    assert fields.mean() == pytest.approx(1, abs=0.025)
    assert np.mean(fields**2) == pytest.approx(4 ** -cascade.tau(2, dimension), rel=0.06)


@pytest.mark.parametrize("kernel", ["square", "bump", "ellipse"])
def test_any_kernel_keeps_the_mean_and_gives_the_tau2_asked_for(kernel):
    cascade = Cascade(Gamma(-0.5), kernel=kernel, tau2=-0.2, resolution=256, smallest=1 / 64, largest=1 / 16)
    fields = draws(cascade, TORUS, 4)
    assert cascade.tau(2) == pytest.approx(-0.2)
    assert fields.mean() == pytest.approx(1, abs=0.025)
    assert np.mean(fields**2) / fields.mean() ** 2 == pytest.approx(4**0.2, rel=0.03)


@pytest.mark.slow
def test_box_averages_scale_with_the_papers_tau2():
    fields = draws(Cascade(CompoundPoisson(0.1854), resolution=512, largest=0.5), TORUS, 20)
    assert measured_tau(fields, 2, [4, 8, 16, 32]) == pytest.approx(-0.16, abs=0.02)


@pytest.mark.parametrize("name", ["normal", "Poisson", "negative gamma", "stable 1.5"])
def test_box_averages_scale_with_tau_at_other_orders(name):
    cascade = Cascade(LAWS[name], tau2=-0.1, resolution=2**16, largest=2**-7)
    fields = draws(cascade, torus(1), 4)
    for q in (0.5, 2, 3):
        assert measured_tau(fields, q, [8, 16, 32]) == pytest.approx(cascade.tau(q, 1), rel=0.2)


def test_the_ellipse_lies_along_x():
    field = np.log(draws(Cascade(Normal(1), kernel="ellipse", resolution=64, largest=0.5), TORUS, 1)[0])
    assert np.var(field[4:] - field[:-4]) > 1.5 * np.var(field[:, 4:] - field[:, :-4])


@pytest.mark.parametrize(("periodic", "joined"), [(True, 1), (False, 0)])
def test_only_a_torus_joins_opposite_sides(periodic, joined):
    cascade = Cascade(Normal(1), resolution=32, smallest=0.25, largest=0.5)
    fields = np.log(draws(cascade, Window.rectangle(0, 4, 0, 2, periodic=periodic), 40))
    assert fields.shape[1:] == (16, 32)
    assert np.corrcoef(fields[..., 0].ravel(), fields[..., -1].ravel())[0, 1] == pytest.approx(
        joined, abs=0.25
    )


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: Gamma(1), "no finite mean"),
        (lambda: Stable(1.5, 1, skewness=0), "no finite mean"),
        (lambda: Stable(2.5, 1), "index"),
        (lambda: Normal(-1), "variance"),
    ],
)
def test_senseless_laws_are_refused(build, reason):
    with pytest.raises(InputError, match=reason):
        build()


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"law": Gamma(0.6), "tau2": -0.1}, "no finite second moment"),
        ({"law": Gamma(0.6), "kernel": lambda x, y: 2}, "no finite mean"),
        ({"law": Normal(0), "tau2": -0.1}, "not random"),
        ({"law": "gamma"}, "process/field/law"),
        ({"tau2": 0.1}, "negative"),
        ({"tau2": -0.1, "density": 2}, "not both"),
        ({"kernel": "star"}, "cone, square"),
        ({"smallest": 1e-4}, "one pixel"),
        ({"largest": 2}, "largest"),
        ({"resolution": 10**5}, "limit"),
    ],
)
def test_senseless_cascades_are_refused(settings, reason):
    with pytest.raises(InputError, match=reason):
        Cascade(**{"law": Normal(0.2), "resolution": 64, "largest": 0.5, **settings}).check(TORUS)
