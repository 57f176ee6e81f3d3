"""The commands of the ecologist's and the biologist's pages run as printed, and give what the pages say."""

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


def follow(page, folder):
    """Fetch the files that the page links to, and run its commands. Returns what its Python prints."""
    for name in re.findall(r"\]\(([\w/]+\.(?:csv|asc|py))\)", (DOCS / page).read_text("utf-8")):
        shutil.copy(DOCS / name, folder)
    said = run(["bash", "-ec", blocks(page, "sh")], folder)
    for line in blocks(page, "text").splitlines():
        assert line.removesuffix("...") in said
    return run([sys.executable, "-c", blocks(page, "python")], folder)


def test_from_a_plot_and_a_soil_map_to_a_p_value(tmp_path):
    assert "the null model is not rejected" in follow("ecologist.md", tmp_path)
    assert (tmp_path / "outputs/test/trees/habitat-soil-species-alder.pdf").stat().st_size > 10_000
    assert (tmp_path / "woodland/report.html").stat().st_size > 10_000
    header, *rows = (tmp_path / "samples.csv").read_text().splitlines()
    assert (header, {row.split(",")[0] for row in rows}) == ("sample,x,y,species,dbh", {"0", "1"})


def test_from_a_table_of_images_to_the_groups_p_value(tmp_path):
    assert "the groups differ" in follow("biologist.md", tmp_path)
    assert (tmp_path / "all/heat_map.pdf").stat().st_size > 10_000


def test_r_finds_the_same_p_value(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "find.package('spatstat')"]).returncode
    ):
        pytest.skip("R with spatstat is absent")
    shutil.copytree(DOCS / "woodland", tmp_path, dirs_exist_ok=True)
    run(["bash", "-ec", blocks("null-models.md", "sh")], tmp_path)
    (tmp_path / "page.R").write_text(blocks("null-models.md", "r") + 'cat("mean", mean(wet[-1]), "\\n")\n')
    said = run(["Rscript", "page.R"], tmp_path)
    record = json.loads((tmp_path / "alders/tests/habitat-soil.json").read_text())
    assert f"p = {record['p_value']} " in said
    assert float(re.search(r"mean (\S+)", said)[1]) == pytest.approx(record["effect"]["expected"], abs=1e-3)
