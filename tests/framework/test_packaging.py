"""ppgd installed outside the checkout. Its dependencies are borrowed from the tests' own environment."""

import json
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def call(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)  # By way of the sdist.
    return next(folder.glob("ppgd-*.whl"))


def test_the_wheel_holds_every_config_and_experiment(wheel):
    files = [*ROOT.glob("conf/**/*.yaml"), *ROOT.glob("experiments/**/*.yaml")]
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {f"ppgd/{file.relative_to(ROOT).as_posix()}" for file in files} <= names
    assert {name.split("/")[0].split("-")[0] for name in names} == {"ppgd", "hydra_plugins"}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_ppgd_runs_the_main_job_and_the_experiments(bare_project, tmp_path, wheel, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    home = tmp_path / "venv"
    venv.create(home)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, ppgd = home / "bin/python", home / "bin/ppgd"
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *offline, wheel if source == "wheel" else f"git+{ROOT.as_uri()}")
    assert call(python, "-c", "import ppgd; print(ppgd.__file__)").startswith(str(home))

    small = ("descriptor.N=32", "evaluator=none")
    call(ppgd, "run", "experiment=demo", "samples=0", "out=demo")
    call(ppgd, "synth", "demo/observed.csv", "--window=0,1,0,1", "--periodic", "-n1", *small, "--out=synth")
    assert Path("synth/samples/00000.csv").exists() and Path("synth/figures/patterns.png").exists()
    if source == "git":
        assert len(json.loads(Path("synth/run.json").read_text())["commit"]) == 40
    table = call(ppgd, "run", "experiment=schedules", "seed=0", "samples=1", "workers=2", *small)
    assert "3 of 3 finished" in table
    assert bare_project.statuses() == ["FINISHED"] * 5
    for file in packages.glob("ppgd/experiments/*.yaml"):
        assert "seed:" in call(ppgd, "run", f"experiment={file.stem}", "--cfg", "job")
