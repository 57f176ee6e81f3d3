"""Parquet, AnnData and R's objects. spatstat.geom wrote the .rds files, from the numbers asserted here."""

from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from ppgd import InputError, read, read_window

R = Path(__file__).parent / "rds"
POINTS = [[1, 1], [2, 1.5], [3.5, 7], [8, 9]]
TYPES = ["T", "B", "T", "é"]


@pytest.fixture
def cells():
    obs = pd.DataFrame(
        {"cell_type": pd.Categorical(TYPES), "x": 0.0, "leiden": pd.Categorical([1, 2, 1, 2])}, list("abcd")
    )
    return anndata.AnnData(np.ones((4, 3)), obs, obsm={"spatial": np.array(POINTS)})


def test_anndata_is_read_without_its_matrix(cells, tmp_path):
    cells.write_h5ad(path := tmp_path / "a.h5ad")
    with h5py.File(path, "r+") as file:
        del file["X"]
        file.create_dataset("X", (10**6, 10**6), "f8", chunks=(1, 1000))
    for source in (cells, path):
        pattern = read(source, marks="cell_type,leiden", notify=None)
        assert (pattern.positions.tolist(), pattern.marks["cell_type"].tolist()) == (POINTS, TYPES)
        assert pattern.is_categorical("leiden")


def test_anndata_past_a_limit_or_linked_to_another_file_is_refused(cells, tmp_path):
    cells.write_h5ad(path := tmp_path / "a.h5ad")
    with h5py.File(path, "r+") as file:
        file["obs"].create_dataset("wide", (4_000_000, 100), "f8", chunks=(1000, 1))
    with pytest.raises(InputError, match="unpacked, is past the limit"):
        read(path)
    with h5py.File(path, "r+") as file:
        del file["obs/wide"]
        file["obs/other"] = h5py.ExternalLink("other.h5", "/")
    with pytest.raises(InputError, match="refers to another file"):
        read(path)


def test_parquet_as_xenium_writes_it(tmp_path):
    x, y = np.transpose(POINTS)
    ids = pd.array([2**62 + 1, 2**62 + 1, 2**62, None], "Int64")
    table = {"cell_id": [b"aa-1", b"ab-1", b"ac-1", b"ad-1"], "x_centroid": x, "y_centroid": y, "tile": ids}
    pd.DataFrame(table).to_parquet(path := tmp_path / "cells.parquet")
    pattern = read(path, marks="cell_id", notify=None)
    assert (pattern.positions.tolist(), pattern.marks["cell_id"][0]) == (POINTS, "aa-1")
    assert read(path, where=f"tile={2**62 + 1}", notify=None).n == 2
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="not a readable Parquet file"):
        read(path)


def test_parquet_is_refused_by_its_count_of_rows(tmp_path):
    pd.DataFrame({"x": np.zeros(5_000_001, bool)}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read(tmp_path / "a.parquet")


@pytest.mark.filterwarnings("ignore:.*mark is missing")
@pytest.mark.parametrize(
    ("name", "area", "units", "marks"),
    [
        ("poly", 96, "m", {"sp": ["é", "b", "NA", "b"], "d": [1, 2, 3, 4.5]}),
        ("rect", 200, "units of 924 ft", {"marks": ["a", "b", "a", "b"]}),
        ("mask", 96, "m", {"marks": [1, 2, 3, 4]}),
    ],
)
def test_a_ppp_brings_its_window_marks_and_units(name, area, units, marks):
    pattern = read(R / f"{name}.rds", notify=None)
    assert (pattern.positions.tolist(), pattern.window.area, pattern.window.units) == (POINTS, area, units)
    assert {mark: values.tolist() for mark, values in pattern.marks.items()} == marks


def test_other_r_objects():
    assert read(R / "df.rds", marks="n", notify=None).marks["n"].tolist() == [1, 2, 3, 4]
    assert read(R / "mat.rds", window=R / "win.rds", notify=None).positions.tolist() == POINTS
    assert read_window(R / "win.rds").area == 96
    with pytest.raises(InputError, match="goes in --window"):
        read(R / "win.rds")
