import csv
import itertools
import re
import shutil
import subprocess
import zlib
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ppgd
from ppgd.cli import main
from ppgd.evaluation import LEAD
from ppgd.report import compare
from ppgd.report._comparison._ranking import difference, levels
from ppgd.runs import RunFolder

UNIT = ppgd.Window(((0, 1), (0, 1)))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def points(*name, window=UNIT):
    rng = np.random.default_rng(zlib.crc32(repr(name).encode()))
    return ppgd.PointPattern(window.uniform(40, rng), window)


def make(score, seed=0, *, status="finished", draws=None, observed=None, window=UNIT, metrics=(), **keys):
    """A run of a sweep over `keys`. Runs with equal `draws` and seed have the same samples."""
    process, cost = keys.pop("process", "thomas"), keys.pop("cost", None)
    name = " ".join(f"{key}={value}" for key, value in (keys | {"seed": seed}).items())
    swept = {f"descriptor.{key}": value for key, value in keys.items()} | {"process": process, "seed": seed}
    folder = RunFolder.create(
        Path("runs", str(len(list(Path().glob("runs/*"))))),
        points(process, seed if observed is None else observed, window=window),
        {"seed": seed, "samples": 9, "process": {"kind": process, "window": str(window)}, "descriptor": keys},
        name=name,
        process=process,
        sweeps={"grid": {"swept": swept, "jobs": None}},
    )
    losses = [("fine", step, "wph", 0.5**step) for step in range(3)]
    stages = [("fine", "iterations", cost[0], 1.0, 0.5, cost[1])] if cost else []
    folder.write_sample(0, points(draws or keys, process, seed, "sample", window=window), losses, stages)
    folder.write_metrics({LEAD.name: score, **dict(metrics)})
    folder.end(status)
    return folder


def sweep(key="J", observed=None, **scores):
    for value, values in scores.items():
        for seed, score in enumerate(values):
            make(score, seed, observed=observed, **{key: value})


def test_pairing_shows_a_steady_gap_that_the_observations_spread_would_hide():
    a, b = np.array([0.4, 0.5, 0.7]), np.array([0.38, 0.478, 0.681])
    sweep(a=a, b=b)
    found = compare("runs")
    assert list(found.summary) == ["descriptor.J", "metric", "n", "mean", "low", "high"]
    best, second = (row for _, row in found.ranking.iterrows())
    assert (best["descriptor.J"], best["rank"], best.best, second["rank"], second.best) == (
        "b",
        1,
        True,
        2,
        False,
    )
    assert [best.n, best["mean"]] == pytest.approx([3, b.mean()])
    assert [best.low, best.high] == pytest.approx(stats.ttest_1samp(b, 0).confidence_interval())
    assert [second.behind_low, second.behind_high] == pytest.approx(
        stats.ttest_rel(a, b).confidence_interval()
    )
    assert best.high > second["mean"] and found.conclusions[0].startswith("The best setting is J=b.")
    assert LEAD.meaning in str(found) and LEAD.direction in found._repr_html_()


def test_no_best_is_named_while_one_rival_may_be_as_good():
    sweep(a=[0.6, 0.7, 0.62], b=[0.65, 0.66, 0.64], c=[0.9, 0.99, 0.93])
    found = compare("runs")
    assert found.conclusions == [
        "These seeds cannot tell which setting is best. J=a leads, but is not clearly ahead of J=b."
    ]
    assert not found.ranking.best.any()


def test_intervals_stay_within_the_scores_range():
    sweep(a=[0.0, 0.3], b=[0.99, 0.6])
    ranking = compare("runs").ranking
    assert ranking[["low", "high"]].values.tolist() == [[0, 1], [0, 1]]
    assert ranking.loc[1, ["behind_low", "behind_high"]].tolist() == [-1, 1]
    assert compare("runs").summary.high.max() == 1


def test_settings_in_which_no_difference_is_found_share_the_lead():
    sweep(observed=0, a=[0, 0, 0], b=[0, 0, 0])
    assert compare("runs").conclusions == [
        "No setting is best: no difference from real patterns was found for any of the 2 settings."
    ]
    sweep(observed=0, c=[0.2, 0.21, 0.22])
    found = compare("runs")
    assert "for J=a and J=b. They are ahead of the other setting, with 95%" in found.conclusions[0]
    assert list(found.ranking["rank"]) == [1, 1, 3] and not found.ranking.best.any()


