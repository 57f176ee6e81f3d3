import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist
from scipy.stats import binom, ttest_ind

from ppgd import InputError, PointPattern, PpgdWarning, Window, interact, read
from ppgd.cli import main
from ppgd.inference import group_differences, pair_scores, pair_tests
from ppgd.runs import RunFolder

SQUARE = Window.rectangle(0, 1, 0, 1)
TORUS = Window.unit_torus()


def marked(window=SQUARE, **types):
    labels = np.repeat(list(types), [len(each) for each in types.values()])
    return PointPattern(window.wrap(np.concatenate(list(types.values()))), window, {"kind": labels})


def clumps(rng, count=8):
    return TORUS.wrap(rng.random((count, 2)).repeat(5, axis=0) + rng.normal(0, 0.02, (5 * count, 2)))


def tissue(seed, together=True):
    rng = np.random.default_rng(seed)
    hosts = clumps(rng)
    return marked(host=hosts, guest=hosts + 0.01 if together else clumps(rng), other=clumps(rng))


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("statistic", ["neighbours", "nearest"])
def test_the_table_agrees_with_a_direct_count(statistic):
    rng = np.random.default_rng(0)
    draws = [{"a": rng.random((30, 2)), "b": rng.random((50, 2))} for _ in range(20)]
    observed, *nulls = ({name: PointPattern(each, SQUARE) for name, each in draw.items()} for draw in draws)
    pairs = pair_tests(observed, nulls, 0.1, statistic).pairs
    for row in pairs.to_dict("records"):
        counts = np.array([(cdist(draw[row["from"]], draw[row["to"]]) <= 0.1).sum(axis=1) for draw in draws])
        values = (counts if statistic == "neighbours" else counts > 0).mean(axis=1)
        tail = min((values <= values[0]).mean(), (values >= values[0]).mean())
        z = (values[0] - values[1:].mean()) / values[1:].std(ddof=1)
        expected = [values[0], values[1:].mean(), z, min(2 * tail, 1)]
        assert [row[name] for name in ("observed", "expected", "z", "p")] == pytest.approx(expected)


def test_exact_nulls_give_the_level_for_each_pair_and_for_all_together():
    rng, trials = np.random.default_rng(0), 600
    # Pairs of rare types and of clumped ones, as well as ordinary ones.
    means = np.geomspace(0.05, 500, 20) * rng.gamma(3, 1 / 3, (trials, 40, 20))
    found = [pair_scores(counts.astype(float)) for counts in rng.poisson(means)]
    wrong = sum((each["p_adjusted"] <= 0.05).any() for each in found)
    assert binom.ppf(0.001, trials, 0.04) <= wrong <= binom.ppf(0.999, trials, 0.05)
    assert np.mean([each["p"][-5:] <= 0.05 for each in found]) == pytest.approx(0.05, abs=0.012)


def test_each_type_is_a_run_of_its_own_which_later_calls_reuse():
    options = {"null": "shift", "overrides": ["tracking=none"]}
    result = interact(tissue(0), samples=39, r=0.03, **options)
    passed = result[result["p_adjusted"] <= 0.05]
    assert passed[["from", "to"]].to_numpy().tolist() == [["guest", "host"], ["host", "guest"]]
    assert (passed["z"] > 3).all()
    assert "guest and host: attraction" in result.summary()
    runs = RunFolder.find("outputs/interact")
    assert len({run.config["seed"] for run in runs}) == len(runs) == 3

    times = {path: path.stat().st_mtime_ns for path in Path().rglob("samples/*.csv")}
    with pytest.warns(PpgdWarning, match=r"too small for any pair to pass.*-n 39"):
        fewer = interact(tissue(0), samples=19, r=0.05, **options)
    assert "No conclusion" in fewer.summary()
    assert times == {path: path.stat().st_mtime_ns for path in Path().rglob("samples/*.csv")}


def test_nulls_of_longitudes_and_latitudes_lie_in_the_observed_plane():
    lon, lat = (tissue(0).positions / 100 + (10, 60)).T
    trees = read({"lon": lon, "lat": lat, "kind": tissue(0).marks["kind"]}, marks="kind", notify=None)
    interact(trees, null="shift", samples=3, level=0.5, overrides=["tracking=none"])
    runs = RunFolder.find("outputs/interact")
    assert {run.sample_window for run in runs} == {trees.window}
    assert cdist(runs[0].observed().positions, trees.positions).min(axis=1).max() < 1e-3


def test_the_shuffle_takes_independent_clumps_for_avoidance_and_says_so():
    result = pickle.loads(
        pickle.dumps(interact(tissue(1, together=False), null="labels", samples=39, r=0.03))
    )
    assert isinstance(result, pd.DataFrame)
    assert (result["z"] < -3).all()
    assert "seem to avoid" in result.summary()
    assert not Path("outputs").exists()
    heat, curve = Figure().subplots(2)
    assert result.plot(heat).images[0].get_array()[0, 1] == result["z"][0]
    assert result.plot_pair("host", "other", curve).get_title() == "host to other"


