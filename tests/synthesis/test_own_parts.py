"""A user's descriptor, start, optimiser and finish, and samples from the torch definitions alone."""

import numpy as np
import pytest
import torch
from scipy.spatial import cKDTree

import ppgd
from ppgd import InputError, Model, PointPattern, Scene, Window
from ppgd.descriptors import Energy
from ppgd.evaluation import fidelity_statistics, uniform_gaps
from ppgd.synthesis import Finish, Optimiser, Schedule, Start, UniformStart

SQUARE = Window.box(0, 1, 0, 1)


@pytest.fixture(scope="module")
def observed():
    process = ppgd.process("thomas", "process.intensity=200", "process.cluster_size=5")
    return process.sample(SQUARE, np.random.default_rng(0))


class Crowding:
    def statistics(self, positions, window):
        squares = torch.pdist(positions).square()
        return torch.stack([torch.exp(-squares / width**2).sum() for width in (0.02, 0.05)]) / len(positions)


def descent(descriptor, **parts):
    return Model(descriptor, Schedule({"only": {"iterations": 60, "weights": {"descriptor": 1}}}, **parts))


def crowding(pattern):
    return Crowding().statistics(torch.tensor(pattern.positions), pattern.window).numpy()


@pytest.mark.parametrize("scene", [Scene(), Scene(Window.box(0, 2, 0, 1), keep=True)])
def test_one_torch_method_is_a_descriptor_in_any_scene(observed, scene):
    sample = ppgd.synthesize(observed, descent(Crowding()), scene=scene)
    assert crowding(sample) == pytest.approx(crowding(observed), rel=0.01)


def test_its_energy_is_the_squared_gap_over_the_squared_norm(observed):
    class Fixed(Start):
        def draw(self, canvas, rng):
            return canvas.window.uniform(canvas.count, np.random.default_rng(5))

    start = PointPattern(SQUARE.uniform(observed.n, np.random.default_rng(5)), SQUARE)
    gap = np.square(crowding(start) - crowding(observed)).sum() / np.square(crowding(observed)).sum()
    assert ppgd.synthesize(observed, descent(Crowding(), start=Fixed())).stages[0].first == pytest.approx(gap)


def test_statistics_may_take_each_stages_context_and_sit_one_out(observed):
    seen = set()

    class Staged(Crowding):
        def statistics(self, positions, window, context):
            seen.add((context.level, context.blur, round(context.side, 9), context.rng.random()))
            return None if context.level == 3 else super().statistics(positions, window)

    grids = {"a": (3, 1), "b": (1, 2), "c": (0, 0.5)}
    stages = {
        name: {"iterations": 3, "level": level, "blur": blur, "weights": {"descriptor": 1}}
        for name, (level, blur) in grids.items()
    }
    sample = ppgd.synthesize(observed, Model(Staged(), Schedule(stages)), scene=Scene(Window.box(0, 2, 0, 1)))
    assert [stage.name for stage in sample.stages] == ["b", "c"]
    assert sorted(each[:3] for each in seen) == [(0, 0.5, 1), (1, 2, 1), (3, 1, 1)]


def test_a_third_argument_of_the_plug_ins_own_is_left_alone(observed):
    class Scaled(Crowding):
        def statistics(self, positions, window, factor=2):
            return factor * super().statistics(positions, window)

    class Short:
        def statistics(self, positions):
            raise AssertionError

    assert ppgd.synthesize(observed, descent(Scaled())).stages[0].last < 1e-4
    with pytest.raises(InputError, match=r"Short needs a method statistics\(positions, window\)"):
        descent(Short()).fit(observed)


def test_a_stage_or_finish_is_left_out_unless_the_start_lacks_what_it_forms(observed):
    class Clustered(UniformStart):
        lacks = frozenset({"shapes"})

    class Gather(Finish):
        forms = "clusters"

    stages = {
        name: {"iterations": 2, "forms": name, "weights": {"descriptor": 1}}
        for name in ("clusters", "shapes")
    }
    schedule = Schedule(stages, Clustered(), finish={"gather": Gather()})
    sample = ppgd.synthesize(observed, Model(Crowding(), schedule, budget=7))
    assert [(stage.name, stage.iterations) for stage in sample.stages] == [("shapes", 7)]


