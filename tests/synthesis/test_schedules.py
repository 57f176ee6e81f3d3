import pickle

import numpy as np
import pytest

import ppgd
from ppgd import InputError, Model, PointPattern, PpgdWarning, RunError, Window
from ppgd.descriptors import WPH
from ppgd.evaluation import copy_score
from ppgd.geometry import Canvas
from ppgd.synthesis import LBFGS, Objective, Schedule, Stage
from tests.descriptors.fitting import energy_of, evaluated

TORUS = Window.unit_torus()
SMALL = "descriptor.N=32"


@pytest.fixture(scope="module")
def observation():
    return ppgd.process("thomas", "process.intensity=300").sample(TORUS, np.random.default_rng(0))


class Bowl:
    """A descriptor and its energy: an ill-conditioned quadratic about the observed positions."""

    stochastic = False

    def __init__(self, poison=0.0):
        self.poison = poison

    def fit(self, observation, context):
        self.centre, self.stiffness = observation.positions, np.geomspace(1, 300, observation.n)[:, None]
        return self

    def __call__(self, positions, rng):
        gap = positions - self.centre
        return 0.5 * (self.stiffness * gap**2).sum() + self.poison, self.stiffness * gap


def one_stage(descriptor, **settings):
    return Model(descriptor, Schedule({"only": {"iterations": 150, "weights": {"descriptor": 1}} | settings}))


@pytest.mark.filterwarnings("ignore:The pattern looks non-stationary")
@pytest.mark.parametrize(
    ("optimiser", "error"),
    [
        ("lbfgs", 1e-5),
        ("adam", 0.02),
        ("gradient", 0.1),
        ("torch.optim.RMSprop", 0.02),
        ("torch.optim.LBFGS", 1e-3),
    ],
)
def test_each_optimiser_finds_the_bottom_of_a_bowl(optimiser, error):
    box = Window.rectangle(0, 1, 0, 1)
    target = PointPattern(0.2 + 0.6 * box.uniform(150, np.random.default_rng(0)), box)
    sample = ppgd.synthesize(target, one_stage(Bowl(), optimiser=optimiser, rate=0.5))
    assert np.abs(sample.positions - target.positions).mean() < error
    values = [loss.value for loss in sample.losses]
    assert optimiser not in ("lbfgs", "gradient") or values == sorted(values, reverse=True)


class Upturned(Bowl):
    def __call__(self, positions, rng):
        value, gradient = super().__call__(positions, rng)
        return value, -gradient


@pytest.mark.parametrize("optimiser", ["lbfgs", "adam"])
@pytest.mark.parametrize("iterations", [5, 60])
def test_a_gradient_of_the_wrong_sign_is_named(observation, optimiser, iterations):
    observation = PointPattern(observation.positions, Window.rectangle(0, 1, 0, 1))
    with pytest.warns(PpgdWarning, match="gradient of the term 'descriptor' is wrong"):
        sample = ppgd.synthesize(
            observation, one_stage(Upturned(), optimiser=optimiser, iterations=iterations)
        )
    assert sample.stages[0].stop == "wrong_gradient"
    assert "Check its sign" in sample.notes[0]


def test_an_energy_that_vanishes_has_converged(observation):
    observation = PointPattern(0.25 + observation.positions[:40] / 2, Window.rectangle(0, 1, 0, 1))
    with pytest.warns(PpgdWarning):
        [stage] = ppgd.synthesize(observation, one_stage(Bowl(), iterations=5000)).stages
    assert (stage.stop, stage.last < 1e-15 * stage.first) == ("converged", True)


class Rough(Bowl):
    """Its value is rounded, so that every descent ends where no step lowers it."""

    def __call__(self, positions, rng):
        value, gradient = super().__call__(positions, rng)
        return float(np.float32(value + 1000)), gradient


class Crossed(Bowl):
    """Its gradient is at right angles to the true one."""

    def __call__(self, positions, rng):
        value, gradient = super().__call__(positions, rng)
        return value, gradient[:, ::-1] * [1, -1]


class Flat(Bowl):
    def __call__(self, positions, rng):
        return 1.0, np.zeros_like(positions)


