"""ppgd works with the lowest stated version of each dependency and extra. This test installs them."""

import os
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
BORROWED = {"torch"}
"""Left at the tests' own version: on Linux, PyPI's builds bring several gigabytes of CUDA libraries."""


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    stated = [*project["dependencies"]]
    for extra in Requirement(extras["all"][0]).extras:
        stated += extras[extra]
    pins = []
    for requirement in map(Requirement, stated):
        (lowest,) = (each.version for each in requirement.specifier if each.operator == ">=")
        if requirement.name not in BORROWED:
            pins.append(f"{requirement.name}=={lowest}")
    return pins


def test_every_dependency_states_its_lowest_version():
    assert {"numpy", "pyogrio", "sqlalchemy"} <= {pin.partition("==")[0] for pin in lowest_versions()}


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the lowest versions go with the lowest Python")
def test_the_main_jobs_run_on_the_lowest_stated_versions(tmp_path):
    home = tmp_path / "venv"
    venv.create(home)
    # Behind what is installed here stands the tests' own environment, with torch and pip.
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    # numba's cache is kept apart from the checkout's, which another version wrote.
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "numba")}

    def python(*words):
        command = [home / "bin/python", "-m", *words]
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        # These failures cost only a warning.
        for excuse in ("failed;", "could not be drawn", "ppgd sync"):
            assert excuse not in result.stderr, result.stderr

    wheels = "--only-binary=numpy,scipy,pyyaml,h5py,pyogrio,pyproj,rasterio"
    python("pip", "install", "--quiet", "--no-compile", wheels, *lowest_versions())
    python("pytest", "-q", "-p", "no:cacheprovider", ROOT / "tests/io")
    small = ("process=thomas", "process.intensity=300", "samples=2", "descriptor.N=32")
    python("ppgd", "run", *small, "model=refined", "out=run")
    python("ppgd", "run", *small, "-m", "model=ergodic,fourier_wph", "seed=0,1", "evaluator=spectrum")
    observed = ("run/observed.csv", "--window", "run/window.json")
    python("ppgd", "stats", *observed)
    python("ppgd", "synth", *observed, "--model", "uniform", "-n", "19", "evaluator=none", "--out", "null")
    python("ppgd", "test", "null", "--statistic", "L")
    python("ppgd", "export", "run", "samples.xlsx")
    python("ppgd", "sync")
