"""Objects print briefly, show themselves in Jupyter, draw on given axes and become data frames."""

import base64
import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import ppgd
from ppgd import PointPattern, Raster, Window

PLOT = Window.polygon([(0, 0), (8, 0), (8, 6), (0, 4)], units="m")
POSITIONS = PLOT.uniform(60, np.random.default_rng(0))
TREES = PointPattern(POSITIONS, PLOT, {"<b>plot": ["1", "2"] * 30, "dbh": np.arange(60.0)})
CUBE = Window.box(0, 1, 0, 1, 0, 1)
PICTURED = {
    "marked": TREES,
    "empty": PointPattern([], PLOT, {"dbh": []}),
    "in space": PointPattern(CUBE.uniform(50, np.random.default_rng(0)), CUBE),
    "window": PLOT,
    "box": CUBE,
    "raster": Raster([[1, np.nan], [3, 4]], Window.box(0, 2, 0, 2)),
}


@pytest.mark.parametrize("thing", PICTURED.values(), ids=PICTURED)
def test_jupyter_gets_a_picture_and_users_text_stays_text(thing):
    page = thing._repr_html_()
    picture = Image.open(io.BytesIO(base64.b64decode(re.search(r"base64,([^\"]*)", page)[1])))
    assert np.ptp(picture.convert("L")) > 200 and "<b>" not in page
    ax = Figure().subplots()
    assert thing.plot(ax=ax) is ax and ax.get_xlabel().startswith("x")


def test_a_pattern_draws_every_point_and_its_first_mark():
    plain, marked = (TREES.plot(Figure().subplots(), mark=mark) for mark in (False, True))
    assert np.array_equal(plain.lines[-1].get_xydata(), POSITIONS) and plain.get_legend() is None
    assert [text.get_text() for text in marked.get_legend().get_texts()] == ["1", "2"]


@pytest.mark.filterwarnings("ignore:The pattern has only")
def test_a_model_shows_its_stages_and_a_fitted_one_a_sample():
    model, stages = ppgd.model("ergodic"), ppgd.config.compose("model=ergodic")["schedule"]["stages"]
    assert all(f"<th>{name}</th>" in model._repr_html_() for name in stages)
    assert len(model.plot(Figure().subplots()).patches) == len(stages)
    sampler = ppgd.model("uniform").fit(TREES)
    drawn = sampler.plot(Figure().subplots(), 2, mark=False).lines[-1].get_xydata()
    assert np.array_equal(drawn, next(sampler.draw([2])).positions)


def test_models_and_processes_print_briefly_and_without_addresses():
    model = ppgd.model("refined")
    things = [model, model.descriptor, model.schedule, ppgd.model("shift")]
    things += map(ppgd.process, ["turbulent_cluster", "dead_leaves", "cascade"])
    assert [text for text in map(repr, things) if "0x" in text or len(text) > 400] == []
    assert "sigma=0.02" in repr(ppgd.process("thomas", "process.sigma=0.02"))


def test_a_data_frame_reads_back_as_the_same_pattern():
    back = ppgd.read(TREES.to_pandas(), window=PLOT, marks=list(TREES.marks))
    assert np.array_equal(back.positions, POSITIONS) and back.is_categorical("<b>plot")
    assert back.marks["dbh"].tolist() == list(range(60))


def test_frames_are_in_the_users_coordinates():
    nests = pd.DataFrame(POSITIONS / 100 + (10, 60), columns=["lon", "lat"]).assign(geometry="cup")
    pattern = ppgd.read(nests, marks="geometry")
    assert np.allclose(pattern.to_pandas()[["x", "y"]], nests[["lon", "lat"]], rtol=0, atol=1e-10)
    layer = pattern.to_geopandas()
    assert layer.crs.to_epsg() == 4326 and set(layer["mark_geometry"]) == {"cup"}
    assert np.allclose(ppgd.read(layer).positions, pattern.positions, atol=1e-4)
    assert PICTURED["in space"].to_geopandas().has_z.all()
