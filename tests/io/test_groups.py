"""Several patterns in a table, patterns in space, and estimated windows."""

import numpy as np
import pytest
import shapely

from ppgd import InputError, PointPattern, PpgdWarning, Window, read, read_window, write
from ppgd.cli import main
from ppgd.geometry import check_estimated_window, outline, rectangle
from ppgd.io import read_like, read_patterns, read_saved, write_window

pytestmark = pytest.mark.filterwarnings("error::ppgd.PpgdWarning")

X, Y, Z = np.random.default_rng(0).random((3, 120))
PLOTS = {"x": X, "y": Y, "z": Z, "ImageNumber": np.repeat([7, 3, 5], 40), "dose": np.repeat(list("aba"), 40)}
KIDNEY = shapely.affinity.scale(shapely.Point(0, 0).buffer(1), 1.5, 1) - shapely.Point(0, 0.9).buffer(0.6)


def test_one_window_serves_every_pattern():
    patterns = read_patterns(PLOTS, by="imagenumber", group="dose", notify=None)
    assert patterns.groups == {"7": "a", "3": "b", "5": "a"}
    assert np.array_equal(patterns["3"].positions[:, 0], X[40:80])
    assert len({pattern.window for pattern in patterns.values()}) == 1
    with pytest.raises(InputError, match="'a' is in several groups"):
        read_patterns(PLOTS, by="dose", group="ImageNumber")


def test_a_window_file_with_the_column_gives_each_its_own():
    sides = {3: 1, 5: 2, 7: 3}
    bounds = [
        {"ImageNumber": name, "xmin": 0, "xmax": side, "ymin": 0, "ymax": 1} for name, side in sides.items()
    ]
    boxes = {name: shapely.box(0, 0, side, 1) for name, side in sides.items()}
    vertices = [
        {"ImageNumber": name, "x": x, "y": y} for name, box in boxes.items() for x, y in box.exterior.coords
    ]
    features = [
        {"type": "Feature", "geometry": box.__geo_interface__, "properties": {"ImageNumber": float(name)}}
        for name, box in boxes.items()
    ]
    for window in (bounds, vertices, features):
        patterns = read_patterns(PLOTS, by="ImageNumber", window=window, notify=None)
        assert {int(name): pattern.window.area for name, pattern in patterns.items()} == sides
    with pytest.raises(InputError, match=r"no row has '7'.*for --by"):
        read_patterns(PLOTS, by="ImageNumber", window=bounds[:2])


def test_small_patterns_are_named_and_left_out():
    table = {"x": X, "y": Y, "plot": ["one"] + ["few"] * 4 + ["many"] * 115}
    with pytest.warns(PpgdWarning, match=r"'one' \(1 of 2 points\), 'few' \(an outline needs 10"):
        assert list(read_patterns(table, by="plot", window="auto", notify=None)) == ["many"]


def test_overlaid_patterns_are_refused_and_neighbouring_plots_are_not():
    with pytest.raises(InputError, match="--by 'ImageNumber'"):
        read(PLOTS, notify=None)
    assert read(PLOTS, where="ImageNumber=3", notify=None).n == 40
    assert read({"x": X, "y": Y, "plot": X > Y, "species": PLOTS["dose"]}, notify=None).n == 120


def test_another_file_needs_the_chosen_rows_only_if_it_has_their_column():
    options = {"where": "dose=a", "x": "z", "y": "y", "window": "0,1,0,1"}
    observed = read({name: PLOTS[name] for name in ("y", "z", "dose")}, **options, notify=None)
    assert read_like({"x": X, "y": Y}, observed, **options).n == 120
    with pytest.raises(InputError, match="no row has 'a' in column 'dose'"):
        read_like({"x": X, "y": Y, "dose": ["b"] * 120}, observed, **options)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".npy"])
def test_a_pattern_in_space_is_saved_and_read_back(tmp_path, suffix):
    options = {"z": "z", "window": "0,1,0,1,0,1", "periodic": True, "marks": "dose", "notify": None}
    pattern = read({name: PLOTS[name] for name in ("x", "y", "z", "dose")}, **options)
    write(pattern, path := tmp_path / f"a{suffix}")
    back = read_saved(path, pattern.window) if suffix == ".csv" else read(path, **options)
    assert np.array_equal(back.positions, np.column_stack([X, Y, Z]))
    assert back.window == Window.box(0, 1, 0, 1, 0, 1, periodic=True)


def test_what_has_no_form_in_space_is_refused_by_name(tmp_path):
    for window, message in [
        (KIDNEY, "polygon is no window"),
        ("0,1,0,1", "zmin,zmax"),
        ("auto", "only in the plane"),
    ]:
        with pytest.raises(InputError, match=message):
            read(PLOTS, z="z", window=window)
    with pytest.raises(InputError, match="--z"):
        read(PLOTS, window="0,1,0,1,0,1")
    with pytest.raises(InputError, match=r"GeoJSON.*no 3-D form"):
        read({"type": "MultiPoint", "coordinates": [[1, 2, 3], [2, 3, 4]]}, z="z")
    with pytest.raises(InputError, match=r"GeoJSON.*only in the plane"):
        write(PointPattern([[0, 0, 0]], Window.box(0, 1, 0, 1, 0, 1)), tmp_path / "a.geojson")


def test_the_outline_has_the_true_area_and_a_wrong_rectangle_is_named():
    points = Window.polygon(KIDNEY).uniform(800, np.random.default_rng(1))
    assert read(points, window="auto", notify=None).window.area == pytest.approx(KIDNEY.area, rel=0.05)
    with pytest.raises(InputError, match=r"leave (2|3)\d% of their bounding box empty.*--window auto"):
        read(points, notify=None)
    with pytest.raises(InputError, match="has no window"):
        check_estimated_window(PointPattern(points, rectangle(points)))
    check_estimated_window(read(points, window="-2,2,-2,2", notify=None))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".csv"])
def test_holes_are_told_of_and_can_be_closed_or_saved(tmp_path, suffix):
    ring = shapely.Point(0, 0).buffer(1) - shapely.Point(0, 0).buffer(0.5)
    points = Window.polygon(ring).uniform(600, np.random.default_rng(1))
    with pytest.warns(PpgdWarning, match="holes: 1"):
        window = read(points, window="auto", notify=None).window
    assert read(points, window="auto:0.7", notify=None).window.contains([[0, 0]]).all()
    write_window(window, tmp_path / f"a{suffix}")
    assert read_window(tmp_path / f"a{suffix}").shape.equals(window.shape)


@pytest.mark.parametrize("taken", ["section.geojson", "section.png"])
def test_the_outline_command_replaces_no_file(tmp_path, capsys, taken):
    np.savetxt(points := tmp_path / "cells.txt", np.column_stack([X, Y]))
    command = ["outline", str(points), "--out", str(tmp_path / "section.geojson")]
    (tmp_path / taken).write_text("mine")
    assert main(command) == 2
    assert f"{taken} exists" in capsys.readouterr().err
    assert (tmp_path / taken).read_text() == "mine"
    (tmp_path / taken).unlink()
    assert main(command) == 0
    assert read_window(tmp_path / "section.geojson").area == pytest.approx(1, abs=0.1)


def test_the_usual_gaps_between_clusters_stay_inside():
    rng = np.random.default_rng(0)
    found = outline((rng.random((40, 2)).repeat(20, axis=0) + 0.02 * rng.normal(size=(800, 2))) % 1)
    assert (found.holes, found.parts) == (0, 1)
    assert found.window.area > 0.8
