"""What Hydra's manual promises: its grammar, references, flags, completion, callbacks and sweepers."""

import re
from pathlib import Path

import pytest
import yaml

import ppgd
from ppgd import config


def test_one_module_imports_hydra_and_none_of_its_internals():
    texts = {file.name: file.read_text("utf-8") for file in Path(ppgd.__file__).parent.rglob("*.py")}
    users = [name for name, text in texts.items() if re.search(r"^\s*(from|import) hydra\b", text, re.M)]
    assert users == ["_hydra.py"] and "hydra._internal" not in texts["_hydra.py"]


def test_text_that_hydras_grammar_cannot_read_is_plain_text():
    texts = [
        "é.csv",
        "my file (1).csv",
        "a(b",
        "type=a",
        "5000*exp(-3*x)",
        "max(x,y)<1",
        "~/a",
        "it's",
        "a;b\\",
    ]
    composed = config.compose(*(f"+text{number}={text}" for number, text in enumerate(texts)))
    assert [composed[f"text{number}"] for number in range(len(texts))] == texts
    jobs = config.plan(["out=é (a,b),2,${seed}é"], multirun=True).jobs
    assert [job.config["out"] for job in jobs] == ["é (a,b)", 2, "0é"]


def test_a_key_that_something_takes_needs_no_plus():
    composed = config.compose(
        "schedule.stages.blur_1.rate=0.2",
        "schedule.stages.blur_2={noise:0.1}",
        "schedule.keep_hard_core=true",
        "+schedule.tiles=4",
    )
    stages = composed["schedule"]["stages"]
    assert (stages["blur_1"]["rate"], stages["blur_2"]["noise"], stages["blur_2"]["level"]) == (0.2, 0.1, 1)
    assert (composed["schedule"]["keep_hard_core"], composed["schedule"]["tiles"]) == (True, 4)
    config.build_model(composed)


def test_a_config_may_refer_to_hydra():
    out = "out=${hydra:runtime.choices.process}/${hydra:job.name}/${hydra:job.override_dirname}"
    settings = [out, "seed=${hydra:job.num}", "process=thomas,poisson"]
    jobs = config.plan(
        [*settings, "hydra.job.config.override_dirname.exclude_keys=[out,seed]"], multirun=True
    ).jobs
    assert [(job.config["out"], job.config["seed"]) for job in jobs] == [
        ("thomas/ppgd/process=thomas", 0),
        ("poisson/ppgd/process=poisson", 1),
    ]


@pytest.mark.parametrize("setting", ["out=${now:%f}", "hydra.sweep.dir=${now:%f}"])
def test_a_sweep_has_one_time(setting):
    jobs = config.plan([setting, "process=thomas,poisson", "seed=0,1"], multirun=True).jobs
    (out,) = {job.config["out"] for job in jobs}
    assert out.isdecimal()


def test_hydras_folders_stand_in_for_out():
    assert config.compose("hydra.run.dir=run${seed}", "seed=3")["out"] == "run3"
    assert config.compose("hydra.run.dir=a", "out=b")["out"] == "b"
    jobs = config.plan(
        ["hydra.sweep.dir=a", "hydra.sweep.subdir=${hydra.job.num}", "seed=4,5"], multirun=True
    ).jobs
    assert [job.config["out"] for job in jobs] == ["a/0", "a/1"]


def test_a_search_path_adds_groups(tmp_path):
    (tmp_path / "colour").mkdir()
    (tmp_path / "colour" / "red.yaml").write_text("hue: 0")
    assert config.compose(f"hydra.searchpath=[file://{tmp_path}]", "+colour=red")["colour"] == {"hue": 0}


def test_the_flags_print_and_run_nothing(bare_project):
    def printed(*words):
        return yaml.safe_load(bare_project.ok("run", "hydra/launcher=submitit_slurm", *words).out)

    assert printed("--cfg", "hydra")["hydra"]["launcher"]["name"] == "${hydra.job.name}"
    resolved = printed("--cfg", "all", "--resolve")
    assert (resolved["hydra"]["launcher"]["name"], resolved["seed"]) == ("ppgd", 0)
    assert printed("descriptor.J=3", "--cfg", "job", "-p", "descriptor")["J"] == 3
    report = bare_project.ok(*bare_project.quick, "seed=0,1", "--info").out
    assert "experiment: quick" in report and "BatchLauncher" in report
    assert "submitit_slurm" in bare_project.ok("run", "--hydra-help").out
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("ppgd re", ["rerun", "reproduce"]),
        ("ppgd run -m seed=range(3) process=tho", ["process=thomas"]),
        ("ppgd run process=thomas process.sig", ["process.sigma="]),
        ("ppgd synth my.csv --window 0,1,0,1 model=ref", ["model=refined"]),
        ("ppgd run experiment=wph", ["experiment=wph_size"]),
        ("ppgd stats ", []),
    ],
)
def test_the_tab_key_completes(bare_project, monkeypatch, line, offered):
    monkeypatch.setenv("COMP_LINE", line)
    assert bare_project.ok("run", "-sc", "query=bash").out.split() == offered


def test_a_swept_model_does_without_the_keys_that_it_has_no_use_for():
    jobs = config.plan(["descriptor.N=32,64", "model=ergodic,uniform"], multirun=True).jobs
    assert [(job.changed, job.swept) for job in jobs] == [
        ({"descriptor.N": 32, "model": "ergodic"}, ("descriptor.N", "model")),
        ({"model": "uniform"}, ("model",)),
        ({"descriptor.N": 64, "model": "ergodic"}, ("descriptor.N", "model")),
    ]
    with pytest.raises(ppgd.InputError, match="Did you mean N"):
        config.plan(["descriptor.n=32", "model=ergodic,uniform"], multirun=True)
    with pytest.raises(ppgd.InputError, match="uses no descriptor"):
        config.compose("descriptor.N=32", "model=uniform")


def test_another_primary_config_is_pointed_to_experiments(bare_project, capsys):
    with pytest.raises(SystemExit, match="2"):
        bare_project.call("run", "--config-name", "mine")
    assert "experiment=NAME" in capsys.readouterr().err


def test_jitter_is_applied_once_however_it_is_asked_for():
    observed = ppgd.process("poisson", "process.intensity=80").sample(
        ppgd.Window.unit_torus(), ppgd.core.stream(0, "observation")
    )
    short, both = (
        ppgd.synthesize(observed, ppgd.model("ergodic", "descriptor.N=32", "budget=4", *settings)).positions
        for settings in (
            ["schedule.jitter=0.5"],
            ["schedule.jitter=0.5", "schedule/finish=jitter", "schedule.finish.jitter.size=0.5"],
        )
    )
    assert (short == both).all()
