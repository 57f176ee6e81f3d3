"""The tutorials' commands run as printed, and give what the pages say."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).resolve().parents[2] / "docs"
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL))


def run(command, folder):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def follow(script, tmp_path):
    shutil.copytree(DOCS / "woodland", tmp_path / "docs/woodland")
    return run(["bash", "-ec", script], tmp_path)


def test_from_a_csv_file_to_the_report(tmp_path):
    said = follow(blocks("tutorial.md", "sh"), tmp_path)
    folder = tmp_path / "outputs/tutorial"
    for line in blocks("tutorial.md", "text").splitlines():
        assert line in said + (folder / "trees.csv").read_text()
    assert (folder / "woodland/report.html").stat().st_size > 10_000
    header, *rows = (folder / "samples.csv").read_text().splitlines()
    assert (header, len(rows)) == ("sample,x,y,species,dbh", 2 * 502)

    run([sys.executable, "-c", blocks("tutorial.md", "python")], folder)
    assert (folder / "sample.csv").read_bytes() == (folder / "woodland/samples/00000.csv").read_bytes()


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    start = tmp_path_factory.mktemp("null-models")
    return start / "outputs/null-models", follow(blocks("null-models.md", "sh"), start)


def test_from_a_csv_file_to_a_p_value(tested):
    folder, said = tested
    for line in blocks("null-models.md", "text").splitlines():
        assert line.removesuffix("...") in said or line.startswith("python -m benchmarks")
    assert (
        run([sys.executable, "-c", blocks("null-models.md", "python")], folder)
        .splitlines()[0]
        .endswith("False")
    )


def test_r_finds_the_same_p_value(tested):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "find.package('spatstat')"]).returncode
    ):
        pytest.skip("R with spatstat is absent")
    folder, _ = tested
    (folder / "tutorial.R").write_text(blocks("null-models.md", "r") + 'cat("mean", mean(wet[-1]), "\\n")\n')
    said = run(["Rscript", "tutorial.R"], folder)
    assert f"p = {json.loads((folder / 'alders/tests/habitat-soil.json').read_text())['p_value']} " in said
    ours = float((folder / "alders/tests/habitat-soil.csv").read_text().splitlines()[1].split(",")[2])
    assert float(re.search(r"mean (\S+)", said)[1]) == pytest.approx(ours, abs=1e-6)
