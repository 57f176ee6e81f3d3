import numpy as np
import pytest

import ppgd
from ppgd import config
from ppgd.core import PpgdWarning, Window, stream
from ppgd.estimators import radial_spectrum
from ppgd.evaluation import copy_score
from ppgd.processes import Circles

pytestmark = pytest.mark.filterwarnings("ignore:The (pattern looks non-stationary|model reconstruction)")

TORUS = Window.unit_torus()
SMALL = ("descriptor.N=32", "descriptor.J=3", "descriptor.L=4")


def circles(window=TORUS):
    return Circles(400, cluster_size=20, radius=0.06).sample(window, np.random.default_rng(0))


def observation(process, seed):
    return config.process(process).sample(TORUS, stream(seed, "observation"))


def spectrum_error(sample, observed, rings):
    return np.abs(np.log(radial_spectrum(sample, rings) / radial_spectrum(observed, rings))).mean()


@pytest.mark.parametrize("window", [TORUS, Window.polygon([[0, 0], [1.5, 0], [1, 1], [0, 0.7]])])
@pytest.mark.parametrize(
    "arguments",
    [
        ("regularized", *SMALL),
        ("regularized", "descriptor@schedule.terms.penalty=displacement", *SMALL),
        ("reconstruction", *SMALL),
        ("fourier", "descriptor.frequencies=16"),
        ("fourier_wph", "schedule.terms.fourier.frequencies=16", *SMALL),
        ("ergodic", "schedule=gradient", *SMALL),
        ("ergodic", "schedule=single_scale", "schedule.stages.blur_half.iterations=50", *SMALL),
    ],
    ids=" ".join,
)
@pytest.mark.slow
def test_each_descends_on_the_torus_and_in_a_polygon(arguments, window):
    observed = circles(window)
    sample = ppgd.synthesize(observed, ppgd.model(*arguments))
    assert sample.n == observed.n
    stage = next(stage for stage in sample.stages if stage.iterations)
    assert stage.last < stage.first / 2


def test_reconstruction_says_that_it_copies():
    with pytest.warns(PpgdWarning, match="near-copy"):
        ppgd.model("reconstruction", *SMALL).fit(circles())


def test_the_fourier_term_gives_the_spectrum():
    observed = circles()
    alone, both, without = (
        spectrum_error(ppgd.synthesize(observed, ppgd.model(*arguments)), observed, 20)
        for arguments in (
            ("fourier", "descriptor.frequencies=24"),
            ("fourier_wph", "schedule.terms.fourier.frequencies=24", *SMALL),
            ("ergodic", *SMALL),
        )
    )
    assert alone < 0.01
    assert both < without / 2


def test_a_stronger_penalty_keeps_points_nearer_their_start():
    def penalty(strength):
        model = ppgd.model("regularized", f"schedule.terms.penalty.strength={strength}", *SMALL)
        losses = ppgd.synthesize(circles(), model).losses
        return [loss.value for loss in losses if loss.term == "penalty"][-1] / strength

    assert penalty(1e5) < penalty(1) / 3


@pytest.mark.slow
@pytest.mark.parametrize("process", ["voronoi", "circles_small", "circles_big"])
def test_reconstruction_copies_and_the_regularised_model_does_not(process):
    def scores(name):
        patterns = [observation(process, seed) for seed in range(3)]
        return [copy_score(ppgd.synthesize(each, ppgd.model(name)), each) for each in patterns]

    assert np.median(scores("reconstruction")) > 0.8
    assert max(scores("regularized")) < 0.4


@pytest.mark.slow
def test_twice_the_resolution_reaches_finer_clusters():
    observed = observation("turbulent_cluster", 0)
    coarse, fine = (ppgd.synthesize(observed, ppgd.model("ergodic", f"descriptor.N={N}")) for N in (128, 256))
    assert spectrum_error(fine, observed, 110) < spectrum_error(coarse, observed, 110)


def test_reconstruction_starts_again_only_while_it_has_not_found_the_layout():
    def first_energy(attempts, found_below):
        short = [f"schedule.stages.{name}.iterations=5" for name in ("blur_2", "blur_1", "blur_half")]
        model = ppgd.model(
            "reconstruction",
            f"schedule.attempts={attempts}",
            f"schedule.found_below={found_below}",
            *short,
            *SMALL,
        )
        return ppgd.synthesize(circles(), model).stages[0].last

    assert first_energy(12, 0) < first_energy(12, 1) == first_energy(1, 0)
