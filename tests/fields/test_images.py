import numpy as np
import PIL.Image
import pytest

from ppgd.core import InputError, PpgdWarning, Raster, Window, stream
from ppgd.fields import Image, Map

TORUS = Window.unit_torus()
TOP_FIRST = np.array([[255, 0, 0], [0, 0, 100]], dtype=np.uint8)


def read(path, **options):
    return Image(path, **options).sample(TORUS, stream(0, "image"))


@pytest.mark.parametrize(
    ("name", "mode"), [("a.png", "L"), ("a.png", "RGB"), ("a.gif", "P"), ("a.tif", "F"), ("a,b é.BMP", "RGB")]
)
def test_a_picture_stays_upright(tmp_path, name, mode):
    PIL.Image.fromarray(TOP_FIRST).convert(mode).save(tmp_path / name)
    np.testing.assert_array_equal(read(tmp_path / name), TOP_FIRST[::-1])
    np.testing.assert_array_equal(read(tmp_path / name, invert=True), 255 - TOP_FIRST[::-1])


def test_sixteen_bits_are_kept(tmp_path):
    PIL.Image.fromarray(np.array([[60_000, 301]], dtype=np.uint16)).save(tmp_path / "a.png")
    np.testing.assert_array_equal(read(tmp_path / "a.png"), [[60_000, 301]])


def test_transparent_pixels_get_nothing(tmp_path):
    PIL.Image.fromarray(np.array([[[255, 0], [255, 255], [0, 0], [0, 255]]], np.uint8)).save(
        tmp_path / "a.png"
    )
    np.testing.assert_array_equal(read(tmp_path / "a.png"), [[0, 255, 0, 0]])
    np.testing.assert_array_equal(read(tmp_path / "a.png", invert=True), [[0, 0, 0, 255]])


def test_black_ink_on_a_transparent_ground_can_be_inverted(tmp_path):
    PIL.Image.fromarray(np.array([[[0, 0], [0, 255]]], np.uint8)).save(tmp_path / "a.png")
    np.testing.assert_array_equal(read(tmp_path / "a.png", invert=True), [[0, 255]])


def test_an_array_file_may_start_at_the_bottom(tmp_path):
    np.save(tmp_path / "a.npy", TOP_FIRST)
    np.testing.assert_array_equal(read(tmp_path / "a.npy", first_row="bottom"), TOP_FIRST)


@pytest.mark.parametrize("name", ["a.png", "a.npy"])
@pytest.mark.parametrize("content", [None, b"", b"x,y\n1,2\n", b"\x89PNG\r\n\x1a\n", b"\x93NUMPY\x01"])
def test_an_unreadable_file_is_named(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        Image(tmp_path / name)


def test_a_huge_picture_is_refused(tmp_path):
    PIL.Image.new("1", (8000, 8000)).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="limit"):
        Image(tmp_path / "a.png")


def test_a_map_is_cut_to_the_window():
    field = Map(Raster([[1, 2, 3], [4, 5, np.nan]], Window.rectangle(10, 40, 0, 20)))
    with pytest.warns(PpgdWarning, match="25% of the window"):
        values = field.to_intensity(field.sample(Window.rectangle(20, 40, 0, 20), stream(0, "map")))
    np.testing.assert_array_equal(values, np.kron([[2, 3], [5, 0]], np.ones((512, 512))))
    with pytest.raises(InputError, match="does not cover"):
        field.check(TORUS)
