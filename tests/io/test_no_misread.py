"""Inputs that readers tend to get wrong in silence. Each gives its right value, or a message.

`rds/make.R` wrote the .rds files.
"""

import io
import json
import re
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import anndata
import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from pyogrio import raw
from scipy.spatial.distance import pdist

import ppgd
from ppgd import InputError, PointPattern, Window, read_patterns, read_raster, read_window

pytestmark = pytest.mark.filterwarnings("ignore:.*mark is missing")

R = Path(__file__).parent / "rds"
R_POINTS = [[1, 1], [2, 1.5], [3.5, 7], [8, 9]]
POINTS = [[100, 200], [130, 210], [110, 260]]
SHAPES = shapely.points(POINTS)
DEGREES = np.array([10, 60]) + 0.02 * np.random.default_rng(0).random((20, 2))
GEOD = pyproj.Geod(ellps="WGS84")


def read(source, **options):
    """Text with a line end is the content of a file."""
    is_text = isinstance(source, str) and "\n" in source
    return ppgd.read(io.BytesIO(source.encode()) if is_text else source, notify=None, **options)


def geodesics(degrees):
    i, j = np.triu_indices(len(degrees), 1)
    return GEOD.inv(*degrees[i].T, *degrees[j].T)[2]


def layer(shapes, crs="EPSG:32632", **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


# Coordinates come from the best source.


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "spell",
    [
        str,
        lambda point: point.buffer(3).wkt,
        lambda point: shapely.force_3d(point, 7).wkt,
        lambda point: f"SRID=32632;{point}",
        lambda point: point.wkb_hex,
        shapely.to_geojson,
    ],
)
@pytest.mark.parametrize("others", [["height", "age"], ["x", "y"], []])
def test_a_geometry_beats_any_two_columns(spell, separator, others):
    table = pd.DataFrame({name: [3, 5, 4] for name in others} | {"geometry": list(map(spell, SHAPES))})
    np.testing.assert_allclose(read(table.to_csv(sep=separator, index=False)).positions, POINTS)


def test_geometries_in_objects_and_geoparquet(tmp_path):
    frame = layer(SHAPES, height=[3, 5, 4], age=[9, 7, 8])
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (pd.DataFrame(frame), list(SHAPES), tmp_path / "a.parquet"):
        assert read(source).positions.tolist() == POINTS
    assert read(tmp_path / "a.parquet").window.crs == "EPSG:32632"
    assert read(pd.DataFrame(frame), x="age", y="height").positions[0].tolist() == [9, 3]
    sf = read(R / "sf.rds", window=R / "sfc.rds", marks="age")
    assert ((sf.positions - (5e5, 6.65e6)).tolist(), sf.window.area) == (R_POINTS, 100)
    assert sf.window.crs == "EPSG:32632"


def test_a_table_of_polygons_is_a_window():
    table = pd.DataFrame({"plot": ["a", "b"], "WKT": [shapely.box(0, 0, 2, 1), shapely.box(5, 0, 6, 1)]})
    assert read_window(io.StringIO(table.to_csv(index=False))).area == 3


@pytest.mark.parametrize(
    "content",
    [
        "height,age\n3,9\n5,7\n",
        "UMAP_1,UMAP_2\n3,9\n5,7\n",
        'a,b,place\n3,9,"(100, 200)"\n5,7,"(130, 210)"\n',
        'a,b,place\n3,9,"60.1, 10.2"\n5,7,"60.2, 10.3"\n',
        "a,b,geometry\n3,9,POINT (100 200)\n5,7,\n4,8,POINT (130 210)\n",
    ],
)
def test_other_numbers_are_not_guessed(content):
    with pytest.raises(InputError, match=r"--x COLUMN|line 3 has no geometry"):
        read(content)


