from pathlib import Path

import pytest
import yaml

import ppgd
from ppgd import config

ROOT = Path(__file__).parents[2]
EXPERIMENTS = ROOT / "experiments"
GROUP_FILES = sorted(
    path.relative_to(ROOT / "conf").with_suffix("") for path in ROOT.glob("conf/*/**/*.yaml")
)


def build_all(job):
    job.check()
    return job.model, job.evaluators, job.tracker, job.source


@pytest.mark.parametrize("file", GROUP_FILES, ids=str)
def test_every_group_file_composes_and_builds(file):
    group, name = file.parent.as_posix(), file.name
    text = (ROOT / "conf" / f"{file}.yaml").read_text()
    if "/" in group:
        # A part of another config: it composes wherever it is put.
        missing = [f"part.{key}=x" for key, value in (yaml.safe_load(text) or {}).items() if value == "???"]
        assert config.compose(f"+{group}@part={name}", *missing)["part"]
        return
    overrides = [f"{group}={name}", *(["process.path=x.csv"] if name == "file" else [])]
    (job,) = config.plan(overrides).jobs
    assert job.choices[group] == name
    build_all(job)


@pytest.mark.parametrize("file", sorted(EXPERIMENTS.rglob("[!_]*.yaml")), ids=lambda path: path.stem)
def test_every_experiment_composes_and_builds(file):
    jobs = config.plan([f"experiment={file.relative_to(EXPERIMENTS).with_suffix('').as_posix()}"]).jobs
    assert len({str(job.config) for job in jobs}) == len(jobs) > 0
    for job in jobs:
        build_all(job)


@pytest.mark.parametrize("file", sorted(ROOT.glob("conf/model/*.yaml")), ids=lambda path: path.stem)
def test_a_model_file_only_chooses(file):
    assert yaml.safe_load(file.read_text()).keys() - {"variability"} == {"defaults"}


def test_the_demo_takes_its_descriptor_and_schedule_from_its_model():
    demo, refined = config.compose("experiment=demo"), config.compose("model=refined")
    assert (demo["descriptor"], demo["schedule"]) == (refined["descriptor"], refined["schedule"])


def test_a_sweep_is_the_product_of_its_values_and_the_command_line_wins():
    jobs = config.plan(["+experiment=wph_size", "descriptor.J=3", "seed=range(2)"]).jobs
    grid = [(job.config["descriptor"], job.config["seed"]) for job in jobs]
    assert [(each["J"], each["L"], each["delta_j"], seed) for each, seed in grid] == [
        (3, angles, gap, seed) for angles in (4, 8) for gap in (0, 1, 2) for seed in (0, 1)
    ]
    assert {job.swept for job in jobs} == {("descriptor.L", "descriptor.delta_j", "seed")}


def test_experiments_can_be_swept_each_with_its_own_grid():
    sizes = [len(config.plan([f"experiment={name}"]).jobs) for name in ("demo", "schedules")]
    assert len(config.plan(["experiment=demo,schedules"], multirun=True).jobs) == sum(sizes)


def test_composing_agrees_with_hydra():
    import hydra
    from omegaconf import OmegaConf

    overrides = [
        "process=thomas",
        "model=refined",
        "schedule=paper",
        "descriptor.J=3",
        "+a=${seed}",
        "seed=7",
    ]
    with hydra.initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        config.compose()  # It registers ppgd's resolver, and works inside someone else's Hydra.
        expected = OmegaConf.to_container(hydra.compose("config", overrides), resolve=True)
        assert config.compose(*overrides) == expected


def test_instantiating_agrees_with_hydra():
    from hydra.utils import instantiate as by_hydra

    fraction = {"_target_": "fractions.Fraction", "_args_": [1], "denominator": 3}
    node = {
        "listed": [fraction, {"plain": 1}],
        "nested": {"_target_": "builtins.dict", "inner": fraction},
        "kept": {"_target_": "builtins.dict", "_recursive_": False, "inner": fraction},
    }

    def built(node):
        return config.build_model(config.compose("model=uniform") | {"descriptor": node}).descriptor

    assert built(node) == by_hydra(node, _convert_="all")
    assert built(fraction | {"_partial_": True})() == by_hydra(fraction)


def test_a_value_of_another_kind_replaces_the_old_one():
    start = "+a={_target_:x,b:1}"
    assert config.compose(start, "a=[1,2]")["a"] == [1, 2]
    assert config.compose(start, "a={_target_:y,c:2}")["a"] == {"_target_": "y", "c": 2}
    assert config.compose(start, "a={b:2}")["a"] == {"_target_": "x", "b": 2}


def test_the_library_works_in_three_lines():
    observed = ppgd.process("poisson", "process.intensity=80").sample(
        ppgd.Window.unit_torus(), ppgd.core.stream(0, "observation")
    )
    assert ppgd.synthesize(observed, ppgd.model("ergodic", "descriptor.N=32"), seed=0).n == observed.n


BAD = {
    "sead=1": "Did you mean seed?",
    "descriptor.j=3": "Did you mean J?",
    "+descriptor.angles=3": "descriptor has no key 'angles'",
    "process=vornoi": "Did you mean voronoi?",
    "model=best": "ergodic",
    "experiment=nope": "wph_size",
    "descriptor.J=9": "6",
    "descriptor.J=many": "auto, wide, full",
    "evaluator.fidelity.uniform=0": "evaluator.fidelity.uniform must be at least 2",
    "+schedule.terms=3": "schedule.terms must be a mapping",
    "samples=-1": "samples must be at least 0",
    "samples=2.5": "whole number",
    "seed=-1": "seed",
    "workers=0": "workers",
    "device=abacus": "device",
    "seed=1,2": "-m",
    "-m seed=range(1000000000)": "at most 10,000",
    "-m seed=interval(0,1)": "list of values",
    "-m descriptor.J=3,9": "descriptor.J=9; no job was started",
    "process=file": "process.path needs a value",
    "process=file process.path=absent.csv": "absent.csv",
    "process=poisson process.intensity=2": "at least 10 points",
    "process.window=[0,1,1,0]": "window",
    "points.csv": "key=value",
    "out=[a(b": "A list looks like",
    "out='a": "ends with the quote",
    "out=é,": "missing beside a comma",
    "out=a${b": "write \\${",
    "seed=range(1,2,3,4)": "range(start,stop)",
    "seed=rnage(3)": "whole number",
    "schedule.stages.blurr_1.rate=1": "Did you mean blur_1?",
    "schedule.stages.blur_1.rat=1": "rate",
    "schedule.stages.blur_1.weights.pears=1": "descriptor",
    "hydra.job.chdir=true": "must stay false",
    "hydra.job.env_copy=[NO_SUCH_VARIABLE]": "not in the environment",
    "+hydra.callbacks.a._target_=absent.Callback": "absent",
    "-m seed=0,1 hydra.sweeper.max_batch_size=0": "at least 1",
    "out=${hydra:runtime.output_dir}": "out=DIR",
    "--resolve": "--cfg",
    "seed=${nothing}": "nothing",
    "process=voronoi process/field=cascade": "no place for a process/field",
    "~seed": "seed",
    "~process": "_target_",
    "schedule=null": "schedule",
    "tracking.uri=.": "folder",
    "--config-dir absent": "not a folder",
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_config_gets_one_message_before_any_work(bare_project, words):
    status, out, err = bare_project.call("run", *words.split())
    assert (status, out) == (2, "")
    assert err.count("\n") == 1
    assert BAD[words] in err
    assert list(Path().iterdir()) == []