@pytest.mark.parametrize(
    ("descriptor", "stop"), [(Rough, "converged"), (Crossed, "stalled"), (Flat, "stalled")]
)
def test_stages_that_find_no_way_down_have_converged_only_if_the_gradient_is_sound(descriptor, stop):
    box = Window.rectangle(0, 1, 0, 1)
    stage = {"iterations": 3000, "weights": {"descriptor": 1}}
    model = Model(
        descriptor(),
        Schedule(
            {
                "first": stage,
                "second": stage,
                "third": stage | {"iterations": 3 if stop == "converged" else 20},
            }
        ),
    )
    sample = ppgd.synthesize(PointPattern(box.uniform(100, np.random.default_rng(0)), box), model)
    assert [each.stop for each in sample.stages] == [stop] * 3
    assert not sample.notes


def test_a_stage_stops_once_converged(observation):
    [stage] = ppgd.synthesize(
        observation, one_stage(WPH(16, 2, 4, 1), iterations=5000, tolerance=0.05)
    ).stages
    assert stage.stop == "converged"
    assert stage.iterations < 1000


@pytest.mark.parametrize(
    ("condition", "stop"),
    [
        ({"skip_below": {"descriptor": 1e9}}, "skipped"),
        ({"skip_above": {"descriptor": 0}}, "skipped"),
        ({"skip_below": {"descriptor": 0}, "skip_above": {"descriptor": 1e9}}, "iterations"),
    ],
)
def test_conditions_skip_a_stage(observation, condition, stop):
    assert ppgd.synthesize(observation, one_stage(Bowl(), iterations=2, **condition)).stages[0].stop == stop


def test_an_energy_that_is_not_finite_yields_no_sample(observation):
    with pytest.raises(RunError, match="not finite"):
        ppgd.synthesize(observation, one_stage(Bowl(poison=np.nan)))


def test_a_sample_depends_on_its_seed_and_index_alone(observation):
    sampler, reported = ppgd.model("ergodic", SMALL, "schedule.jitter=0.5").fit(observation, seed=0), []
    samples = list(sampler.draw(range(3), reported.append))
    assert {step.sample for step in reported} == {0, 1, 2}
    assert (
        next(pickle.loads(pickle.dumps(sampler)).draw([2])).positions.tobytes()
        == samples[2].positions.tobytes()
    )
    others = [*samples[1:], ppgd.synthesize(observation, ppgd.model("ergodic", SMALL), seed=1), observation]
    assert all(other.n == observation.n and copy_score(samples[0], other) < 0.6 for other in others)


@pytest.mark.parametrize(("J", "first"), [(1, "blur_1"), (3, "blur_2"), (4, "blur_4"), (5, "blur_8")])
@pytest.mark.parametrize("schedule", ["multiscale", "paper"])
def test_the_first_blur_is_the_papers(observation, J, first, schedule):
    sampler = ppgd.model("ergodic", "descriptor.N=64", f"descriptor.J={J}", f"schedule={schedule}").fit(
        observation
    )
    assert sampler.fitted.stages[0][0].name == first


@pytest.mark.parametrize(
    "move",
    [lambda p: p + np.array([3, 7]) / 32, lambda p: p * [-1, 1], lambda p: p[:, ::-1] * [-1, 1]],
    ids=["translation", "flip", "quarter turn"],
)
def test_the_descent_is_equivariant(observation, move):
    """Theorem 3.3: move the observation and the start alike, and the result moves with them."""
    start, rng = TORUS.uniform(observation.n, np.random.default_rng(1)), np.random.default_rng(0)
    stage = Stage("few", 5, {"descriptor": 1})

    def descend(observed, positions):
        energies = {"descriptor": energy_of(WPH(32, 3, 8, 2), PointPattern(observed, TORUS))}
        objective = Objective(stage, energies, Canvas.of(observation), positions[None], [rng])
        return LBFGS().descend(objective, positions[None])[0][0]

    end = descend(observation.positions, start)
    gap = (descend(move(observation.positions), TORUS.wrap(move(start))) - move(end) + 0.5) % 1 - 0.5
    assert np.abs(gap).max() < 1e-2 * np.abs((end - start + 0.5) % 1 - 0.5).mean()