def test_anndata_gives_its_obsm_entry(tmp_path):
    obs = pd.DataFrame({"a": [3.0, 5, 4], "b": [9.0, 7, 8]}, list("abc"))
    cells = anndata.AnnData(obs=obs, obsm={"X_umap": np.eye(3, 2)})
    with pytest.raises(InputError, match="obsm"):
        read(cells)
    cells.obsm["X_spatial"] = np.array(POINTS)
    cells.obsm["named"] = pd.DataFrame(POINTS, obs.index, ["x", "y"])[["y", "x"]]
    cells.write_h5ad(tmp_path / "a.h5ad")
    for source in (cells, tmp_path / "a.h5ad"):
        assert read(source).positions.tolist() == read(source, sheet="named").positions.tolist() == POINTS


@pytest.mark.parametrize(
    ("y", "x"),
    [
        ("y", "x"),
        ("axis-0", "axis-1"),
        ("imagerow", "imagecol"),
        ("centroid-0", "centroid-1"),
        ("row", "col"),
        ("pxl_row_in_fullres", "pxl_col_in_fullres"),
        ("Northing", "Easting"),
    ],
)
def test_axes_go_by_their_names_in_files_and_in_python(y, x):
    frame = pd.DataFrame(POINTS, columns=[x, y])[[y, x]]
    assert read(frame.to_csv(index_label="index")).positions.tolist() == POINTS
    window = Window.rectangle(0, 300, 0, 300)
    for table in (frame, frame.to_records(index=False), frame.to_dict("list")):
        assert PointPattern(table, window).positions.tolist() == POINTS
    assert Window.rectangle(0, 150, 150, 300).contains(frame).all()


def test_an_image_stack_has_x_last():
    content = "index,axis-0,axis-1,axis-2\n0,1,2,3\n1,4,6,8\n"
    assert read(content, z="axis-0").positions.tolist() == [[3, 2, 1], [8, 6, 4]]


def test_a_ppp_keeps_its_own_coordinates():
    pattern = read(R / "xy_marks.rds")
    assert (pattern.positions.tolist(), pattern.marks["mark_x"].tolist()) == (R_POINTS, [4, 3, 2, 1])


# Lengths are true.


@pytest.mark.parametrize(
    ("content", "options", "apart"),
    [
        ("RA (h),Dec (deg)\n1.0,0\n1.1,0\n", {"window": "0.9,1.2,-1,1"}, 1.5),
        ("RA (h),Dec (deg)\n1.0,0\n1.1,0\n", {"window": "14,18,-1,1"}, 1.5),
        ("ra,dec\nh,deg\n1.0,0\n1.1,0.0001\n", {}, 1.5),
        ("ra_rad,dec_rad\n1,0\n1.01,0.000001\n", {}, np.degrees(0.01)),
        ("RA_ICRS,DE_ICRS\n10,60\n11,60\n", {"window": "9,12,59,61"}, 0.5),
        ("RA_ICRS,DE_ICRS\n10,60\n11,60.001\n", {"x": "RA_ICRS", "y": "DE_ICRS"}, 0.5),
        ("RAJ2000,DEJ2000\n10,60\n11,60.001\n", {}, 0.5),
        ("ra (hourangle),dec\n1,0\n1.1,0.0001\n", {}, 1.5),
        ("l,b\n10,60\n11,60.001\n", {}, 0.5),
        ("ra (arcsec),dec (arcsec)\n10,60\n13,64\n", {}, 5),
    ],
)
def test_angles_go_by_their_units(content, options, apart):
    assert pdist(read(content, **options).positions) == pytest.approx(apart, rel=1e-3)


@pytest.mark.parametrize("flags", [{"x": "lon", "y": "lat"}, {"x": 1, "y": 2}, {"x": "lat", "y": "lon"}])
def test_degrees_are_projected_however_their_columns_are_chosen(flags):
    frame = pd.DataFrame(DEGREES, columns=["lon", "lat"])
    np.testing.assert_allclose(pdist(read(frame, **flags).positions), geodesics(DEGREES), rtol=1e-6)
    with pytest.raises(InputError, match=r"ppgd\.read"):
        PointPattern(frame, Window.rectangle(0, 90, 0, 90))