@pytest.mark.parametrize(
    ("observed", "scores", "is_beaten"),
    [
        (0, [0.01] * 9 + [0], False),  # Seeds on one file repeat the observation's luck.
        (0, [0.01, 0.02] * 5, True),
        (None, [0.01] * 5 + [0] * 75, False),  # The verdict errs on one observation in twenty.
        (None, [0.01] * 9 + [0], True),
    ],
)
def test_a_steady_gap_beats_only_a_setting_that_is_shown_to_differ(observed, scores, is_beaten):
    assert stats.ttest_1samp(scores, 0).confidence_interval().low > 0
    sweep(observed=observed, close=[0] * len(scores), true=scores)
    found = compare("runs")
    assert (found.ranking.behind_low[1] > 0, found.ranking.best[0]) == (is_beaten, is_beaten)
    assert any("may only lie closer" in note for note in found.notes) == (not is_beaten)


def test_runs_without_a_verdict_gain_nothing_by_lying_close_to_their_file():
    for (model, auc), seed in itertools.product({"close": 0.35, "true": 0.43}.items(), range(3)):
        make(None, seed, observed=0, J=model, metrics={"critic/near": auc + seed / 1000})
    found = compare("runs")
    assert list(found.ranking["descriptor.J"]) == ["true", "close"] and not found.ranking.best.any()
    assert compare("runs", metric="critic/near").conclusions[0].startswith("The best setting by critic/near")


def test_the_ranking_shows_each_settings_usual_cost():
    for seed, seconds in enumerate([60.0, 2.0, 2.5]):  # The first run compiles.
        make(0.1, seed, J=2, cost=(100, seconds))
        make(0.2, seed, J=3, cost=(400, 8.0))
    found = compare("runs")
    assert found.ranking[["iterations", "seconds_per_sample"]].values.tolist() == [[100, 2.5], [400, 8]]
    assert [line.split()[-2:] for line in str(found).splitlines()[:2]] == [
        ["iterations", "seconds"],
        ["100", "2.5"],
    ]
    assert "from 100 to 400 iterations" in found.notes[0]


def test_settings_that_differ_by_a_files_content_go_by_its_name_and_version():
    for digest in ("e3b0c44298fc", "9f86d081884c"):
        make(0.5, draws=digest).update(plugins={"mine/waves.py": digest})
    assert list(compare("runs").ranking.plugins) == ["waves.py v1", "waves.py v2"]


def test_one_seed_gives_no_interval_and_no_best():
    sweep(a=[0.6], b=[0.9])
    found = compare("runs")
    assert "One seed cannot tell" in found.conclusions[0] and found.summary.low.isna().all()


@pytest.mark.parametrize(("settings", "seeds", "most"), [(2, 3, 0.062), (8, 3, 0.05), (4, 10, 0.05)])
def test_among_equal_settings_a_best_is_named_one_time_in_twenty_at_most(settings, seeds, most):
    rng, named = np.random.default_rng(0), []
    for _ in range(2000):
        table = rng.normal(size=(settings, seeds)) + 5 * rng.normal(size=seeds)
        leader, *rivals = (dict(enumerate(row)) for row in table[np.argsort(table.mean(axis=1))])
        named.append(all(difference(rival, leader).low > 0 for rival in rivals))
    assert np.mean(named) <= most  # With two settings it is 5% exactly, give or take 1.2% here.


def test_settings_without_shared_seeds_get_welchs_interval():
    a, b = [1.0, 2.5, 2.0], [4.0, 9.0, 5.5, 7.0]
    found = difference(dict(enumerate(a)), dict(enumerate(b, 10)))
    assert found[2:] == pytest.approx(stats.ttest_ind(a, b, equal_var=False).confidence_interval())
    assert levels([dict(enumerate(a)), dict(enumerate(b, 10))]) == pytest.approx([np.mean(a), np.mean(b)])


def test_failed_and_unfinished_runs_are_named_and_missing_a_hard_seed_gains_nothing():
    sweep(a=[0.6, 0.62, 0.95], b=[0.65, 0.67])
    make(0.0, 2, J="b", status="failed")
    make(0.0, 0, J="c", status="running")
    (make(0.0, 1, J="c").path / "run.json").write_text("{")
    found = compare("runs")
    assert list(zip(found.ranking["descriptor.J"], found.ranking.n, strict=True)) == [
        ("a", 3),
        ("b", 2),
        ("c", 0),
    ]
    assert list(found.summary["mean"]) == pytest.approx([np.mean([0.6, 0.62, 0.95]), 0.66])
    notes = "\n".join(found.notes)
    assert "1 of 7 runs failed: J=b seed=2." in notes and "still running or killed: J=c seed=0." in notes
    assert "unreadable" in notes and "lack seeds" in notes
    assert len(found.runs) == 7


