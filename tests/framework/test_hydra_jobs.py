"""Hydra's callbacks, environment, batches and sweepers, around real runs."""

import json
import os
from pathlib import Path

import pytest
import yaml

LAB_MODULE = """
import json, os
from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from faulty import Instant
from ppgd.core import InputError


def note(*words):
    with open("events", "a") as file:
        print(json.dumps(words), file=file)


class Diary(Callback):
    def on_run_start(self, config, **_):
        note("run", config.seed)

    def on_run_end(self, config, job_return, **_):
        note("run ended", job_return.return_value)

    def on_multirun_start(self, config, **_):
        note("sweep")

    def on_multirun_end(self, config, **_):
        note("sweep ended")

    def on_job_start(self, config, **_):
        note("job", config.hydra.job.num, config.seed, os.environ.get("COLOUR"))

    def on_job_end(self, config, job_return, **_):
        is_filled = os.path.exists(os.path.join(config.hydra.runtime.output_dir, "run.json"))
        note("job ended", job_return.status.name, is_filled)


class Bowl:
    def __init__(self, x):
        if x > 0.9:
            raise InputError("x must be at most 0.9.")
        self.x = x

    def summarise(self, pattern):
        return {}

    def compare(self, summaries):
        return {"height": (self.x - 0.3) ** 2}
"""
DIARY = "+hydra.callbacks.diary._target_=watching.Diary"
BOWL = ("+evaluator.bowl={_target_:watching.Bowl,x:0}", "samples=1")


@pytest.fixture
def run(bare_project, undrawn):
    Path("lab").mkdir()
    Path("lab/watching.py").write_text(LAB_MODULE)
    return lambda *words: bare_project.call(*bare_project.quick, "-cd", "lab", "tracking=none", *words)


def events():
    return [json.loads(line) for line in Path("events").read_text().splitlines()]


def test_a_run_lies_between_its_callbacks_and_returns_its_objective(run):
    assert run(DIARY, "seed=4", "objective=samples").status == 0
    assert events() == [["run", 4], ["job", 0, 4, None], ["job ended", "COMPLETED", True], ["run ended", 2]]


@pytest.mark.parametrize("launch", ["workers=1", pytest.param("workers=2", marks=pytest.mark.slow)])
def test_each_job_of_a_sweep_has_its_callbacks_and_its_environment(run, launch):
    variables = "hydra.job.env_set.COLOUR=red${seed}", "+hydra.job.env_set.FAULT=raise@6/0"
    assert run(DIARY, "-m", "seed=5,6", *variables, launch).status == 1
    first, *between, last = events()
    assert (first, last) == (["sweep"], ["sweep ended"])
    assert sorted(between) == [
        ["job", 0, 5, "red5"],
        ["job", 1, 6, "red6"],
        ["job ended", "COMPLETED", True],
        ["job ended", "FAILED", True],
    ]
    assert "COLOUR" not in os.environ


def test_a_grid_runs_in_batches_once_all_of_it_is_checked(run, bare_project):
    batches = "-m", "hydra.sweeper.max_batch_size=2"
    assert run(*batches, "samples=1,2,-1").status == 2
    assert not Path("outputs").exists()
    result = run(*batches, "seed=0,1,2")
    assert len(bare_project.runs()) == 3
    assert "2 jobs" in result.err and "3 jobs" not in result.err


def test_hydra_can_log_and_save_into_the_runs_folder(run):
    assert run("out=here", "hydra.output_subdir=.hydra").status == 0
    assert "out=here" in yaml.safe_load(Path("here/.hydra/overrides.yaml").read_text())


@pytest.fixture
def search(run):
    pytest.importorskip("optuna")
    sweeper = "hydra/sweeper=optuna", "hydra.sweeper.sampler.seed=1", "hydra.sweeper.n_trials=6"
    return lambda *words: run("-m", *BOWL, *sweeper, "out=found", *words)


def test_a_search_returns_the_objective_to_its_sweeper_and_resumes(search, bare_project):
    words = "objective=bowl/height", "evaluator.bowl.x=interval(0,0.9)"
    assert search(*words).status == 0
    runs = bare_project.runs("found")
    tried = [each.config["evaluator"]["bowl"]["x"] for each in runs]
    best = min(tried, key=lambda x: abs(x - 0.3))
    found = yaml.safe_load(Path("found/optimization_results.yaml").read_text())
    assert (len(tried), found["best_params"]) == (6, {"evaluator.bowl.x": best})
    assert found["best_value"] == pytest.approx((best - 0.3) ** 2)
    assert len({each.record["sweep"] for each in runs}) == 1
    assert [list(each.record["swept"]) for each in runs] == [["evaluator.bowl.x"]] * 6
    before = bare_project.stamps("found", "*/samples/*")
    assert search(*words).status == 0
    assert bare_project.stamps("found", "*/samples/*") == before != {}


def test_a_refused_trial_fails_alone(search, bare_project):
    with pytest.warns(UserWarning, match="were refused.*at most 0.9"):
        result = search("objective=bowl/height", "evaluator.bowl.x=0.5,2", "hydra.sweeper.max_failure_rate=1")
    assert (result.status, len(bare_project.runs("found"))) == (0, 1)


def test_a_search_that_stops_early_fails_and_leaves_no_earlier_winner(search):
    Path("found").mkdir()
    Path("found/optimization_results.yaml").write_text("best_value: 0")
    result = search("objective=bowl/height", "evaluator.bowl.x=0.5,2", "hydra.sweeper.n_jobs=6")
    assert result.status == 1 and "stopped early" in result.err and "at most 0.9" in result.err
    assert not Path("found/optimization_results.yaml").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("objective=bowl/heigth evaluator.bowl.x=0.1,0.2", "Did you mean bowl/height?"),
        ("objective=bowl/height evaluator.bowl.x=interval(1,2)", "at most 0.9"),
        ("objective=bowl/height evaluator.bowl.y=interval(0,1)", "no key 'y'"),
        ("objective=3 seed=0,1", "a metric's name"),
        ("seed=0,1 hydra.sweeper.direction=sideways", "sweeper cannot start"),
    ],
)
def test_a_search_that_cannot_work_says_why(search, words, message):
    result = search(*words.split())
    assert result.status == 2 and message in result.err.splitlines()[-1]


def test_a_search_with_a_storage_resumes(search, bare_project):
    optuna = pytest.importorskip("optuna")
    words = (
        "objective=bowl/height",
        "evaluator.bowl.x=interval(0,0.9)",
        "hydra.sweeper.storage=sqlite:///s.db",
    )
    assert search(*words, "hydra.sweeper.n_trials=2").status == 0
    (summary,) = optuna.get_all_study_summaries("sqlite:///s.db")
    study = optuna.load_study(summary.study_name, "sqlite:///s.db")
    study.ask().suggest_float("evaluator.bowl.x", 0, 0.9)  # As a kill leaves it.
    for _ in range(2):
        result = search(*words, "hydra.sweeper.n_trials=4")
        assert result.status == 0 and "4 of 4 finished" in result.out
        study = optuna.load_study(summary.study_name, "sqlite:///s.db")
        assert [trial.state.name for trial in study.trials] == ["COMPLETE"] * 4
        assert len(bare_project.runs("found")) == 4