@pytest.mark.parametrize(
    "source",
    [
        {"type": "MultiPoint", "coordinates": [[10, 60], [11, 61], [50, 20]]},
        {"type": "MultiPoint", "coordinates": [[0.1, 0.2], [0.5, 0.7]]},
        layer(shapely.points(DEGREES), None),
        {"geometry": [point.wkt for point in shapely.points(DEGREES)]},
        pd.DataFrame(DEGREES, columns=["X", "Y"]),
        {"x (deg)": [10, 12], "y (deg)": [60, 63]},
        {"lon": [500100, 500200], "lat": [6650000, 6650300]},
    ],
)
def test_what_could_be_degrees_needs_a_choice(source):
    with pytest.raises(InputError, match=r"--crs.*planar"):
        read(source)
    assert read(source, crs="planar").window.crs is None


def test_geojson_that_is_plainly_degrees_or_plainly_pixels_needs_none(tmp_path):
    nests = read({"type": "MultiPoint", "coordinates": DEGREES.tolist()})
    np.testing.assert_allclose(pdist(nests.positions), geodesics(DEGREES), rtol=1e-6)
    cells = json.loads(layer(shapely.points([[10, 60], [11, 61]]), None, objectType=["cell"] * 2).to_json())
    assert read(cells).positions.tolist() == [[10, 60], [11, 61]]
    with pytest.warns(ppgd.PpgdWarning, match="Other programs"):
        ppgd.write(read(cells), tmp_path / "a.geojson")
    assert read(tmp_path / "a.geojson").positions.tolist() == [[10, 60], [11, 61]]


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4087", "EPSG:6933"])
def test_a_projection_that_distorts_gives_true_lengths_and_comes_back(tmp_path, crs):
    nests = layer(shapely.points(DEGREES), "EPSG:4326").to_crs(crs)
    nests.to_file(tmp_path / "a.gpkg")
    own, (west, south, east, north) = shapely.get_coordinates(nests.geometry), nests.total_bounds
    pattern = read(tmp_path / "a.gpkg", window=[west, east, south, north])
    np.testing.assert_allclose(pdist(pattern.positions), geodesics(DEGREES), rtol=1e-5)
    np.testing.assert_allclose(ppgd.own_coordinates(pattern), own, rtol=0, atol=1e-6)
    assert pattern.to_geopandas().crs == crs
    assert np.array_equal(read(nests, crs="planar").positions, own)

    ppgd.write(pattern, tmp_path / "a.csv")
    (tmp_path / "window.json").write_text(json.dumps(pattern.window.to_dict()))
    again = read(tmp_path / "a.csv", window=tmp_path / "window.json")
    np.testing.assert_allclose(again.positions, pattern.positions, atol=1e-5)
    with pytest.raises(InputError, match="--crs"):
        read(tmp_path / "a.csv")
    halves = read_raster([[1, 2]], extent=[west - 1, east + 1, south - 1, north + 1], like=pattern.window)
    assert (halves.at(pattern.positions) == 1 + (own[:, 0] > (west + east) / 2)).all()


# Missing stays missing, and no row is lost.


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('site\tx\ty\n"Old Pond\t1\t2\nMill\t3\t4\n50°12"\t5\t7\nFord\t6\t1\n', "line 2: a quote"),
        ('x\ty\tsite\n1\t2\t"Old Pond\n3\t4\tMill\n5\t7\t50°12"\n6\t1\tFord\n', "line 2: a quote"),
        ('x,y,site\n0,0,a\n1,2,"\n3,4,"\n6,1,Ford\n', "line 3: a quote"),
        ("tag,x,y\nA1,1,2\n#12,3,4\nA3,5,7\n", "line 3 begins with #"),
        ("tag,x,y\n#12,3,4\nA1,1,2\nA3,5,7\n", "line 2 begins with #"),
        ("x,y\n1,2\n3,4\n\0\0\0\n5,7\n", "line 4 has a NUL byte amid"),
        ("0,1\n0.5,0.25\n0.1,0.7\n0.9,0.3\n", "line 1 could be a header"),
        ("x,y\n1,2\n-9999,-9999\n5,7\n", "line 3, column 'x': -9999 looks like a code"),
        ("lon,lat\n10,60\n-999,-999\n10.1,60.1\n", "line 3"),
    ],
)
def test_a_doubtful_row_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "below", ["\0\nPixel size\t0.1\nObjective\t63x\n", "\0\0\r\n[Settings]\r\nGain=5", "Gain=5\n" * 40]
)
def test_settings_below_the_table_are_a_note(below):
    assert read(f"x\ty\n1\t2\n3\t4\n5\t7\n{below}").positions.tolist() == [[1, 2], [3, 4], [5, 7]]