def test_seeds_that_share_an_observation_count_once_unless_it_is_the_only_one():
    for seed, score in enumerate([0.5, 0.7]):
        make(score, seed, observed=0)
    assert list(compare("runs").summary.n) == [2]
    make(0.9, 2, observed=1)
    assert compare("runs").summary[["n", "mean"]].values.tolist() == [[2, pytest.approx(0.75)]]


def test_a_copied_or_replaced_run_counts_once():
    make(0.9).update(superseded="2026-01-01T00:00:00+00:00")
    shutil.copytree(make(0.6).path, "runs/copy")
    found = compare("runs")
    assert found.summary[["n", "mean"]].values.tolist() == [[1, 0.6]]
    assert "Left out, 2 copied or since made anew" in found.notes[0]


def test_a_setting_that_changes_nothing_is_said_and_is_no_rival_to_its_twin():
    for j, gap, size, seed in itertools.product((2, 10), (1, 2), (4, 8), range(2)):
        draws = (j, size, j == 2 or gap)
        make(0.1 + j / 100 + size / 20 + draws[2] / 100 + seed / 7, seed, draws=draws, J=j, gap=gap, L=size)
    found = compare("runs")
    assert found.notes == [
        "descriptor.gap=1,2 changes nothing at J=2: the samples are the same, byte for byte."
    ]
    assert found.conclusions[0].startswith("The best setting is J=2 gap=1 L=4 or J=2 gap=2 L=4.")
    assert list(found.ranking["rank"]) == [1, 1, 3, 4, 5, 5, 7, 8]

    ax = found.plot("descriptor.J", Figure().add_subplot())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2", "10"]
    line = next(line for line in ax.lines if line.get_label() == "gap=2 L=4")
    assert line.get_ydata() == pytest.approx(np.array([0.33, 0.42]) + 1 / 14)
    with pytest.raises(ppgd.InputError, match=r"descriptor\.J, descriptor\.gap"):
        found.plot("J")


def test_other_processes_and_windows_are_ranked_apart():
    wide = ppgd.Window(((0, 9), (0, 1)))
    for shift, task in enumerate([{}, {"process": "voronoi"}, {"window": wide}]):
        for j in (2, 3):
            make(0.5 + shift / 10 + j / 100, J=j, **task)
    found = compare("runs")
    assert list(found.ranking["rank"]) == [1, 2] * 3 and found.ranking.group.nunique() == 3
    assert len(found.conclusions) == 3 and len(found.summary.drop_duplicates(found.keys)) == 6


def test_copies_of_the_observation_never_win():
    for seed in range(2):
        make(0.3, seed, J="shift", metrics={"novelty/copied": 1})
        make(0.8, seed, J="new", metrics={"novelty/copied": 0})
    found = compare("runs")
    assert list(found.ranking["descriptor.J"]) == ["new", "shift"] and not found.ranking.best.any()
    assert "J=shift: the samples copy" in found.notes[0]


def test_other_code_devices_and_scores_are_said():
    for j, diversity in enumerate([0.4, 1.1, 1.5]):
        metrics = {"fidelity/gap_worst": 1 - j / 10, "topology/diversity": diversity}
        make(None if j else 0.5, J=j, metrics=metrics).update(code=f"code{j}", device=("cpu", "cuda")[j % 2])
    found = compare("runs")
    assert found.score.name == "fidelity/gap_worst" and list(found.ranking["descriptor.J"]) == [2, 1, 0]
    for text in (str(found), found.to_markdown(), found.to_latex(), found._repr_html_()):
        assert all(words in text for words in ("different versions", "different devices", "stands in"))
    assert list(compare("runs", metric="topology/diversity").ranking["descriptor.J"]) == [1, 2, 0]
    with pytest.raises(ppgd.InputError, match="nearest are topology/diversity"):
        compare("runs", metric="diversity")


