"""The public pieces of WPH, and the manual's scattering descriptor."""

import re
from pathlib import Path

import numpy as np
import pytest
import shapely
import torch

import ppgd
from ppgd import InputError, Scene, Window
from ppgd.descriptors import WPH, WaveletBank, phase_harmonic, points_to_image
from ppgd.estimators import radial_spectrum
from tests.descriptors.fitting import energy_of

EXAMPLE = Path(__file__).parents[2] / "docs" / "example"
TORUS = Window.unit_torus()


@pytest.fixture(scope="module")
def observed():
    return ppgd.process("thomas", "process.intensity=300").sample(TORUS, np.random.default_rng(0))


def test_the_pieces_give_wphs_own_covariances(observed):
    energy = energy_of(WPH(32, 3, 8, 2), observed)
    image = points_to_image(torch.tensor(observed.positions), TORUS, 1 / 32)
    fields = WaveletBank(image.shape, 3, 8)(image)
    pairs = np.array(energy.plan.pairs).T
    for j, angle, k, j2, angle2, k2 in [(0, 1, 0, 1, 2, 0), (0, 1, 1, 2, 1, 4), (1, 3, 0, 2, 0, 2)]:
        first, second = phase_harmonic(fields[j, angle], k), phase_harmonic(fields[j2, angle2], k2)
        covariance = ((first - first.mean()) * (second - second.mean()).conj()).mean().item()
        [place] = np.flatnonzero((pairs == [j, angle, k, j2, angle2, k2, 0]).all(axis=1))
        assert covariance == pytest.approx(energy.target[place], rel=1e-3)


@pytest.mark.parametrize(
    "window",
    [Window.polygon(shapely.Point(5e6, 0).buffer(9)), Window.box(0, 9, 0, 9, 0, 9)],
    ids=["disc", "cube"],
)
def test_uniform_points_give_a_flat_image_up_to_the_border(window):
    points = torch.tensor(window.uniform(20_000, np.random.default_rng(0)))
    image = points_to_image(points, window, pixel=1.0).numpy()
    assert image.ndim == window.dimension
    assert image.flat[0] == 0
    assert np.abs(image).max() < 0.25


def test_the_manual_shows_the_example_and_its_code_runs(monkeypatch):
    [code] = re.findall(r"```python\n(.*?)```", (EXAMPLE.parent / "extending.md").read_text("utf-8"), re.S)
    assert (EXAMPLE / "scattering.py").read_text("utf-8").partition("@dataclass")[2] in code
    monkeypatch.chdir(EXAMPLE.parents[1])
    names = {"__name__": __name__}
    exec(code, names)
    assert sum(stage.iterations for stage in names["sample"].stages) == 40
    assert names["losses"][-1] < names["losses"][0] / 100


def test_an_odd_number_of_angles_is_refused():
    with pytest.raises(InputError, match="L must be even"):
        WaveletBank((8, 8), 2, 5)


@pytest.mark.parametrize("scene", [Scene(), Scene(Window.box(0, 2, 0, 2))], ids=["own window", "larger"])
def test_the_manuals_scattering_descriptor_gives_the_observed_clustering(observed, scene):
    model = ppgd.model(
        "ergodic", "descriptor=scattering", "descriptor.N=32", "budget=40", config_dirs=[EXAMPLE]
    )
    sample = ppgd.synthesize(observed, model, scene=scene)
    assert len(sample.stages) == 3
    assert sample.stages[-1].last < 1e-3 * sample.stages[0].first

    def power(pattern):
        """Between 4 and 10 cycles a unit of length, over that of uniform points."""
        side = round(pattern.window.extent[0])
        return radial_spectrum(pattern, 10 * side)[4 * side :].mean() / pattern.intensity

    assert power(observed) > 3
    assert power(sample) == pytest.approx(power(observed), rel=0.25)