@pytest.mark.parametrize("window", [TORUS, Window.rectangle(0, 1, 0, 1)])
def test_the_batched_path_descends_like_the_kernel_and_keeps_samples_apart(observation, window):
    observation = PointPattern(observation.positions, window)
    schedule = Schedule({"few": {"iterations": 25, "weights": {"descriptor": 1}}})

    def descend(device, count):
        return next(Model(WPH(32, 2, 4, 1), schedule, device=device).fit(observation).draw(count))

    kernel, together, alone = descend("cpu", 1), descend("torch_cpu", 3), descend("torch_cpu", 1)
    assert together.losses[1].value == pytest.approx(kernel.losses[1].value, rel=1e-3)
    assert together.stages[0].last < 3 * kernel.stages[0].last < 0.1 * kernel.stages[0].first
    assert together.losses[5].value == pytest.approx(alone.losses[5].value, rel=1e-3)
    assert window.contains(together.positions).all()


def test_a_model_runs_on_a_torch_device(observation):
    short = [f"schedule.stages.{name}.iterations=4" for name in ("blur_1", "blur_half")]
    samples = list(ppgd.model("ergodic", SMALL, "device=torch_cpu", *short).fit(observation).draw(range(2)))
    assert [sample.n for sample in samples] == [observation.n] * 2
    assert all(stage.last < stage.first for sample in samples for stage in sample.stages)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["device=cuda:63"], "not available"),
        (["device=tpu"], "device must be"),
        (["schedule.optimiser=newton"], "lbfgs, gradient, adam"),
        (["schedule.optimiser=torch.optim.Nope"], "cannot be built"),
        (["schedule.start=lattice"], "uniform, cox, collage"),
        (["variability=wild"], "none, process, bootstrap"),
        (["descriptor=none"], "no term"),
        (["+schedule.stages.blur_1.weights.typo=1"], "typo"),
        (["+schedule.stages.blur_1.step=1"], "no setting 'step'"),
        (["descriptor=shape", "schedule=paper"], "stochastic"),
        (["descriptor=border"], "nothing to match"),
    ],
)
def test_bad_settings_name_their_cause(observation, overrides, message):
    with pytest.raises(InputError, match=message):
        ppgd.model("ergodic", *overrides).fit(observation)


@pytest.mark.parametrize("descriptor", ["neighbours", "voids", "shape", "pairs", "patches"])
def test_each_energy_works_alone(observation, descriptor):
    short = [f"schedule.stages.blur_{blur}.iterations=10" for blur in (32, 16, 8, 4, 2, 1, "half")]
    sample = ppgd.synthesize(observation, ppgd.model("ergodic", f"descriptor={descriptor}", *short))
    energy = energy_of(ppgd.model("ergodic", f"descriptor={descriptor}").descriptor, observation)
    rng = np.random.default_rng(0)
    assert evaluated(energy, sample.positions)[0] < 0.8 * evaluated(energy, TORUS.uniform(sample.n, rng))[0]


def test_too_few_points_are_refused():
    with pytest.raises(InputError, match="at least 10 points"):
        ppgd.synthesize(PointPattern([[0.5, 0.5]], TORUS), ppgd.model("ergodic"))


AWKWARD = {
    "repeat another": np.random.default_rng(0).random((200, 2))[np.arange(220) % 200],
    "non-stationary": 0.02 * np.random.default_rng(0).random((300, 2)),
    "only 64 points": np.indices((8, 8)).reshape(2, -1).T / 8,
    "non-stationary:": np.column_stack([np.linspace(0, 0.99, 150), np.full(150, 0.5)]),
    "only 10 points": np.full((10, 2), 0.3),
}


@pytest.mark.parametrize("model", ["ergodic", "refined"])
@pytest.mark.parametrize("caution", AWKWARD)
def test_awkward_patterns_give_a_warning_and_a_sample(caution, model):
    with pytest.warns(PpgdWarning) as caught:
        sample = ppgd.synthesize(PointPattern(AWKWARD[caution], TORUS), ppgd.model(model, SMALL))
    assert any(caution in str(warning.message) for warning in caught)
    assert sample.n == len(AWKWARD[caution])
    assert np.isfinite([loss.value for loss in sample.losses]).all()
