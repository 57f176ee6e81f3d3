import json

import numpy as np
import pytest
import shapely

from ppgd import InputError, Window, read_window
from ppgd.io import window_file

# A square with a lake, an island in the lake, and a second part.
RINGS = [
    [(0, 0), (10, 0), (10, 10), (0, 10)],
    [(2, 2), (8, 2), (8, 8), (2, 8)],
    [(4, 4), (6, 4), (6, 6), (4, 6)],
    [(20, 0), (22, 0), (20, 2)],
]
REGION = shapely.MultiPolygon([(RINGS[0], [RINGS[1]]), (RINGS[2], []), (RINGS[3], [])])


def table(header, row, closed=False):
    rows = [row(x, y, k) for k, ring in enumerate(RINGS) for x, y in ring + ring[:1] * closed]
    return "\n".join([header, *rows])


FILES = {
    "ring and hole": table("x,y,ring,hole", lambda x, y, k: f"{x},{y},{k},{int(k == 1)}"),
    "R's logicals": table("Hole;Part;Y;X", lambda x, y, k: f"{str(k == 1).upper()};p{k};{y},0;{x},0"),
    "ring alone": table("id,x,y", lambda x, y, k: f"{k},{x},{y}"),
    "sf's levels": table("X,Y,L1,L2", lambda x, y, k: f"{x},{y},{1 + (k == 1)},{max(k, 1)}", closed=True),
    "closed rings": table("", lambda x, y, k: f"{x} {y}", closed=True),
    "geometry": shapely.to_geojson(REGION),
    "features": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "geometry": part.__geo_interface__} for part in REGION.geoms],
        }
    ),
    "window.json": json.dumps(Window.polygon(REGION).to_dict()),
}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "plot 1,2.csv").write_text(content)
        return read_window(str(tmp_path / "plot 1,2.csv"), **options)

    return load


@pytest.mark.parametrize("form", FILES)
def test_holes_and_parts(load, form):
    window = load(FILES[form])
    assert window.area == 100 - 36 + 4 + 2
    assert window.contains([[1, 1], [3, 3], [5, 5], [15, 1], [20.5, 0.5]]).tolist() == [1, 0, 1, 0, 1]


@pytest.mark.parametrize(
    "bounds", ["-1,3,0,2.5", " -1, 3, 0, 2.5", "[-1,3,0,2.5]", "-1 3 0 2.5", "-1;3;0;2,5", (-1, 3, 0, 2.5)]
)
def test_bounds(bounds):
    assert read_window(bounds, periodic=True) == Window.rectangle(-1, 3, 0, 2.5, periodic=True)
    assert window_file(bounds) is None


@pytest.mark.parametrize(
    "content", ["ymin,xmin,xmax,ymax\n0,1,4,2\n", "1,4,0,2\n", "id,x,y\n1,1,0\n2,4,0\n3,4,2\n4,1,2\n"]
)
def test_a_rectangle_in_a_file_can_be_periodic(load, content):
    assert load(content, periodic=True) == Window.rectangle(1, 4, 0, 2, periodic=True)


def test_a_large_diamond_keeps_its_area(load):
    window = load("x,y\n3e6,0\n0,3e6\n-3e6,0\n0,-3e6\n")
    assert window.area == 1.8e13
    assert window.contains([[0, 0]]).all()


def test_parts_that_touch_are_joined(load):
    window = load("x,y,ring\n0,0,a\n1,0,a\n0,1,a\n1,0,b\n1,1,b\n0,1,b\n")
    assert window == Window.rectangle(0, 1, 0, 1)


@pytest.mark.parametrize("column", ["roi", "Name", "parcelle"])
def test_any_column_can_tell_open_rings_apart(load, column):
    rows = "A,40,40\nA,0,40\nA,0,0\nA,40,0\nB,60,0\nB,100,0\nB,100,40\nB,60,40\n"
    assert load(f"{column},X,Y\n{rows}").area == 3200


def test_a_column_that_names_stretches_of_one_border_does_not(load):
    corners = shapely.get_coordinates(disc := shapely.Point(0, 0).buffer(1))[:-1]
    rows = "".join(f"{x},{y},{'ann' if row < 30 else 'bo'}\n" for row, (x, y) in enumerate(corners))
    assert load(f"x,y,surveyor\n{rows}").area == pytest.approx(disc.area)


def test_shapely_regions_are_taken():
    assert read_window(REGION).area == REGION.area


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ("0,1,0", "four numbers"),
        ("0,1,0,a", "four numbers"),
        ("0,0,1,1", "order xmin,xmax,ymin,ymax"),
        ("0,inf,0,1", "finite"),
        ("0,1,nan,1", "finite"),
        ("plot.csv", "no such file"),
    ],
)
def test_faulty_bounds_are_named(bounds, message):
    with pytest.raises(InputError, match=message):
        read_window(bounds)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n0,0\n1,1\n1,0\n0,1\n", r"line 2: .*self-intersection at 0.5 0.5"),
        ("x,y\n0,0\n1,1\n", "at least 3"),
        ("x,y\n0,0\n1,NA\n0,1\n", "line 3, column 'y'"),
        ("x,y,hole\n0,0,1\n1,0,1\n0,1,1\n", "inside no outer ring"),
        ("x,y,hole\n0,0,0\n1,0,maybe\n0,1,0\n", "line 3, column 'hole'"),
        ('{"type": "Point", "coordinates": [0, 0]}', "made of Polygons"),
        ('{"type": "Polygon",\n"coordinates": [[', "line 2, column 18"),
        ('{"bounds": 1, "periodic": 2}', "not a window as ppgd saves it"),
    ],
)
def test_faulty_files_are_named(load, content, message):
    with pytest.raises(InputError, match=rf"plot 1,2\.csv.*{message}"):
        load(content)


def test_a_polygon_cannot_be_periodic(load):
    with pytest.raises(InputError, match="Only a rectangle"):
        load(FILES["geometry"], periodic=True)


def test_too_many_vertices_are_refused(load):
    vertices = np.zeros((300_000, 2), dtype=int).tolist()
    for content in ("0,0\n" * len(vertices), json.dumps({"type": "Polygon", "coordinates": [vertices]})):
        with pytest.raises(InputError, match="limit of 250,000 vertices"):
            load(content)


def test_rings_nested_too_deeply_are_refused(load):
    with pytest.raises(InputError, match="limit of 50 rings within one another"):
        load("x,y,ring\n" + "".join(f"{-k},{-k},{k}\n{k},{-k},{k}\n0,{k},{k}\n" for k in range(1, 60)))
