"""Workbooks, arrays, data frames and GeoJSON, and what `write` saves."""

import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ppgd
from ppgd import InputError, PointPattern, PpgdWarning, Window, read, read_window, write
from ppgd.io import read_saved, write_table

POINTS = [
    [500000.1, 5000000.1],
    [500000.30000000005, 5000000.2],
    [500002.0, 5000003.0],
    [500001.0, 5000001.0],
]
WINDOW = Window.rectangle(500000, 500010, 5000000, 5000010, crs="EPSG:32630")
MARKS = {
    "=name": ["=1+1", "<b>", "${x}", 'a,"b" é'],
    "size": [0.1 + 0.2, 2.0, 1e-300, 4.0],
    "n": [1, 2, 3, 4],
}
PATTERN = PointPattern(POINTS, WINDOW, MARKS)


def as_lists(pattern):
    return pattern.positions.tolist(), {name: values.tolist() for name, values in pattern.marks.items()}


@pytest.mark.parametrize("suffix", [".csv", ".CSV", ".tsv", ".xlsx", ".npy", ".gpkg"])
def test_every_format_keeps_every_bit_and_all_text(tmp_path, suffix):
    path = tmp_path / f"a,b é ${{x}}{suffix}"
    write(PATTERN, path)
    assert as_lists(read(path, window=WINDOW, marks=list(MARKS), notify=None)) == (POINTS, MARKS)
    assert list(tmp_path.iterdir()) == [path]


def test_spreadsheets_are_given_no_formula(tmp_path):
    write(PATTERN, tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert (rows[0][:3], rows[1][2]) == (["x", "y", "'=name"], "'=1+1")
    write(PATTERN, tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_saved_files_keep_the_kind_of_each_mark(tmp_path):
    marks = {"code": ["1", "2", "03", "4"], "whole": [1.0, 2.0, 3.0, 4.0], "n": [1, 2, 3, 4]}
    write(PointPattern(POINTS, WINDOW, marks), tmp_path / "a.csv")
    assert [values.dtype.kind for values in read_saved(tmp_path / "a.csv", WINDOW).marks.values()] == list(
        "Ufi"
    )


@pytest.mark.parametrize("content", ["", "a,b\n1,2\n", "x,y\n1\n", "x,y,m\n1,2\n", "x,y\n1,2\n"])
def test_a_damaged_saved_file_is_named(tmp_path, content):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=r"a\.csv is not as ppgd saved it"):
        read_saved(tmp_path / "a.csv", WINDOW)


def test_undefined_values_are_empty_cells(tmp_path):
    write_table({"r": [1, 2], "K": [0.5, np.nan]}, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "r,K\n1,0.5\n2,\n"


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv, \.tsv"):
        write(PATTERN, tmp_path / "a.pdf")
    (tmp_path / "a.csv").mkdir()
    with pytest.raises(InputError, match="Cannot write"):
        write(PATTERN, tmp_path / "a.csv")
    assert len(list(tmp_path.iterdir())) == 1


def test_the_sheet_with_coordinates_is_found_and_two_need_a_choice(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plots.xlsx"
    book.active.append(["Read me", 1, 2])
    for row in [["Plot A"], [], [None, "Y", "X"], [None, 1, "2,5"], [None, 3, 4]]:
        (book["A"] if "A" in book else book.create_sheet("A")).append(row)
    book.save(path)
    assert read(path, notify=None).positions.tolist() == [[2.5, 1], [4, 3]]
    book.copy_worksheet(book["A"])["B5"] = "lost"
    book.save(path)
    with pytest.raises(InputError, match="--sheet 'A'"):
        read(path)
    assert read(path, sheet="A", notify=None).n == 2
    with pytest.raises(InputError, match="sheet 'A Copy', row 5, column 'Y'"):
        read(path, sheet="A Copy")


@pytest.mark.parametrize(
    "data",
    [
        POINTS,
        np.array(POINTS),
        np.array(POINTS).T,
        np.rec.fromarrays(np.array(POINTS).T[::-1], names="y,x"),
        pd.DataFrame(POINTS),
        pd.DataFrame(POINTS, columns=["Easting", "Northing"], index=list("abcd")).assign(z=1),
        dict(zip("xy", np.array(POINTS).T, strict=True)),
        [{"y": y, "x": x} for x, y in POINTS],
        io.StringIO("".join(f"{x} {y}\n" for x, y in POINTS)),
    ],
)
def test_python_objects_are_read(data):
    assert read(data, notify=None).positions.tolist() == POINTS


def test_a_data_frame_keeps_its_categories_and_names_its_gaps():
    frame = pd.DataFrame(POINTS, columns=["x", "y"]).assign(plot=pd.Categorical([1, 2, 1, 2]))
    assert read(frame, marks="plot", notify=None).marks["plot"].tolist() == ["1", "2", "1", "2"]
    frame.loc[2, "y"] = None
    with pytest.raises(InputError, match="row 2, column 'y'"):
        read(frame)


@pytest.mark.parametrize("data", [None, 3, [1, 2], [[1, 2], [3]], np.ones((4, 3)), {"x": [1], "y": [1, 2]}])
def test_other_objects_are_refused(data):
    with pytest.raises(InputError, match="The data"):
        read(data)


def test_npy_files_are_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[1, 2], [3, None]]))
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "a.npy")