@pytest.mark.parametrize(
    "cells", [["97,57 %", "3,5 %"], ["97.57%", "3.5%"], ["97.57 cm", "3.5"], ["$97.57", "$3.5"]]
)
def test_a_mark_with_a_unit_is_numbers(cells):
    assert read({"x": [1, 2], "y": [3, 4], "m": cells}, marks="m").marks["m"].tolist() == [97.57, 3.5]


@pytest.mark.parametrize(
    "cells", [[12, -9999, 30], [12.5, -99, 80], np.ma.masked_equal([1, 2, 3], 2), ["12 cm", "1 mm", "5 cm"]]
)
def test_a_mark_that_is_no_measurement_is_named(cells):
    with pytest.raises(InputError, match="row 1, column 'm'"):
        read({"x": [1, 2, 3], "y": [3, 4, 6], "m": cells}, marks="m")


@pytest.mark.parametrize(
    ("name", "encoding"), [("48 ℃ 61 µm № 92", "utf-8"), ("Дуб", "utf-8"), ("50°12 ±µm €", "cp1252")]
)
@pytest.mark.parametrize("below", ["", "\0\nPixel\t5 µm\n"])
def test_a_column_of_signs_keeps_its_encoding(name, encoding, below):
    content = "Index\tPosition X\tPosition Y\tname\n" + "".join(
        f"{row}\t{row}\t{row % 5}\t{name}\n" for row in range(12)
    )
    assert set(read(io.BytesIO((content + below).encode(encoding)), marks="name").marks["name"]) == {name}


def test_a_masked_coordinate_is_missing():
    masked = np.ma.masked_equal(POINTS, 130)
    for source in (masked, {"x": masked[:, 0], "y": masked[:, 1]}):
        with pytest.raises(InputError, match="row 1"):
            read(source)
        with pytest.raises(InputError, match="finite"):
            PointPattern(source, Window.rectangle(0, 300, 0, 300))


def test_r_keeps_its_gaps_and_dates():
    marks = read(R / "gaps.rds", marks="n:category,day,seen,alive,kind").marks
    assert marks["n"].tolist() == ["1", "NA", "3", "4"]
    assert marks["day"].tolist() == ["2020-02-28", "2020-02-29", "NA", "2020-03-01"]
    assert (marks["seen"][1], marks["alive"][1], marks["kind"][1]) == ("2020-02-28 12:30:01", "NA", "NA")
    for name, options in {"gaps": {"marks": "n"}, "gap_mark": {}, "gap_matrix": {}}.items():
        with pytest.raises(InputError, match=r"row 2.*(missing|empty)"):
            read(R / f"{name}.rds", **options)


def test_a_spatstat_image_is_a_raster():
    centres = [[5, 5], [5, 15], [15, 5], [15, 15], [25, 15]]
    np.testing.assert_array_equal(read_raster(R / "height.rds").at(centres), [1, 2, np.nan, 4, 6])
    soil = read_raster(R / "soil.rds")
    assert [soil.classes.get(code) for code in soil.at(centres)] == ["wet", "dry", "dry", None, "wet"]


