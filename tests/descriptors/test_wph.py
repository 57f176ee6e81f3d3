import itertools

import numpy as np
import pytest
from scipy.io import loadmat

import ppgd
from ppgd import InputError, PointPattern, Window
from ppgd.descriptors import WPH
from ppgd.descriptors._wph import _products
from ppgd.descriptors._wph._filters import low_pass, wavelets
from ppgd.descriptors._wph._plan import Plan
from tests.descriptors.fitting import energy_of, evaluated

TORUS = Window.unit_torus()
RNG = np.random.default_rng(0)


def clustered(window=TORUS, seed=0):
    rng = np.random.default_rng(seed)
    points = np.repeat(window.uniform(40, rng), 6, axis=0) + 0.02 * window.extent * rng.normal(size=(240, 2))
    return PointPattern(points if window.periodic else points[window.contains(points)], window)


def test_filters_match_the_authors(shared):
    reference = loadmat(shared / "reference/wavelets_N128_J4.mat")
    np.testing.assert_allclose(wavelets((128, 128), 4, 8), reference["filt_fftpsi"][:, :4], atol=1e-12)
    np.testing.assert_allclose(low_pass((128, 128), 4), reference["filt_fftphi"], atol=1e-12)


@pytest.mark.parametrize(
    ("J", "L", "limit", "count"),
    [(4, 8, None, 3665), (5, 8, None, 4929), (5, 16, None, 17793), (4, 8, 2, 2561), (5, 16, 4, 12385)],
)
def test_the_covariance_set_has_the_papers_size(J, L, limit, count):
    assert len(Plan.make((8, 8), J, L, 2, limit).pairs.scale) + 1 == count


def literal_harmonics(positions, N, J, L):
    """Every angle on the full circle, with angles and exponentials, in double precision."""
    y, x = np.indices((N, N))
    image = sum(
        np.exp(-(((x - px + N / 2) % N - N / 2) ** 2 + ((y - py + N / 2) % N - N / 2) ** 2) / 2)
        for px, py in positions * N
    )
    spectrum = np.fft.fft2(image / image.mean())
    half = wavelets((N, N), J, L)
    opposite = np.roll(half[..., ::-1, ::-1], 1, axis=(2, 3))
    z = np.fft.ifft2(spectrum * np.concatenate([half, opposite], axis=1))
    smooth = np.fft.ifft2(spectrum * low_pass((N, N), J)).real
    return {k: np.abs(z) * np.exp(1j * k * np.angle(z)) for k in (0, 1, 2, 4)}, smooth


def test_the_descriptor_is_equation_19():
    N, J, L = 32, 3, 8
    observation, other = clustered(), clustered(seed=1)
    energy = energy_of(WPH(N, J, L, 2), observation)
    observed, _ = literal_harmonics(observation.positions, N, J, L)
    fields, smooth = literal_harmonics(other.positions, N, J, L)
    expected = []
    for j, angle, k, j2, angle2, k2, shifted in zip(*energy.plan.pairs, strict=True):
        theta = 2 * np.pi * angle / L
        move = shifted * np.rint(2**j * np.array([np.cos(theta), -np.sin(theta)])).astype(int)
        first = np.roll(fields[k][j, angle], move, axis=(0, 1)) - observed[k][j, angle].mean()
        expected.append((first * (fields[k2][j2, angle2] - observed[k2][j2, angle2].mean()).conj()).mean())
    expected = np.array([*expected, smooth.var()])
    np.testing.assert_allclose(
        energy.statistics(other.positions), expected, atol=3e-4 * np.abs(expected).max()
    )


def test_threads_do_not_change_a_bit():
    positions = clustered(seed=1).positions
    one, three = (evaluated(energy_of(WPH(256, 5, 4, 2), clustered(), threads=n), positions) for n in (1, 3))
    assert one[0] == three[0]
    assert one[1].tobytes() == three[1].tobytes()


def test_the_wavelets_in_space_cover_every_direction_alike():
    power = (wavelets((24, 24, 24), 3, 8)[2] ** 2).sum(axis=0)
    power += np.roll(power[::-1, ::-1, ::-1], 1, (0, 1, 2))
    assert power[0, 0, 3] > 0.3
    np.testing.assert_allclose([power[0, 3, 0], power[1, 2, 2], power[2, -1, 2]], power[0, 0, 3], rtol=1e-9)


def test_whole_pixel_translations_change_nothing():
    observation = clustered()
    energy = energy_of(WPH(32, 3, 8, 2), observation)
    moved = TORUS.wrap(observation.positions + np.array([5, -11]) / 32)
    assert evaluated(energy, moved)[0] < 1e-10 * evaluated(energy, clustered(seed=1).positions)[0]


@pytest.mark.parametrize(("rows", "others", "size"), list(itertools.product([3, 12], [1, 7], [5, 200])))
def test_the_blocked_products_agree_with_blas(rows, others, size):
    a, b, out = (_products.channels(count, size) for count in (rows, others, rows))
    a[:, :size], b[:, :size] = RNG.normal(size=(rows, size)), RNG.normal(size=(others, size))
    total = np.ones((rows, others + 2))
    _products.add_gram(a, b, total, 2)
    np.testing.assert_allclose(total[:, 2:], 1 + a @ b.T, atol=1e-4)
    weights = total[:, 2:].astype(np.float32)
    _products.mix(weights, b, out)
    np.testing.assert_allclose(out, weights @ b, atol=1e-3)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("descriptor.J=9", "from 1 to 6"),
        ("descriptor.L=5", "must be even"),
        ("descriptor.N=8192", "GB of memory"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(override, message):
    with pytest.raises(InputError, match=message):
        ppgd.model("ergodic", override).check(clustered())