def test_one_sweep_is_picked_out_and_its_missing_jobs_are_counted():
    make(0.5, J=2).update(sweeps={"mine": {"swept": {"descriptor.J": 2}, "jobs": 3}})
    make(0.6, J=3)
    found = compare("runs", sweep="mine")
    assert len(found.runs) == 1 and found.notes == [
        "Only 1 of the 3 jobs of the sweep mine have a folder here."
    ]
    with pytest.raises(ppgd.InputError, match="grid, mine"):
        compare("runs", sweep="yours")


ODD = r"=1+1 <b>|$x_1$ 5% \{"


def test_the_command_writes_every_file_and_text_stays_text(capsys):
    for value, scores in {ODD: [0.6, 0.7], "b": [0.8, 0.85]}.items():
        for seed, score in enumerate(scores):
            run = make(score, seed, J=value, cost=(30, 1.5), metrics={"critic/near": 0.6 + seed / 100})
            run.write_text("report.html", "<p>")
    run.path.rename("runs/a #1?")
    Path("out").mkdir()
    Path("out/mine.pdf").touch()
    assert main(["compare", "runs", "--out", "out"]) == 0
    assert str(compare("runs")) in capsys.readouterr().out
    for name in ("samples", "ranking", "cost", "score-descriptor.J", "spectra", "mds", "losses"):
        assert Path(f"out/{name}.pdf").read_bytes().startswith(b"%PDF") and Path(f"out/{name}.png").exists()
    saved = pd.read_csv("out/summary.csv")
    assert list(saved["descriptor.J"].unique()) == [f"'{ODD}", "b"]
    pd.testing.assert_frame_equal(saved.iloc[:, 1:], compare("runs").summary.iloc[:, 1:])
    with Path("out/compare.csv").open() as file:
        metrics = ["critic/near", "iterations", "seconds_per_sample", LEAD.name]
        assert next(csv.reader(file)) == ["run", "status", "seed", "descriptor.J", *metrics, "folder"]
    page = Path("out/compare.html").read_text("utf-8")
    links = {Path("out", unquote(link)).resolve() for link in re.findall(r'href="([^"#?]*)"', page)}
    assert links == {path.resolve() for path in Path("runs").glob("*/report.html")}
    assert 'alt="observation"' in page and 'alt="J=b"' in page
    table = Path("out/metrics.tex").read_text("utf-8")
    assert "J=b & 0.825 & 0.605 & 30 & 1.5" in table and r"{\scriptsize 0.541 to 0.669}" in table
    assert "<b>|" not in page
    assert r"| 1 | =1+1 \<b\>\|\$x_1\$ 5% \\{ | 2 | 0.650 (0.015 to 1.000) |" in Path(
        "out/summary.md"
    ).read_text("utf-8")
    latex = r"1 & =1+1 \textless{}b\textgreater{}\textbar{}\$x\_1\$ 5\% \textbackslash{}\{ & 2 & 0.650 &"
    assert latex in Path("out/summary.tex").read_text("utf-8")

    compare("runs/0").save("out", figures=False)
    assert [path.name for path in Path("out").glob("*.p[nd][gf]")] == ["mine.pdf"]


def test_runs_that_are_still_going_are_drawn():
    text = str(compare([make(0.5, J=j, status="running") for j in (3, 4)], "out"))
    assert "descriptor.J" in text and "No finished run" in text
    assert {path.stem for path in Path("out").glob("*.png")} == {"samples", "losses", "spectra", "mds"}


@pytest.mark.slow
def test_patterns_in_space_and_samples_in_another_window_are_drawn_apart(monkeypatch):
    make(0.6, window=ppgd.Window(((0, 1), (0, 1), (0, 1))))
    wide, moved = ppgd.Window(((0, 2), (0, 1))), make(0.7)
    moved.write_sample_window(wide)
    for index in range(2):
        moved.write_sample(index, points(index, window=wide))
    maps = []
    monkeypatch.setattr("ppgd.plotting.plot_mds", lambda ax, points, labels, **_: maps.append(list(labels)))
    compare("runs", "out")
    assert sorted("observed" in labels for labels in maps) == [False, True]


def test_a_folder_without_runs_is_refused(capsys):
    assert main(["compare", "."]) == 2
    assert "no run folder" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_typesets_the_table():
    sweep(**{ODD: [0.6, 0.7], "[b]": [0.8, 0.65]})
    compare("runs").save(".", figures=False)
    table = r"\input{summary.tex}\par\input{metrics.tex}"
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)