def test_categories_of_numbers_are_types_everywhere():
    frame = layer(SHAPES, plot=pd.Categorical([1, 2, 1]))
    made = PointPattern(POINTS, Window.rectangle(0, 300, 0, 300), frame[["plot"]])
    assert read(frame, marks="plot").marks["plot"].tolist() == made.marks["plot"].tolist() == ["1", "2", "1"]


def test_a_geopackage_has_the_edits_in_its_journal(tmp_path):
    layer(SHAPES, kind=list("abc")).to_file(path := tmp_path / "a.gpkg", layer="a", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode=WAL")
        editor.execute("UPDATE a SET kind = 'new' WHERE kind = 'a'")
        editor.execute("DELETE FROM a WHERE kind = 'b'")
        before = {file: file.read_bytes() for file in (path, tmp_path / "a.gpkg-wal")}
        assert read(path, marks="kind").marks["kind"].tolist() == ["new", "c"]
        assert before == {file: file.read_bytes() for file in before}


def test_an_outline_that_crosses_itself_has_its_centre_inside():
    bow = shapely.Polygon([(200, 200), (208, 208), (208, 200), (200, 208.2)])
    np.testing.assert_allclose(read([bow, shapely.box(0, 0, 2, 2)]).positions, [[204, 204], [1, 1]], atol=0.2)


def test_curved_outlines_are_read(tmp_path):
    def disc(x, y):  # A MultiSurface of a CurvePolygon of a CircularString.
        heads = b"".join(struct.pack("<BII", 1, *head) for head in [(12, 1), (10, 1), (8, 5)])
        return heads + struct.pack("<10d", x - 5, y, x, y + 5, x + 5, y, x, y - 5, x - 5, y)

    discs = np.array([disc(*point) for point in POINTS], object)
    raw.write(str(path := tmp_path / "a.gpkg"), discs, [], [], crs="EPSG:32632", geometry_type="Unknown")
    np.testing.assert_allclose(read(path).positions, POINTS, atol=1e-3)
    assert read_window(path).area == pytest.approx(3 * np.pi * 25, rel=2e-3)


def test_a_kml_multigeometry_is_its_point_or_its_polygon(tmp_path):
    def placemark(x, y):
        ring = " ".join(f"{a},{b}" for a, b in shapely.box(x, y, x + 0.001, y + 0.001).exterior.coords)
        outline = (
            f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
        )
        parts = f"<Point><coordinates>{x},{y}</coordinates></Point><Polygon>{outline}</Polygon>"
        return f"<Placemark><MultiGeometry>{parts}</MultiGeometry></Placemark>"

    places = [[10, 60], [10.01, 60.01]]
    (path := tmp_path / "a.kml").write_text(
        f"<kml><Document>{''.join(placemark(*own) for own in places)}</Document></kml>"
    )
    pattern = read(path, window=path)
    np.testing.assert_allclose(ppgd.own_coordinates(pattern), places)
    assert pattern.window.area == pytest.approx(2 * 55.8 * 111.4, rel=0.03)


def test_a_shapefile_leaves_out_a_deleted_record(tmp_path):
    layer(SHAPES, kind=list("abc")).to_file(tmp_path / "a.shp")
    table = bytearray((tmp_path / "a.dbf").read_bytes())
    header, record = struct.unpack_from("<HH", table, 8)
    table[header + record] = ord("*")
    (tmp_path / "a.dbf").write_bytes(table)
    pattern = read(tmp_path / "a.shp", marks="kind")
    assert (pattern.positions.tolist(), pattern.marks["kind"].tolist()) == (POINTS[::2], ["a", "c"])


@pytest.mark.parametrize("mask", ["alpha", "file", "notes", "code"])
def test_masked_cells_are_missing(tmp_path, mask):
    values = np.array([[1.5, -9999 if mask == "code" else 0, 3]], "float32")
    grid, path = rasterio.Affine(1, 0, 0, 0, -1, 1), tmp_path / "a.tif"
    options = {"count": 2, "alpha": "YES"} if mask == "alpha" else {"count": 1}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(path, "w", "GTiff", 3, 1, dtype="float32", transform=grid, **options) as file,
    ):
        file.write(values, 1)
        if mask == "alpha":
            file.write(np.float32(255) * (values > 0), 2)
        if mask == "file":
            file.write_mask(values > 0)
    if mask == "notes":
        band = '<PAMRasterBand band="1"><NoDataValue>0</NoDataValue></PAMRasterBand>'
        (tmp_path / "a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    np.testing.assert_array_equal(read_raster(path).values, [[1.5, np.nan, 3]])


@pytest.mark.parametrize("header", [False, ["x", "y", "elevation"], ["Easting (m)", "Northing (m)", "z"]])
def test_a_list_of_cells_is_the_grid_that_it_lists(tmp_path, header):
    cells = pd.DataFrame([(x, y, x + y / 100) for y in (25, 15, 5) for x in (105, 115, 125, 135)][:-1])
    cells.to_csv(path := tmp_path / "a.csv", header=header, index=False)
    raster = read_raster(path)
    assert raster.extent.bounds == ((100, 140), (0, 30))
    np.testing.assert_allclose(raster.at([[101, 29], [124, 4], [135, 5]]), [105.25, 125.05, np.nan])
    with pytest.raises(InputError, match="leave out --extent"):
        read_raster(path, extent="100,140,0,30")


def test_coordinates_are_not_taken_for_cells(tmp_path):
    with pytest.raises(InputError, match="list of x, y and a value"):
        read_raster(np.random.default_rng(0).random((50, 3)), extent="0,1,0,1")
    pd.DataFrame(np.eye(4)).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="labels of the cells"):
        read_raster(tmp_path / "a.csv", extent="0,1,0,1")