def test_from_a_table_of_images_to_the_difference_between_groups(capsys, monkeypatch):
    names = {"host": "=1+1", "guest": "007", "other": "$a$"}
    frames = []
    for index in range(8):
        pattern = tissue(index, together=index < 4)
        frame = pd.DataFrame(pattern.positions, columns=["x", "y"]).assign(
            image=f"0{index}", arm="ab"[index // 4]
        )
        frames.append(frame.assign(kind=[names[each] for each in pattern.marks["kind"]]))
    frames[0] = frames[0][frames[0]["kind"] != "$a$"]
    frames[1].loc[:2, "kind"] = ["", "rare", "rare"]
    pd.concat(frames).to_csv("cells.csv", index=False)
    monkeypatch.setattr("ppgd.plotting.save", lambda figure, path: path.touch())

    flags = "--window 0,1,0,1 --marks kind --by image --group arm --null labels -n 39 --r 0.03 --out found"
    with pytest.warns(PpgdWarning) as warned:
        assert main(["interact", "cells.csv", *flags.split()]) == 0
    said = " ".join(str(each.message) for each in warned)
    assert all(
        text in said
        for text in ("$a$ is absent from 00", "of 01, with fewer than 10 points: rare (2)", "no label")
    )
    assert "007 and =1+1" in capsys.readouterr().out

    pairs, groups = (pd.read_csv(f"found/{name}.csv", dtype=str) for name in ("pairs", "groups"))
    assert list(pairs)[:8] == ["image", "from", "to", "observed", "expected", "z", "p", "p_adjusted"]
    assert (len(pairs), pairs["image"][0], set(pairs["from"])) == (2 + 7 * 6, "00", {"'=1+1", "007", "$a$"})
    passed = groups[groups["p_adjusted"].astype(float) <= 0.05]
    assert set(passed["from"]) == {"'=1+1", "007"}
    assert json.loads(Path("found/setting.json").read_text())["radius"] == 0.03
    assert {path.name for path in Path("found").glob("*.p*")} == {
        f"{name}.{suffix}" for name in ("heat_map", "groups") for suffix in ("pdf", "png")
    }
    assert Path("found/curves/001-00.png").exists()


def test_a_difference_agrees_with_scipys_permutation_test_and_ignores_abundance():
    from scipy.stats import PermutationMethod

    ratios = np.random.default_rng(0).normal(1, 0.2, 11) + np.repeat([0, 0.2], [5, 6])
    table = {"from": ["a"], "to": ["b"]}
    pairs = {
        str(i): pd.DataFrame(table | {"observed": ratio * (1 + i), "expected": 1 + i, "z": 10.0 * i})
        for i, ratio in enumerate(ratios)
    }
    [row] = group_differences(pairs, {name: "xy"[int(name) >= 5] for name in pairs}).to_dict("records")
    null = ttest_ind(ratios[:5], ratios[5:], equal_var=False, method=PermutationMethod())
    assert row["difference"] == pytest.approx(ratios[5:].mean() - ratios[:5].mean())
    assert row["p"] == row["p_adjusted"] == pytest.approx(null.pvalue, abs=0.02)


WEDGE = Window.polygon([(0, 0), (2, 0), (0, 2)])
IMAGES = {name: tissue(0) for name in "abc"}
MEASURED = PointPattern(tissue(0).positions, SQUARE, {"size": np.linspace(1, 2, 120)})


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        (IMAGES, {"groups": {"a": 1, "b": 1, "c": 2}}, "group '2' has only one"),
        (IMAGES, {"groups": dict.fromkeys("abc", 1)}, "nothing to compare"),
        (tissue(0), {"groups": {}}, "several patterns"),
        (marked(a=np.full((30, 2), 0.5)), {}, "two types"),
        (MEASURED, {}, "measurements"),
        (PointPattern(MEASURED.positions, SQUARE), {}, "no marks"),
        (tissue(0), {"r": 0}, "above 0"),
        (tissue(0), {"r": 5}, "whole window"),
        (tissue(0), {"null": "lables"}, "labels, or one of"),
        (tissue(0), {"null": "labels", "trend": 0.3}, "no --trend"),
        (tissue(0), {"overrides": ["seed=1"]}, "seed"),
        ([[0, 1]], {}, "ppgd.read"),
    ],
)
def test_bad_input_is_refused_before_any_work(pattern, options, message):
    with pytest.raises(InputError, match=message):
        interact(pattern, **options)
    assert not list(Path().iterdir())


def test_a_model_that_cannot_take_the_window_is_refused():
    with pytest.raises(InputError, match="polygon"):
        interact(PointPattern(tissue(0).positions, WEDGE, tissue(0).marks), null="shift")
    assert not list(Path().iterdir())


def save_table(name):
    tissue(0).to_pandas().to_csv(name, index=False)
    return ["interact", name, "--window", "0,1,0,1", "--marks", "kind", "-n", "39"]


def test_the_input_is_never_overwritten(capsys):
    command, before = save_table("pairs.csv"), Path("pairs.csv").read_bytes()
    assert main([*command, "--out", "."]) == 2
    assert "is an input" in capsys.readouterr().err
    assert Path("pairs.csv").read_bytes() == before


def test_a_folders_files_agree_wherever_the_writing_stops(monkeypatch):
    monkeypatch.setattr(
        "ppgd.plotting.save", lambda figure, path: path.write_text(figure.axes[0].get_title())
    )
    first, second = (interact(tissue(0), r=r, samples=39) for r in (0.031, 0.047))
    replace = Path.replace
    for allowed in (0, 1, 5):
        first.save("out")
        budget = iter(range(allowed))

        def stopping(path, target, budget=budget):
            if Path(target).parent.name == "out" and next(budget, None) is None:
                raise KeyboardInterrupt
            return replace(path, target)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", stopping)
            second.save("out")
        radius = str(json.loads(Path("out/setting.json").read_text())["radius"])
        assert all(radius in path.read_text() for path in Path("out").glob("heat_map.*"))


def test_an_rds_with_one_mark_needs_no_flag(capsys, monkeypatch):
    pytest.importorskip("rdata")
    monkeypatch.setattr("ppgd.plotting.save", lambda figure, path: path.touch())
    assert main(["interact", str(Path(__file__).with_name("two_types.rds")), "-n", "39"]) == 0
    assert "ash and oak" in capsys.readouterr().out
