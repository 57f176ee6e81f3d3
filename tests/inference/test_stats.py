import io
import sys

import numpy as np
import pandas as pd
import pytest

from ppgd import InputError, PointPattern, PpgdWarning, Window
from ppgd.cli import main
from ppgd.estimators import stats, summary_function

SQUARE = ["--window", "0,1,0,1"]


@pytest.fixture(autouse=True)
def _trees(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(np.random.default_rng(0).random((120, 4)), columns=["x", "y", "depth", "size"])
    table.assign(kind=["007", "=1+1", "ąsh"] * 40, tray=np.repeat(["02", "01"], 60)).to_csv(
        "t.csv", index=False
    )


@pytest.fixture
def printed(capsys):
    def run(*flags):
        assert main(["stats", "t.csv", "--r", "0.2,0.1", *flags]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={"from": str, "to": str, "tray": str})

    return run


def test_cross_gives_every_ordered_pair_and_a_types_own_functions(printed):
    table = printed(*SQUARE, "--marks", "kind", "--cross")
    alone = printed(*SQUARE, "--where", "kind=007")
    assert list(table) == ["from", "to", *alone]
    assert table["to"].tolist() == np.repeat(["007", "'=1+1", "ąsh"], 2).tolist() * 3
    np.testing.assert_allclose(table.iloc[:2, 2:], alone)


def test_by_gives_each_patterns_own(printed):
    table = printed(*SQUARE, "--by", "tray")
    assert table["tray"].tolist() == ["02", "02", "01", "01"]
    np.testing.assert_allclose(table.iloc[2:, 1:], printed(*SQUARE, "--where", "tray=01"))


def test_a_numeric_mark_and_a_third_axis(printed):
    table = printed("--window", "0,1,0,1,0,1", "--z", "depth", "--marks", "size", "--cross")
    assert list(table) == ["r", "mark_correlation", "mark_variogram"]
    assert table["mark_variogram"][0] == pytest.approx(1 / 12, rel=0.25)


def test_marks_without_cross_say_so(printed):
    with pytest.warns(PpgdWarning, match=r"all points together.*--cross"):
        printed(*SQUARE, "--marks", "kind")


def test_a_console_in_cp1252_crashes_nothing(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["stats", "t.csv", *SQUARE, "--marks", "kind", "--cross", "--r", "0.1"]) == 0
    assert rb"\u0105sh,007" in console.buffer.getvalue()


def test_too_many_pairs_in_one_clump_are_refused_and_small_radii_are_not():
    clump = PointPattern(
        np.random.default_rng(0).normal(500, 1, (60_000, 2)), Window.rectangle(0, 1000, 0, 1000)
    )
    with pytest.raises(InputError, match=r"3\.6e\+09 pairs"):
        stats(clump)
    # Two of these points are within r with probability 1 − exp(−r²/4).
    assert summary_function(clump, "K_none", [0.01]) == pytest.approx(1e6 * 0.01**2 / 4, rel=0.03)
