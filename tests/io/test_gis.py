"""GIS files, and longitude and latitude."""

import http.server
import json
import sqlite3
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from pyogrio import raw
from scipy.spatial.distance import pdist

from ppgd import InputError, PpgdWarning, own_coordinates, read, read_window, write
from ppgd.estimators import summary_functions
from ppgd.io import read_like, read_saved, write_window
from ppgd.runs import RunFolder, export

UTM = np.array([499000, 6650000]) + 2000 * np.random.default_rng(0).random((60, 2))
PLOT = shapely.box(499000, 6650000, 501000, 6652000)
KINDS = ["oak", "érable"] * 30
to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform
DEGREES = np.transpose(to_degrees(*UTM.T))


def save(path, shapes, crs="EPSG:32632", **options):
    columns = {"kind": np.array(KINDS[: len(shapes)], object)}
    kind = shapes[0].geom_type
    options |= {"driver": "KML"} if path.suffix == ".kml" else {}
    raw.write(
        str(path),
        shapely.to_wkb(shapes),
        [*columns.values()],
        [*columns],
        crs=crs,
        geometry_type=kind,
        **options,
    )
    return path


def geodesics(degrees):
    i, j = np.triu_indices(len(degrees), 1)
    return pyproj.Geod(ellps="WGS84").inv(*degrees[i].T, *degrees[j].T)[2]


def collection(*features, **members):
    made = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": own} for shape, own in features
    ]
    return {"type": "FeatureCollection", "features": made, **members}


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".zip", ".fgb", ".geojson"])
def test_every_format_gives_the_same_points_and_window(tmp_path, suffix):
    for name, shapes in {"trees": shapely.points(UTM), "plot": [PLOT]}.items():
        save(tmp_path / f"{name}{suffix.replace('.zip', '.shp')}", shapes)
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
            for side in tmp_path.glob(f"{name}.[sdpc]??"):
                archive.write(side, f"folder/{side.name}")
    pattern = read(tmp_path / f"trees{suffix}", window=tmp_path / f"plot{suffix}", marks="kind", notify=None)
    order = np.argsort(pattern.positions[:, 0])[np.argsort(np.argsort(UTM[:, 0]))]  # FlatGeobuf sorts them.
    np.testing.assert_allclose(pattern.positions[order], UTM, rtol=0, atol=1e-8)
    assert pattern.marks["kind"][order].tolist() == KINDS
    assert (pattern.window.area, pattern.window.crs) == (4e6, "EPSG:32632")


def test_a_shapefile_that_names_no_encoding_is_latin(tmp_path):
    path = save(tmp_path / "a.shp", shapely.points(UTM), encoding="cp1252")
    path.with_suffix(".cpg").unlink()
    assert read(path, marks="kind", notify=None).marks["kind"].tolist() == KINDS


def test_a_run_in_degrees_has_the_planar_k_and_exports_degrees(tmp_path):
    scale = 0.9996  # Of UTM, on its central meridian.
    planar = read(UTM / scale, window=shapely.transform(PLOT, lambda xy: xy / scale), notify=None)
    window = shapely.transform(PLOT, to_degrees, interleaved=False).buffer(1e-7)
    projected = read({"lon": DEGREES[:, 0], "lat": DEGREES[:, 1]}, window=window, notify=None)
    expected, found = (summary_functions(own, [300, 500])["K_translation"] for own in (planar, projected))
    np.testing.assert_allclose(found, expected, rtol=0.005)

    RunFolder.create(tmp_path / "run", projected, {}, name="a").write_sample(0, projected)
    with pytest.warns(PpgdWarning, match="not finished"):
        table = export(tmp_path / "run", tmp_path / "a.gpkg")
    np.testing.assert_allclose(table[["x", "y"]], DEGREES, rtol=0, atol=1e-10)
    meta, _, shapes, _ = raw.read(tmp_path / "a.gpkg")
    assert meta["crs"] == "EPSG:4326"
    assert np.array_equal(shapely.get_coordinates(shapely.from_wkb(shapes)), table[["x", "y"]])


def test_kml_is_projected_and_a_window_in_another_system_follows(tmp_path):
    trees = save(tmp_path / "trees.kml", shapely.points(DEGREES), "EPSG:4326")
    pattern = read(trees, window=save(tmp_path / "plot.gpkg", [PLOT]), marks="kind", notify=None)
    np.testing.assert_allclose(pdist(pattern.positions), geodesics(DEGREES), rtol=1e-6)
    assert pattern.window.area == pytest.approx(4e6 / 0.9996**2, rel=1e-4)
    assert pattern.marks["kind"].tolist() == KINDS