def test_geojson_degrees_are_not_taken_as_planar_in_silence():
    points = {"type": "MultiPoint", "coordinates": [[10, 60, 100], [11, 61]]}
    with pytest.raises(InputError, match=r"--crs EPSG:4326.*--crs planar"):
        read(points)
    assert read(points, crs="planar", notify=None).positions.tolist() == [[10, 60], [11, 61]]
    points["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    assert read(points, notify=None).window.units == "m"


def test_geojson_is_saved_in_degrees_or_with_a_warning(tmp_path):
    write(PATTERN, tmp_path / "a.geojson")
    document = json.loads((tmp_path / "a.geojson").read_text("utf-8"))
    assert document["features"][0]["geometry"]["coordinates"] == pytest.approx([-3, 45.15348], abs=1e-5)
    unplaced = PointPattern(POINTS, Window(WINDOW.bounds), MARKS)
    with pytest.warns(PpgdWarning, match="no known place on the Earth"):
        write(unplaced, tmp_path / "a.geojson")
    assert as_lists(read(tmp_path / "a.geojson", marks=list(MARKS), notify=None)) == (POINTS, MARKS)
    document["features"][1]["geometry"] = None
    with pytest.raises(InputError, match="feature 2 has no geometry"):
        read(document)


@pytest.mark.filterwarnings("ignore:.*duplicates")
@pytest.mark.parametrize(
    ("name", "count", "window", "types"),
    [
        ("voronoi.txt", 1987, "0,1,0,1", None),
        ("turbulence_poisson.txt", 3784, "0,256,0,256", None),
        ("bei.csv", 3604, "0,1000,0,500", None),
        ("lansing.csv", 2251, "0,1,0,1", 6),
        ("longleaf.csv", 584, "0,200,0,200", 0),
        ("amacrine.csv", 294, "0,1.6012085,0,1", 2),
        ("urkiola.csv", 1245, None, 2),
        ("clmfires.csv", 8488, None, 4),
        ("shapley.csv", 4215, None, 0),
        ("cells.csv", 42, "0,1,0,1", None),
        ("redwood.csv", 62, "0,1,-1,0", None),
    ],
)
def test_real_patterns_read_as_pandas_reads_them(shared, name, count, window, types):
    path = shared / "data" / name
    window = read_window(window or path.with_suffix(".window.csv"), periodic=name.endswith(".txt"))
    pattern = read(path, window=window, marks=None if types is None else "mark", notify=None)
    frame = pd.read_csv(path, sep=" " if name.startswith("turb") else ",", dtype={"x": str, "y": str})
    expected = frame[["x", "y"]].map(float).to_numpy()
    assert pattern.n == count
    assert np.array_equal(pattern.positions, window.wrap(expected) if window.periodic else expected)
    if types is not None:
        assert pattern.marks["mark"].tolist() == frame["mark"].tolist()
        assert types == (len(set(pattern.marks["mark"])) if pattern.is_categorical("mark") else 0)


def test_projected_coordinates_stay_distinct_through_a_synthesis(tmp_path):
    # Single precision would leave three values of y in this window.
    points = np.vstack([POINTS[:2], WINDOW.origin + np.random.default_rng(0).random((120, 2))])
    np.savetxt(tmp_path / "in.txt", points)
    observed = read(tmp_path / "in.txt", window="500000,500001,5000000,5000001", notify=None)
    assert observed.positions[:2, 1].tolist() == [5000000.1, 5000000.2]
    write(
        ppgd.synthesize(observed, ppgd.model("ergodic", "descriptor.N=32", "descriptor.J=2")),
        tmp_path / "out.csv",
    )
    assert len(set(read_saved(tmp_path / "out.csv", observed.window).positions[:, 1])) > 110
