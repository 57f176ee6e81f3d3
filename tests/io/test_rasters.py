import sys

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile

from ppgd import InputError, Raster, Window, read, read_raster

MAP = np.array([[1.5, 2, 3], [4, -9999, 6]])
HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -9999\n"
GRID = HEADER + "1.5 2 3\n4 -9999 6\n"
EXTENT = "100,130,200,220"
SCALE, NODATA = (33550, "d", 3, (10, 10, 0)), (42113, "s", 0, "-9999")


def assert_is_the_map(raster):
    assert raster.extent.bounds == ((100, 130), (200, 220))
    probes = [[101, 219], [130, 220], [100, 200], [115, 205], [129, 201], [131, 201]]
    np.testing.assert_array_equal(raster.at(probes), [1.5, 3, 4, np.nan, 6, np.nan])


@pytest.mark.parametrize(
    "content",
    [
        GRID,
        GRID.upper().replace(" ", "\t").replace("\n", " \r\n"),
        GRID.replace("xllcorner 100", "xllcenter 105").replace("yllcorner 200", "yllcenter 205"),
        GRID.replace("xllcorner 100", "xllcenter 105"),
        GRID.replace("cellsize 10", "dx 10\ndy 10"),
        GRID.replace(".", ","),
        GRID.replace("NODATA_value -9999\n", ""),
        GRID.replace("-9999", "nan"),
        HEADER + "1.5 2\n3 4\n-9999.0 6",
        HEADER.replace("-9999", "-3.4028234663852886e+38") + "1.5 2 3\n4 -3.402823e+38 6",
    ],
)
def test_ascii_grids(tmp_path, content):
    (tmp_path / "a.asc").write_text(content)
    assert_is_the_map(read_raster(tmp_path / "a.asc"))


@pytest.mark.parametrize(
    ("values", "tags"),
    [
        (MAP, [SCALE, (33922, "d", 6, (0, 0, 0, 100, 220, 0))]),
        (MAP, [SCALE, (33922, "d", 6, (1, 2, 0, 110, 200, 0))]),
        (MAP, [SCALE, (33922, "d", 6, (0, 0, 0, 105, 215, 0)), (34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, 2))]),
        (MAP[::-1], [(34264, "d", 16, (10, 0, 0, 100, 0, 10, 0, 200, 0, 0, 0, 0, 0, 0, 0, 1))]),
    ],
)
def test_geotiffs(tmp_path, values, tags):
    tifffile.imwrite(
        tmp_path / "a.tif", values.astype("float32"), extratags=[*tags, NODATA], compression="zlib"
    )
    assert_is_the_map(read_raster(tmp_path / "a.tif"))


def test_a_geotiff_without_its_library_says_what_to_install(tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "a.tif", MAP)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        read_raster(tmp_path / "a.tif")


def geotiff(path, values, grid, **options):
    rows, columns = values.shape
    return rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype=values.dtype, transform=grid, **options)


def test_scale_offset_and_mask_are_applied(tmp_path):
    values = np.array([[100, 200, 7]], "int16")
    with geotiff(tmp_path / "a.tif", values, rasterio.Affine(1, 0, 0, 0, -1, 1), nodata=7) as file:
        file.write(values, 1)
        file.write_mask(values != 200)
        file.scales, file.offsets = [0.1], [-273.15]
    np.testing.assert_allclose(read_raster(tmp_path / "a.tif").values, [[-263.15, np.nan, np.nan]])


def test_a_rotated_raster_and_one_in_another_system_give_the_cell_under_each_point(tmp_path):
    values = np.arange(200.0).reshape(10, 20)
    grid = rasterio.Affine(40, 30, 5e5, 30, -40, 6.65e6)
    with geotiff(tmp_path / "a.tif", values, grid, crs="EPSG:32632") as file:
        file.write(values, 1)
    rows, columns = np.indices(values.shape).reshape(2, -1)
    x, y, _ = np.reshape(grid, (3, 3)) @ [columns + 0.9, rows + 0.1, np.ones(200)]
    assert np.array_equal(read_raster(tmp_path / "a.tif").at(np.column_stack([x, y])), values.ravel())
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(x, y)
    pattern = read({"lon": lon, "lat": lat}, window="auto", notify=None)
    assert np.array_equal(
        read_raster(tmp_path / "a.tif", like=pattern.window).at(pattern.positions), values.ravel()
    )


def test_a_raster_that_names_no_system_is_in_the_points_degrees():
    pattern = read({"lon": [179.5, -179.5, 179.2], "lat": [60.2, 60.8, 60.7]}, notify=None)
    raster = read_raster([[1, 2], [3, 4]], extent="179,181,60,61", like=pattern.window)
    assert raster.at(pattern.positions).tolist() == [3, 2, 1]


def test_arrays_take_an_extent(tmp_path):
    masked = np.ma.masked_equal(MAP, -9999)
    np.save(tmp_path / "a.npy", masked.filled(np.nan))
    (tmp_path / "a.csv").write_text("1.5,2,3\n4,NA,6\n")
    for source in (masked, tmp_path / "a.npy", tmp_path / "a.csv"):
        assert_is_the_map(read_raster(source, extent=EXTENT))
        with pytest.raises(InputError, match="--extent"):
            read_raster(source)
    assert_is_the_map(read_raster(masked[::-1], extent=EXTENT, first_row="bottom"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID[:-3], "5 values, but its header says 3 × 2"),
        (GRID.replace(" 6", " six"), "line 8, column 3: 'six'"),
        (GRID.replace("cellsize 10\n", ""), "needs ncols, nrows and cellsize"),
        (GRID.replace("cellsize 10", "cellsize -1"), "above 0"),
        (GRID.replace("nrows 2", "nrows 1000000000"), "limit of 100,000,000 cells"),
        ("", "empty"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    (tmp_path / "a.asc").write_text(content)
    with pytest.raises(InputError, match=message):
        read_raster(tmp_path / "a.asc")


def test_cover_allows_for_a_rounded_header():
    raster = Raster(np.eye(3), Window.rectangle(0, 0.999999, 0, 1))
    assert raster.covers(Window.rectangle(0, 1, 0, 1))
    assert raster.at([[1, 1]]) == 1
    assert not raster.covers(Window.rectangle(0, 1.01, 0, 1))
    assert not raster.covers(Window.rectangle(0, 1, -0.01, 1))
