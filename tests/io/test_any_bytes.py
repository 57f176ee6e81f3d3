"""Whatever the bytes, a reader gives its result or its own error; and what is written is read back."""

import io
import json
from contextlib import suppress

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from ppgd import InputError, PointPattern, Window, read, read_raster, read_window, write
from ppgd.io import read_saved

pytestmark = pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning")

WINDOW = Window.rectangle(-1e9, 1e9, -1e9, 1e9)
PIECES = [
    *["x", "y", "m", "lon", "lat", "ring", "hole", "xmin"],
    *["ncols", "nrows", "cellsize", "xllcorner", "sep=", "Total", "(m)", "é"],
    *["0", "1", "2", "7", "1.5", "1,5", "1.234", "-3", "1e308", "1e-320", "NA", "inf", "²", "٣"],
    *[*",,,;;\t |\"#'{[-\r\0", "\n", "\n", "\n", "x,y\n", "x,y,m\n", "1,2\n", "3,5,a\n", "4,1\n"],
]
texts = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
keys = st.sampled_from(["type", "features", "geometry", "coordinates", "properties", "crs", "x", "y", "m"])
leaves = st.sampled_from(
    [
        None,
        True,
        1,
        2.5,
        10**400,
        "a",
        "Point",
        "Polygon",
        "Feature",
        "FeatureCollection",
        [0, 0],
        [1, 0],
        [0, 1],
    ]
)
documents = st.recursive(leaves, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(keys, inner))
numbers = st.floats(-1e9, 1e9)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bytes")


@pytest.fixture(scope="module")
def sound_files(folder):
    pattern = PointPattern([[0, 0], [4, 1], [2, 5.5]], WINDOW, {"m": ["a", "b", "a"]})
    files = []
    for suffix in (".csv", ".xlsx", ".npy", ".geojson"):
        write(pattern, folder / f"sound{suffix}")
        files.append((folder / f"sound{suffix}").read_bytes())
    tiff = io.BytesIO()
    tifffile.imwrite(tiff, np.eye(2), extratags=[(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0,) * 6)])
    triangle = json.dumps(Window.polygon(pattern.positions).to_dict())
    grid = b"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n"
    return [*files, tiff.getvalue(), triangle.encode(), grid]


def check_every_reader(folder, content):
    path = folder / "any"
    path.write_bytes(content)
    for marks in (None, "m"):
        with suppress(InputError):
            pattern = read(path, marks=marks, notify=None)
            assert pattern.n >= 2
            assert pattern.window.contains(pattern.positions).all()
    with suppress(InputError):
        assert 0 < read_window(path).area < np.inf
    for extent in (None, "0,1,0,1"):
        with suppress(InputError):
            assert read_raster(path, extent=extent).values.ndim == 2
    with suppress(InputError):
        assert read_saved(path, WINDOW).positions.shape[1] == 2


@given(st.binary(max_size=200))
def test_random_bytes(folder, content):
    check_every_reader(folder, content)


@given(texts, st.sampled_from(["utf-8", "utf-8", "utf-16", "utf-16-le"]))
def test_text_that_is_nearly_a_table(folder, text, encoding):
    check_every_reader(folder, text.encode(encoding))


@given(documents)
def test_json_of_any_shape(folder, document):
    check_every_reader(folder, json.dumps(document).encode())


@given(st.integers(0, 6), st.floats(0, 1), st.integers(0, 20), st.binary(max_size=3) | texts.map(str.encode))
def test_damaged_files(folder, sound_files, which, place, cut, patch):
    content = sound_files[which]
    start = int(place * len(content))
    check_every_reader(folder, content[:start] + patch + content[start + cut :])


@given(st.lists(st.tuples(numbers, numbers, st.text(st.characters(codec="utf-8")) | texts), max_size=6))
def test_what_is_saved_comes_back_exactly(folder, rows):
    pattern = PointPattern([row[:2] for row in rows], WINDOW, {"m": [row[2] for row in rows]})
    write(pattern, folder / "saved.csv")
    back = read_saved(folder / "saved.csv", WINDOW)
    assert back.positions.tobytes() == pattern.positions.tobytes()
    assert back.marks["m"].tolist() == pattern.marks["m"].tolist()


@given(
    st.lists(st.tuples(numbers, numbers), min_size=2, max_size=20),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    st.permutations(["x", "y", "tag"]),
    st.sampled_from(["", "Survey of 2019\n", "# note, 1, 2\n\n"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_dialects_combine(folder, points, signs, order, title, line_end, encoding):
    separator, decimal = signs
    rows = [
        {"x": repr(x).replace(".", decimal), "y": repr(y).replace(".", decimal), "tag": "é"}
        for x, y in points
    ]
    lines = [separator.join(order), *(separator.join(row[name] for name in order) for row in rows)]
    (folder / "dialect").write_bytes((title + line_end.join(lines)).encode(encoding))
    assert read(folder / "dialect", window=WINDOW, notify=None).positions.tolist() == list(map(list, points))
