import pickle
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import ppgd
from ppgd.core import InputError, Window, stream

TORUS = Window.unit_torus()
WINDOWS = [TORUS, Window.rectangle(5, 6.5, -1, 0), Window.polygon([[0, 0], [1, 0], [0.4, 0.4], [0, 1]])]
TABLE_1 = {
    "voronoi": 1900,
    "circles_small": 2500,
    "circles_big": 2000,
    "turbulent_1": 40_000,
    "turbulent_2": 19_000,
    "turbulent_3": 3800,
    "turbulent_hardcore": 1700,
    "turbulent_cluster": 13_000,
}
COARSE = "process.field.resolution=32"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "turbulent_1")) for name in TABLE_1]
)
def test_mean_counts_are_the_papers(name):
    process, draws = ppgd.process(name), 1 if name.startswith("turbulent") else 30
    counts = [process.sample(TORUS, stream(0, "observation", index)).n for index in range(draws)]
    assert np.mean(counts) == pytest.approx(TABLE_1[name], rel=0.1)


@pytest.mark.parametrize("structure", ["poisson", "hardcore", "cluster"])
@pytest.mark.parametrize("field", ["turbulence", "cascade", "dead_leaves", "gaussian_limit", "formula"])
@pytest.mark.slow
def test_any_field_drives_any_structure_in_any_window(structure, field):
    process = pickle.loads(pickle.dumps(ppgd.process(structure, f"process/field={field}", COARSE)))
    for window in WINDOWS:
        first, again, other = (process.realize(window, stream(seed, "observation")) for seed in (0, 0, 1))
        assert first.pattern.positions.tobytes() == again.pattern.positions.tobytes()
        assert first.pattern.positions.tobytes() != other.pattern.positions.tobytes()
        rates = first.fields["intensity"]
        column, row = ((first.pattern.positions - window.origin) / window.extent * rates.shape[::-1]).T
        assert rates[row.astype(int), column.astype(int)].mean() > process.intensity


@pytest.mark.parametrize("law", ["normal", "compound_poisson", "gamma", "stable"])
def test_each_cascade_law_has_the_papers_tau2(law):
    assert ppgd.process("cascade", f"process/field/law={law}").field.tau(2) == pytest.approx(-0.16, abs=5e-4)


@pytest.mark.parametrize("grain", ["disc", "polygon", "scale_free"])
@pytest.mark.parametrize("colour", ["uniform", "beta", "discrete"])
def test_each_grain_takes_each_colour_law(grain, colour):
    choices = (
        f"process/field/grain={grain}",
        f"process/field/colour={colour}",
        "process.field.alpha=[0.1,0.3]",
    )
    field = ppgd.process("dead_leaves", *choices, COARSE).field
    assert field.sample(TORUS, stream(0, "field")).mean() == pytest.approx(field.mean, abs=0.06)


@pytest.mark.parametrize("structure", ["poisson", "hardcore", "cluster"])
def test_a_users_files_and_arrays_drive_any_structure(tmp_path, structure):
    picture, grid = tmp_path / "top_left.png", tmp_path / "top_left.asc"
    PIL.Image.fromarray(np.array([[255, 0], [0, 0]], dtype=np.uint8)).save(picture)
    grid.write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 0.5\n7 0\n0 0\n")
    for field, setting, inputs in [
        ("image", f"path={picture}", [picture]),
        ("raster", f"path={grid}", [grid]),
        ("array", "values=[[0,0],[1,0]]", []),
    ]:
        process = ppgd.process(structure, f"process/field={field}", f"process.field.{setting}")
        positions = process.sample(TORUS, stream(0, "observation")).positions
        np.testing.assert_allclose(np.median(positions, axis=0), [0.25, 0.75], atol=0.03)
        assert process.inputs() == inputs


def test_without_an_intensity_the_field_is_taken_as_it_is():
    choices = "process/field=formula", "process.field.expression=10000*x", "process.intensity=null"
    assert ppgd.process("poisson", *choices).sample(TORUS, stream(0, "observation")).n == pytest.approx(
        5000, rel=0.05
    )


def test_a_negative_formula_is_refused_before_any_draw():
    with pytest.raises(InputError, match="negative"):
        ppgd.process("poisson", "process/field=formula", "process.field.expression=x-y").check(TORUS)


def test_the_python_example_of_the_docs_runs():
    page = (Path(__file__).parents[2] / "docs" / "processes.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["cube"].shape == (32, 32, 32)
