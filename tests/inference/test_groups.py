import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, ttest_ind, ttest_rel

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


def animals(seed, count=8, images=3):
    """Animals differ from each other, and their images hardly do."""
    rng = np.random.default_rng(seed)
    patterns = {
        f"{animal}-{image}": PointPattern(SQUARE.uniform(25, rng) / 10 + place, SQUARE)
        for animal, place in enumerate(rng.uniform(0, 0.9, count))
        for image in range(images)
    }
    return patterns, {name: name.split("-")[0] for name in patterns}


def test_the_images_of_one_subject_are_one_unit():
    rejected = np.zeros(2)
    for seed in range(60):
        patterns, subjects = animals(seed)
        groups = {name: "ab"[int(animal) % 2] for name, animal in subjects.items()}
        tests = [
            group_test(patterns, groups, first_xs, [1, 2], permutations=199, subjects=each)
            for each in (subjects, None)
        ]
        rejected += [test.rejects for test in tests]
    assert rejected[0] <= 6 < 12 <= rejected[1]
    means = tests[0].curves.reshape(8, -1).mean(axis=1)
    interval = ttest_ind(means[1::2], means[::2], equal_var=False).confidence_interval()
    assert tests[0].effects["b"][1:] == pytest.approx(interval)
    assert (tests[0].sizes, tests[0].least_p_value) == ({"a": 4, "b": 4}, 1 / 35)


def test_subjects_in_both_groups_are_compared_with_themselves():
    patterns, subjects = animals(0, images=2)
    groups = {name: "ab"[int(name[-1])] for name in patterns}
    patterns = {
        name: PointPattern(each.positions * 0.9 + 0.1 * int(name[-1]), SQUARE)
        for name, each in patterns.items()
    }
    test = group_test(patterns, groups, first_xs, [1, 2], subjects=subjects)
    assert (test.least_p_value, test.p_value) == (1 / 128, pytest.approx(1 / 128, abs=0.003))
    means = test.curves.mean(axis=1)
    assert test.effects["b"][1:] == pytest.approx(ttest_rel(means[1::2], means[::2]).confidence_interval())


@pytest.mark.parametrize("command", [["groups"], ["interact", "--marks", "kind", "-n", "39"]])
def test_a_column_that_nests_the_images_is_named_and_a_choice_asked_for(
    command, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ppgd.plotting.save", lambda figure, path: path.touch())
    frames = [
        each.to_pandas().assign(
            image=name, litter=f"L{int(name) // 2}", diet=int(name) // 4, kind=list("ab") * 12
        )
        for name, each in plots(8, points=24).items()
    ]
    pd.concat(frames).to_csv("cells.csv", index=False)
    flags = ["cells.csv", "--window", "0,1,0,1", "--by", "image", "--group", "diet"]
    assert main([*command, *flags]) == 2
    assert "--subject litter" in capsys.readouterr().err
    with pytest.warns(PpgdWarning, match=r"no p-value can be under 0\.33"):
        assert main([*command, *flags, "--subject", "litter"]) == 0
    assert "subject" in capsys.readouterr().out
    assert main([*command, *flags, "--subject", "image"]) == 0
