"""The callback, snapshots and a budget; and that none of them, nor threads, changes what it should not."""

import itertools

import numpy as np
import pytest
import shapely

import ppgd
from ppgd import InputError, Model, Scene, Window
from ppgd.descriptors import WPH, Pairs
from ppgd.synthesis import Finish, Schedule

SQUARE = Window.box(0, 1, 0, 1)
STAGES = {
    "coarse": {"iterations": 30, "level": 1, "weights": {"descriptor": 2}},
    "too_coarse": {"iterations": 500, "level": 9, "weights": {"descriptor": 1}},
    "fine": {"iterations": 10, "optimiser": "adam", "weights": {"descriptor": 1, "pairs": 0.25}},
}


class Drift(Finish):
    """A finish of many steps."""

    def __init__(self, steps=10):
        self.effort = steps

    @property
    def iterations(self):
        return self.effort

    def with_iterations(self, iterations):
        return Drift(iterations)

    def iterate(self, positions, canvas, rng):
        for _ in range(self.iterations):
            positions = canvas.border.reflect(positions + 1e-3, positions)
            yield positions


def model(**settings):
    schedule = Schedule(STAGES, terms={"pairs": Pairs(5, 0.35)}, finish={"drift": Drift()})
    return Model(WPH(32, 3, 4, 1), schedule, **settings)


def clusters(window):
    process = ppgd.process("thomas", f"process.intensity={200 / window.area}", "process.cluster_size=3")
    return process.sample(window, np.random.default_rng(0))


@pytest.fixture(scope="module")
def observed():
    return clusters(SQUARE)


def test_the_callback_gets_each_iteration_with_the_loss_that_the_sample_records(observed):
    steps = []
    sample = ppgd.synthesize(observed, model(), index=3, callback=steps.append)
    expected = [("coarse", i) for i in range(31)] + [("fine", i) for i in range(11)]
    assert [step[1:3] for step in steps] == expected + [("drift", i) for i in range(1, 11)]
    assert {step.sample for step in steps} == {3}
    assert [step.loss for step in steps[:42]] == pytest.approx([each.value for each in sample.totals])
    assert steps[0].loss == pytest.approx(2 * sample.losses[0].value)
    assert steps[-1].loss is None
    assert np.array_equal(steps[-1].positions, sample.positions)
    progress = [step.progress for step in steps]
    assert progress == sorted(progress)
    assert (progress[0], round(progress[-1], 1)) == (0, 1)


def test_the_total_has_the_weights_of_a_scene(observed):
    sample = ppgd.synthesize(observed, model(), scene=Scene(trend=0.3))
    first = {each.term: each.value for each in sample.losses if each[:2] == ("coarse", 0)}
    assert sample.totals[0].value == pytest.approx(2 * first["descriptor"] + 0.5 * first["trend"])


def test_a_step_that_the_line_search_refuses_is_not_shown(observed):
    steps = []
    schedule = Schedule({"only": {"iterations": 5, "rate": 500, "weights": {"descriptor": 1}}})
    ppgd.synthesize(observed, Model(Pairs(5, 0.35), schedule), callback=steps.append)
    refused = [(a, b) for a, b in itertools.pairwise(steps) if a.loss == b.loss]
    assert refused
    assert all(np.array_equal(a.positions, b.positions) for a, b in refused)


@pytest.mark.parametrize("count", [1, 2, 5, 200])
def test_snapshots_run_evenly_from_the_start_to_the_sample(observed, count):
    steps = []
    sample = ppgd.synthesize(observed, model(snapshots=count), callback=steps.append)
    assert sample.snapshots.shape == (count, observed.n, 2)
    assert np.array_equal(sample.snapshots[-1], sample.positions)
    if count == 5:
        places = [
            next(i for i, step in enumerate(steps) if np.array_equal(step.positions, frame))
            for frame in sample.snapshots
        ]
        assert places == pytest.approx([0, 13, 26, 39, 51], abs=4)


@pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning")
@pytest.mark.parametrize(
    ("window", "scene"),
    [
        (SQUARE, Scene(Window.box(0, 2, 0, 1), keep=True)),
        (Window.polygon(shapely.LineString([(0, 0), (9, 9)]).buffer(0.2)), None),
    ],
    ids=["kept points", "a packed strip"],
)
def test_snapshots_show_all_the_points_in_the_samples_window(window, scene):
    sample = ppgd.synthesize(clusters(window), model(snapshots=4), scene=scene)
    assert sample.snapshots.shape == (4, sample.n, 2)
    assert sample.window.contains(sample.snapshots.reshape(-1, 2)).mean() > 0.99


def test_a_large_sample_keeps_the_order_of_its_start(observed):
    schedule = Schedule({"only": {"iterations": 2, "rate": 0.01, "weights": {"descriptor": 1}}})
    scene = Scene(count=12_000)
    start = ppgd.synthesize(observed, Model(None, Schedule({})), scene=scene)
    sample = ppgd.synthesize(observed, Model(Pairs(2, 1), schedule, snapshots=2), scene=scene)
    assert np.array_equal(sample.snapshots[0], start.positions)
    assert np.median(np.abs(sample.positions - start.positions)) < sample.spacing
    assert np.abs(sample.positions[:500].mean(axis=0) - 0.5).max() < 0.05


def test_watching_and_threads_leave_the_sample_as_it_is(observed):
    plain = ppgd.synthesize(observed, model())
    watched = ppgd.synthesize(observed, model(snapshots=3, threads=2), callback=lambda step: None)
    assert plain.snapshots is None
    assert np.array_equal(plain.positions, watched.positions)


def test_an_error_in_a_term_on_another_thread_reaches_the_caller(observed):
    class Failing:
        stochastic, calls = False, 0

        def fit(self, observation, context):
            return self

        def __call__(self, positions, rng):
            self.calls += 1
            return 1 / (self.calls < 4), np.zeros_like(positions)

    schedule = Schedule({"fine": STAGES["fine"]}, terms={"pairs": Failing()})
    with pytest.raises(ZeroDivisionError):
        ppgd.synthesize(observed, Model(WPH(32, 3, 4, 1), schedule, threads=2))


@pytest.mark.parametrize(("budget", "shares"), [(25, [15, 5, 5]), (100, [60, 20, 20]), (1, [1, 0])])
def test_a_budget_is_shared_among_the_stages_that_apply(observed, budget, shares):
    sample = ppgd.synthesize(observed, model(budget=budget))
    assert [stage.iterations for stage in sample.stages] == shares
    assert not sample.notes


def test_a_finish_that_is_not_needed_gets_none_of_the_budget(observed):
    class Idle(Drift):
        def fit(self, survey, canvas, context):
            return None

    schedule = Schedule({"coarse": STAGES["coarse"]}, finish={"idle": Idle()})
    sample = ppgd.synthesize(observed, Model(WPH(32, 3, 4, 1), schedule, budget=12))
    assert [stage.iterations for stage in sample.stages] == [12]


def test_the_stages_seconds_add_up_to_the_samples_time(observed, monkeypatch):
    sampler, ticks = model(variability="process").fit(observed), itertools.count()
    monkeypatch.setattr("time.perf_counter", lambda: next(ticks))
    sample = sampler.sample(0, None)
    assert sum(stage.seconds for stage in sample.stages) == next(ticks) - 1


@pytest.mark.filterwarnings("ignore:The model reconstruction")
@pytest.mark.parametrize("name", ["random_search", "reconstruction"])
def test_other_methods_keep_to_a_budget(observed, name):
    steps = []
    small = ["descriptor.N=32", "descriptor.J=4"] if name == "reconstruction" else []
    sample = ppgd.synthesize(
        observed, ppgd.model(name, "budget=12", "snapshots=3", *small), callback=steps.append
    )
    assert sum(step.iteration > 0 for step in steps) == 12
    assert len(sample.snapshots) == 3


@pytest.mark.parametrize("setting", [{"budget": 0}, {"budget": 2.5}, {"snapshots": -1}, {"snapshots": True}])
def test_a_bad_budget_or_count_of_snapshots_is_named(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))} must be"):
        model(**setting)
