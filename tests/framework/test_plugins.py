import shutil
from pathlib import Path

import numpy as np
import pytest

import ppgd
from ppgd.runs import RunFolder

DOCS = Path(__file__).parents[2] / "docs"
ONE = (
    "run",
    "--config-dir",
    "mine",
    "process=orchard",
    "descriptor=waves",
    "evaluator=crowding",
    "samples=1",
)
pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def module(project):
    return (
        shutil.copytree(DOCS / "example", Path("mine"), ignore=shutil.ignore_patterns("__*")) / "orchard.py"
    )


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.slow
def test_the_example_in_the_docs(project):
    command = "ppgd run --config-dir docs/example experiment=orchards workers=2"
    assert command in (DOCS / "extending.md").read_text()
    result = project.spawn(*(DOCS.parent / word if "/" in word else word for word in command.split()[1:]))
    assert result.status == 0, result.err
    ratios = {
        run.data.params["descriptor.highest"]: run.data.metrics["crowding/ratio"] for run in project.tracked()
    }
    assert ratios["4"] < 0.85 < ratios["10"]


def test_the_gradient_of_the_example(project, module):
    rng, window = np.random.default_rng(0), ppgd.Window.unit_torus()
    observed = ppgd.process("orchard", config_dirs=["mine"]).sample(window, rng)
    energy = ppgd.model("ergodic", "descriptor=waves", config_dirs=["mine"]).descriptor.fit(observed, None)
    start, step = window.uniform(100, rng), 1e-7 * rng.normal(size=(100, 2))
    difference = (energy(start + step, rng)[0] - energy(start - step, rng)[0]) / 2
    assert difference == pytest.approx(np.vdot(energy(start, rng)[1], step), rel=1e-5)


def test_each_folder_gives_its_own_module_of_a_name(project, module):
    shutil.copytree("mine", "other")
    edit(Path("other/orchard.py"), "class Orchard:", "class Orchard:\n    is_other = True")
    found = [ppgd.process("orchard", config_dirs=[folder]) for folder in ("mine", "other", "mine")]
    assert [hasattr(each, "is_other") for each in found] == [False, True, False]


def test_the_id_follows_a_plugin_and_what_it_imports(project, module):
    Path("mine/helper.py").write_text("A = 1\n")
    Path("mine/unrelated.py").write_text("A = 1\n")
    edit(module, "import ppgd\n", "import ppgd\nfrom helper import A\n")
    counts = []
    for changed in ("unrelated", "unrelated", "helper", "orchard"):
        with Path(f"mine/{changed}.py").open("a") as file:
            file.write("# changed\n")
        project.ok(*ONE, "samples=0")
        counts.append(len(project.runs()))
    assert counts == [1, 1, 2, 3]
    assert [path.name for path in project.runs()[0].files("plugins/*.py")] == ["helper.py", "orchard.py"]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("def sample(", "def draw(", "needs a method sample(window, rng)"),
        ("def sample(self, window, rng)", "def sample(self, window)", "but has sample(window)"),
        ("ppgd.PointPattern(positions[window.contains(positions)], window)", "positions", "not ndarray"),
        ("def compare(", "def contrast(", "evaluator.crowding (Crowding) needs a method compare"),
        ("def fit(", "def train(", "fit("),
        ("(slopes * gap) @ self.wavevectors", "gap", "gradient"),
        ("import ppgd\n", "import ppgd, absent\n", "No module named 'absent'"),
        ("class Orchard:", "class Orchard", "SyntaxError"),
        ("    rows: int\n", "    columns: int\n", "process has no key 'rows'"),
    ],
)
def test_a_plugin_that_breaks_its_contract_is_told_how(project, module, old, new, told):
    edit(module, old, new)
    result = project.call(*ONE)
    assert result.status == 2
    assert told in result.err


def test_a_bug_in_a_process_fails_its_job_alone(project, module):
    edit(module, "        cells +=", "        assert self.rows != 7\n        cells +=")
    assert project.call(*ONE, "samples=0", "-m", "process.rows=7,8").status == 1
    (failed,) = (run for run in project.runs() if run.status == "failed")
    assert "assert self.rows != 7" in (failed.path / "error.txt").read_text()
    assert project.statuses() == ["FAILED", "FINISHED"]


def test_a_non_finite_energy_fails_the_run_and_yields_no_sample(project, module):
    edit(
        module,
        "        return 0.5 * gap",
        "        self.calls += 1\n        return (0.5 if self.calls < 9 else np.nan) * gap",
    )
    edit(module, "    stochastic = False\n", "    stochastic = False\n    calls = 0\n")
    result = project.call(*ONE, "out=run")
    assert result.status == 1 and "finite" in result.err
    assert (RunFolder("run").status, RunFolder("run").samples()) == ("failed", [])
    assert project.statuses() == ["FAILED"]


@pytest.mark.parametrize("name", ["process/voronoi", "experiment/demo"])
def test_a_file_with_the_name_of_a_shipped_one_is_refused(project, module, name):
    Path(f"mine/{name}.yaml").write_text("{}")
    result = project.call(*ONE)
    assert result.status == 2 and "Rename it" in result.err


def test_a_malformed_yaml_file_is_named(project, module):
    Path("mine/process/orchard.yaml").write_text("rows: [1\n")
    result = project.call(*ONE)
    assert result.status == 2 and "orchard.yaml" in result.err