@pytest.mark.parametrize(("forms", "stages"), [(None, []), ("clusters", ["spare"])])
def test_a_stage_may_stand_in_for_a_finish_that_does_not_run(observed, forms, stages):
    class Clustered(UniformStart):
        lacks = frozenset({"shapes"})

    class Stay(Finish):
        def apply(self, positions, canvas, rng):
            return positions

    Stay.forms = forms
    spare = {"iterations": 2, "unless": "stay", "weights": {"descriptor": 1}}
    schedule = Schedule({"spare": spare}, Clustered(), finish={"stay": Stay()})
    assert [each.name for each in ppgd.synthesize(observed, Model(Crowding(), schedule)).stages] == stages


@pytest.mark.parametrize(("variability", "counts"), [("process", 1), ("bootstrap", 3)])
def test_each_sample_may_have_targets_of_its_own(observed, variability, counts):
    model = ppgd.model("ergodic", "descriptor=pairs", "budget=40", f"variability={variability}")
    samples = list(model.fit(observed).draw(3))
    fixed = ppgd.model("ergodic", "descriptor=pairs", "budget=40", "variability=none").fit(observed).draw(3)
    assert len({sample.n for sample in samples}) == counts
    assert np.std([crowding(each)[1] for each in samples]) > 3 * np.std([crowding(each)[1] for each in fixed])


def test_an_optimiser_and_a_finish_of_ones_own(observed):
    class Still(Optimiser):
        def descend(self, objective, positions):
            objective(positions)
            objective.record()
            return positions, ["iterations"]

    class Snap(Finish):
        def apply(self, positions, canvas, rng):
            return positions.round(1)

    sample = ppgd.synthesize(observed, descent(Crowding(), optimiser=Still(), finish={"snap": Snap()}))
    assert sample.stages[0].first == sample.stages[0].last
    assert np.array_equal(sample.positions, sample.positions.round(1))


def test_a_descriptor_with_its_own_gradient_takes_no_other_scene(observed):
    class Released:
        def fit(self, observation, context):
            raise AssertionError

    with pytest.raises(InputError, match=r"Released has fit.*only redraw"):
        descent(Released()).check(observed, Scene(count=50))


def test_a_statistic_without_a_gradient_is_named(observed):
    class Counts:
        def statistics(self, positions, window):
            return (positions.detach() > 0.5).sum(0)

    with pytest.raises(InputError, match=r"Counts\.statistics must return a torch tensor"):
        descent(Counts()).fit(observed)


def test_refined_runs_on_the_definitions_alone(observed, monkeypatch):
    sampler = ppgd.model("refined", "device=torch_cpu", "variability=none").fit(observed)
    kinds = [Energy]
    for kind in kinds:
        kinds += kind.__subclasses__()
        monkeypatch.setattr(kind, "for_sample", None)
    samples = list(map(fidelity_statistics, sampler.draw(2)))
    uniform = list(map(fidelity_statistics, ppgd.model("uniform").fit(observed).draw(3)))
    assert max(uniform_gaps(fidelity_statistics(observed), samples, uniform).values()) < 0.3


def test_a_sample_too_large_for_torchs_memory_is_refused(observed, monkeypatch):
    monkeypatch.setattr("ppgd.synthesis._devices._CPU_BYTES", 2**20)
    with pytest.raises(InputError, match=r"Lower descriptor\.N"):
        ppgd.model("ergodic", "device=torch_cpu").fit(observed)


def test_a_hard_core_that_cannot_be_kept_is_reported(monkeypatch):
    monkeypatch.setattr("ppgd.synthesis._finishes._MOST_ROUNDS", 3)
    lattice = PointPattern((np.indices((12, 12)).reshape(2, -1).T + 0.5) / 12, SQUARE)
    with pytest.warns(ppgd.PpgdWarning, match="hard core of .* could not be kept"):
        sample = ppgd.synthesize(lattice, Model(None, Schedule({}, keep_hard_core=True)))
    assert cKDTree(sample.positions).query(sample.positions, 2)[0][:, 1].min() < 1 / 12