def test_a_window_in_degrees_is_brought_to_projected_points(tmp_path):
    plot = shapely.transform(PLOT, to_degrees, interleaved=False)
    for window in (save(tmp_path / "plot.gpkg", [plot], "EPSG:4326"), plot.__geo_interface__):
        pattern = read(UTM, crs="EPSG:32632", window=window, notify=None)
        assert np.array_equal(pattern.positions, UTM)
        assert pattern.window.area == pytest.approx(4e6, rel=1e-3)


@pytest.mark.parametrize(
    ("west", "wrap", "window"),
    [
        (10, -180, "10,12,60,61"),
        (179, -180, "179,-179,60,61"),
        (179, 0, "179,181,60,61"),
        (179, -180, [(179, 60), (-179, 60), (-179, 61), (179, 61)]),
        (179, -180, shapely.box(179, 60, 180, 61) | shapely.box(-180, 60, -179, 61)),
    ],
)
def test_degrees_keep_distances_and_area_and_come_back(tmp_path, west, wrap, window):
    degrees = np.vstack([[0, 0], [1, 0], [1.5, 1], (2, 1) * np.random.default_rng(0).random((30, 2))])
    degrees = np.column_stack([(degrees[:, 0] + west - wrap) % 360 + wrap, degrees[:, 1] + 60]).round(7)
    pattern = read({"lat": degrees[:, 1], "lon": degrees[:, 0]}, window=window, notify=None)
    np.testing.assert_allclose(pdist(pattern.positions), geodesics(degrees), rtol=1e-4)
    box = shapely.box(10, 60, 12, 61).segmentize(0.01)
    assert pattern.window.area == pytest.approx(
        pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box)[0], rel=1e-3
    )
    assert pattern.window.is_box is False

    write(pattern, tmp_path / "a.csv")
    saved = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, :2]
    np.testing.assert_allclose((saved - degrees + 1) % 360, 1, rtol=0, atol=1e-10)
    np.testing.assert_allclose(saved[3:], degrees[3:], rtol=0, atol=1e-10)
    assert np.array_equal(read_saved(tmp_path / "a.csv", pattern.window).positions, pattern.positions)
    for again in (read(tmp_path / "a.csv", notify=None), read_like(degrees, pattern)):
        np.testing.assert_allclose(pdist(again.positions), pdist(pattern.positions), rtol=1e-4)
    write_window(pattern.window, tmp_path / "w.geojson")
    back = read_window(tmp_path / "w.geojson", like=pattern.window)
    assert (back.crs, back.units, back.area) == (
        pattern.window.crs,
        "m",
        pytest.approx(pattern.window.area, 1e-3),
    )


def test_the_sky_is_projected_in_degrees():
    sky = {"RA": [359.5, 0.5, 0.5], "Dec": [60, 60, 61]}
    pattern = read(sky, window="359,1,59,62", notify=None)
    assert pattern.window.units == "degrees"
    assert pdist(pattern.positions)[[0, 2]] == pytest.approx([0.5, 1], rel=1e-3)
    np.testing.assert_allclose(own_coordinates(pattern).T, list(sky.values()))


def test_any_geographic_system_is_projected():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4674"}}
    pattern = read(
        {"type": "MultiPoint", "coordinates": [[-50, -10], [-49.9, -10.1]], "crs": crs}, notify=None
    )
    assert pdist(pattern.positions) == pytest.approx(15574, abs=2)
    named = read({"a": [-50, -49.9], "b": [-10, -10.1]}, x="a", y="b", crs="EPSG:4674", notify=None)
    assert np.array_equal(named.positions, pattern.positions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "0,2000,0,2000"}, "taken to be in degrees"),
        ({"window": "-60,60,0,80"}, r"too large for a plane.*\d+\.\d%"),
        ({"window": "8,10,59,61", "periodic": True}, "cannot be periodic"),
        ({"window": "8,9,59,61"}, r"\(9\.0.* is outside the window \(\[8, 9\]"),
        ({"z": "depth"}, "no 3-D form"),
        ({"crs": "mine"}, "--crs 'mine' is unknown"),
        ({"crs": "+proj=longlat +nadgrids=grid.gsb"}, "refers to another file"),
    ],
)
def test_faults_in_degrees_are_named(options, message):
    with pytest.raises(InputError, match=message):
        read({"lon": DEGREES[:, 0], "lat": DEGREES[:, 1], "depth": UTM[:, 0]}, **options)


