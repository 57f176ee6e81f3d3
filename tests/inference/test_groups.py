import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, ttest_ind

from ppgd import InputError, PointPattern, PpgdWarning, Window
from ppgd.cli import main
from ppgd.inference import group_test

SQUARE = Window.rectangle(0, 1, 0, 1)


def plots(count, seed=0, points=25):
    rng = np.random.default_rng(seed)
    return {str(i): PointPattern(SQUARE.uniform(points, rng), SQUARE) for i in range(count)}


def halves(patterns):
    return {name: "ab"[2 * int(name) >= len(patterns)] for name in patterns}


def first_xs(pattern, radii):
    return pattern.positions[: len(radii), 0]


def test_it_agrees_with_every_regrouping_by_scipys_t():
    patterns, radii = plots(9), [1, 2, 4]
    curves = np.array([first_xs(pattern, radii) for pattern in patterns.values()])
    distances = [
        np.trapezoid(
            ttest_ind(curves[list(rows)], np.delete(curves, rows, 0), equal_var=False)[0] ** 2, radii
        )
        for rows in combinations(range(9), 5)
    ]
    test = group_test(patterns, halves(patterns), first_xs, radii)
    assert test.distance == pytest.approx(distances[0])
    assert test.p_value == pytest.approx(np.mean(np.array(distances) >= distances[0]), abs=0.015)


def test_it_holds_its_level():
    trials = [plots(10, seed) for seed in range(300)]
    rejected = sum(
        group_test(each, halves(each), first_xs, [1, 2, 3], permutations=99).rejects for each in trials
    )
    assert binom.ppf(0.001, 300, 0.04) <= rejected <= binom.ppf(0.999, 300, 0.05)


def test_groups_too_small_to_pass_give_no_conclusion():
    patterns = plots(6)
    with pytest.warns(PpgdWarning, match=r"no p-value can be under 0\.1"):
        test = group_test(patterns, halves(patterns))
    assert "too few patterns" in repr(test)


def test_a_small_pattern_is_named_and_a_group_left_with_one_is_refused():
    patterns = plots(4) | {"0": plots(1, points=5)["0"]}
    with pytest.warns(PpgdWarning, match=r"0 \(5\)"), pytest.raises(InputError, match="'a' has only one"):
        group_test(patterns, halves(patterns))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frames = [
        pd.DataFrame(each.positions / (1 + int(name) % 2), columns=["x", "y"]).assign(
            plot=name, soil=int(name) % 2
        )
        for name, each in plots(10).items()
    ]
    pd.concat(frames).to_csv("trees.csv", index=False)
    assert main(["groups", "trees.csv", "--window", "0,1,0,1", "--by", "plot", "--group", "soil"]) == 0
    assert "the groups differ" in capsys.readouterr().out
    record = json.loads(Path("outputs/groups/trees/test.json").read_text())
    assert (record["p_value"], record["groups"]) == (pytest.approx(1 / 126, abs=0.003), {"0": 5, "1": 5})
    assert len(pd.read_csv("outputs/groups/trees/curves.csv")) == 10 * 128