ATOMS = np.random.default_rng(0).random((2, 12, 3)).round(3)


def dump(frames, columns="x y z", ends="pp pp pp"):
    scale = (lambda own: own) if columns.startswith("xs") else (lambda own: 10 * own - 5)
    return "".join(
        f"ITEM: TIMESTEP\n{100 * step}\nITEM: NUMBER OF ATOMS\n12\nITEM: BOX BOUNDS {ends}\n"
        f"-5 5\n-5 5\n-5 5\nITEM: ATOMS id type {columns}\n"
        + "".join(f"{row + 1} {row % 2 + 1} {x} {y} {z}\n" for row, (x, y, z) in enumerate(scale(frame)))
        for step, frame in enumerate(frames)
    )


@pytest.mark.parametrize(("columns", "shift"), [("x y z", 0), ("xs ys zs", 0), ("xu yu zu", 3)])
def test_a_lammps_dump_gives_its_atoms_and_its_box(columns, shift):
    pattern = read(dump(ATOMS[:1] + shift, columns), z="z", marks="type:category")
    np.testing.assert_allclose(pattern.positions, 10 * ATOMS[0] - 5, atol=1e-12)
    assert pattern.window == Window.box(-5, 5, -5, 5, -5, 5, periodic=True)
    assert pattern.marks["type"].tolist() == ["1", "2"] * 6


def test_frames_and_faults_of_a_dump():
    frames = read_patterns(io.StringIO(dump(ATOMS, ends="pp pp ff")), by="frame", z="z", notify=None)
    np.testing.assert_allclose(frames["100"].positions, 10 * ATOMS[1] - 5)
    assert not frames["0"].window.periodic
    with pytest.raises(InputError, match="--by 'frame'"):
        read(dump(ATOMS), z="z")
    with pytest.raises(InputError, match="--z"):
        read(dump(ATOMS[:1]))
    with pytest.raises(InputError, match="cut short"):
        read(dump(ATOMS[:1]).rsplit("\n", 3)[0], z="z")