def test_qupath_cells_give_centroids_and_its_annotation_the_window(tmp_path):
    def cell(x, y, **classification):
        own = {"objectType": "cell", "classification": classification, "measurements": {"Area": x}}
        return shapely.Point(x, y).buffer(2), own

    cells = [
        cell(300, 200, name="Tumor", color=[200, 0, 0]),
        cell(310, 220, name="Tumor"),
        cell(320, 210, names=["A", "B"]),
    ]
    document = collection((shapely.box(0, 0, 400, 300), {"objectType": "annotation"}), *cells)
    for content in (document, document["features"]):
        (path := tmp_path / "a.geojson").write_text(json.dumps(content))
        pattern = read(path, window=path, marks="classification,Area", notify=(said := []).append)
        np.testing.assert_allclose(pattern.positions, [[300, 200], [310, 220], [320, 210]])
        assert pattern.marks["classification"].tolist() == ["Tumor", "Tumor", "A: B"]
        assert (pattern.marks["Area"].tolist(), pattern.window.area) == ([300, 310, 320], 120_000)
        assert any("centroids" in note for note in said)
    assert read(path, where="classification=Tumor", notify=None).n == 2


def test_several_layers_need_a_choice(tmp_path):
    path = save(tmp_path / "a.gpkg", shapely.points(UTM), layer="trees")
    save(path, [PLOT], layer="plot")
    with pytest.raises(InputError, match=r"layers '\w+', '\w+'. Choose one with --layer"):
        read(path)
    assert read(path, sheet="trees", window=path, notify=None).window.area == 4e6


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", ".kml"])
def test_a_damaged_file_gets_one_message(tmp_path, suffix):
    path = save(tmp_path / f"a{suffix}", shapely.points(DEGREES), "EPSG:4326")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match=rf"a\{suffix}"):
        read(path)


def test_no_file_leads_to_a_server_or_another_file(tmp_path):
    asked = []

    class Mock(http.server.BaseHTTPRequestHandler):
        def log_message(self, *words):
            asked.append(words)

    with http.server.HTTPServer(("127.0.0.1", 0), Mock) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.kml"
        other = save(tmp_path / "other.gpkg", shapely.points(UTM))
        layer = '<OGRVRTLayer name="other"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>'
        pointer = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        link = f"<kml><Document><NetworkLink><Link><href>{url}</href></Link></NetworkLink></Document></kml>"
        for content in (
            pointer.format(other) + "<!-- <kml> -->",
            pointer.format(url) + "<!-- <kml> -->",
            link,
        ):
            (tmp_path / "a.kml").write_text(content)
            with pytest.raises(InputError):
                read(tmp_path / "a.kml")
        for path in (url, f"/vsicurl/{url}"):
            with pytest.raises(InputError, match="no such file"):
                read(path)
        crs = {"type": "link", "properties": {"href": url}}
        assert read({"type": "MultiPoint", "coordinates": UTM.tolist(), "crs": crs}, notify=None).n == 60
        server.shutdown()
    assert not asked
    with sqlite3.connect(other) as database:
        database.execute("CREATE VIEW more AS SELECT ogr_layer_Extent('a')")
    with pytest.raises(InputError, match="refer to other files"):
        read(other)


def test_an_archive_is_refused_by_its_unpacked_size(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(100_000))
    monkeypatch.setattr("ppgd.io._sources.MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacked, is past the limit"):
        read(tmp_path / "a.zip")


def test_a_missing_library_is_named_with_its_install_command(tmp_path, monkeypatch):
    path = save(tmp_path / "a.gpkg", shapely.points(UTM))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="pip install pyogrio"):
        read(path)


def test_a_csv_loads_no_heavy_reader(tmp_path):
    np.savetxt(tmp_path / "a.csv", UTM)
    heavy = {"pyogrio", "pyproj", "rasterio", "pandas", "pyarrow", "h5py", "rdata", "scipy"}
    code = f"import sys, ppgd; ppgd.read(sys.argv[1]); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True) == "set()\n"


def test_a_window_in_degrees_on_its_own_has_its_true_area(tmp_path):
    window = read_window(save(tmp_path / "a.gpkg", [box := shapely.box(1, 2, 3, 4)], "EPSG:4326"))
    assert window.area == pytest.approx(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box)[0], rel=1e-3)
    assert read({"lon": [1.5, 2], "lat": [3, 3.5]}, window=window, notify=None).window == window