@pytest.mark.parametrize(
    "comment", ["", "a glass", 'Lattice="1 0 0 0 1 0 0 0 1" Properties=species:S:1:pos:R:3']
)
def test_an_xyz_file_gives_its_atoms(comment):
    rows = "".join(f"{'AB'[row % 2]} {x} {y} {z}\n" for row, (x, y, z) in enumerate(ATOMS[0]))
    pattern = read(f"12\n{comment}\n{rows}", z="z", marks="species")
    assert (pattern.positions.tolist(), pattern.marks["species"].tolist()) == (
        ATOMS[0].tolist(),
        ["A", "B"] * 6,
    )
    assert (pattern.window == Window.box(0, 1, 0, 1, 0, 1, periodic=True)) == ("Lattice" in comment)


# Patterns are never pooled by accident, and a window is not made up.

X, Y = np.random.default_rng(0).random((2, 400))
HALVES = np.arange(400) % 2


@pytest.mark.parametrize(
    "name", ["batch", "orig.ident", "image", "Sample_ID", "Metadata_Well", "donor", "Region"]
)
def test_groups_on_top_of_each_other_need_a_choice(name):
    table = {"x": X, "y": Y, name: HALVES}
    with pytest.raises(InputError, match=rf"--by '{name}'.*--superimpose"):
        read(table)
    assert read(table, superimpose=True).n == read(table | {name: X > 0.5}).n == 400


def test_a_small_image_on_a_large_one_is_seen_and_a_region_within_another_is_not():
    scale = np.where(HALVES, 0.2, 1)
    with pytest.raises(InputError, match="--by"):
        read({"x": X * scale, "y": Y * scale, "image": HALVES}, window="0,1,0,1")
    assert read({"x": X, "y": Y, "region": np.hypot(X - 0.5, Y - 0.5) < 0.3, "score": HALVES}).n == 400


def test_images_are_not_pooled_within_a_pattern():
    table = {"x": X, "y": Y, "patient": np.repeat(list("ab"), 200), "image": HALVES}
    with pytest.raises(InputError, match="--by 'image,patient'"):
        read_patterns(table, by="image")
    assert list(read_patterns(table, by="patient,image", notify=None)) == ["a 0", "a 1", "b 0", "b 1"]
    with pytest.raises(InputError, match="row 1, column 'plot': the value is missing"):
        read_patterns({"x": X, "y": Y, "plot": ["a", ""] * 200}, by="plot")


def test_subjects_and_the_columns_that_could_be_them():
    image = np.arange(400) // 50
    table = {"x": X, "y": Y, "image": image, "cage": image // 2, "mouse": image % 2, "dose": image // 4}
    patterns = read_patterns(table | {"kind": HALVES}, by="image", group="dose", notify=None)
    assert {name: own["5"] for name, own in patterns.nesting.items()} == {"cage": "2", "mouse": "1"}
    assert read_patterns(table, by="image", subject="cage", notify=None).subjects["7"] == "3"


@pytest.mark.parametrize("names", [["x", "y"], ["lon", "lat"], ["x", "y", "z"]])
def test_points_that_do_not_fill_their_box_need_a_window_and_the_box_is_offered(names):
    points = np.random.default_rng(0).uniform(-1, 1, (900, len(names)))
    table = pd.DataFrame(points[np.linalg.norm(points, axis=1) < 1], columns=names)
    depth = {"z": "z"} if "z" in names else {}
    with pytest.raises(InputError, match="bounding box" if depth else "--window auto") as caught:
        read(table, **depth)
    bounds = re.search(r"--window (-?\d\S+)", str(caught.value))[1]
    np.testing.assert_allclose(np.abs(np.array(bounds.split(","), float)), 1, atol=0.1)
    assert read(table, window=bounds, **depth).n == len(table)


def test_plots_side_by_side_do_not_share_one_box():
    with pytest.raises(InputError, match=r"do not fill one box.*--window auto"):
        read_patterns({"x": X + HALVES, "y": Y, "plot": HALVES}, by="plot")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("window", [None, "auto"])
def test_a_thin_transect_is_read(seed, window):
    assert read(np.random.default_rng(seed).random((50, 2)) * (500, 5), window=window).n == 50
