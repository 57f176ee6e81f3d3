import csv
import io
from functools import partial

import numpy as np
import pytest

from ppgd import PointPattern, Window, write
from ppgd.cli import main
from ppgd.evaluation import critic_pairs
from ppgd.processes import Thomas
from ppgd.runs import RunFolder

SQUARE = Window.rectangle(0, 1, 0, 1)
UNIT = ["--window", "0,1,0,1"]


def clustered(seed):
    return Thomas(200, cluster_size=5, sigma=0.02).sample(SQUARE, np.random.default_rng(seed))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in range(4):
        write(clustered(seed), f"{seed}.csv")


def stats(capsys, *arguments):
    assert main(["stats", *arguments]) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


def test_stats_prints_csv_alone_with_empty_cells_where_undefined(tmp_path, capsys):
    (tmp_path / "far.csv").write_text("x,y\n1,99\n99,1\n")
    (row,) = stats(capsys, "far.csv", "--window", "0,100,0,100", "--r", "5")
    assert ",".join(row) == "r,K_none,K_border,K_translation,K_isotropic,L,pcf,G_border,G_km,F,J"
    assert (row["r"], row["K_none"], row["K_border"], row["G_border"]) == ("5", "0", "", "")


def test_stats_keeps_the_order_of_its_radii(capsys):
    (alone,), three = (stats(capsys, "0.csv", *UNIT, "--r", radii) for radii in ("0.05", "0.09,0.05,0.02"))
    assert [row["r"] for row in three] == ["0.09", "0.05", "0.02"]
    assert float(three[1]["K_isotropic"]) == pytest.approx(float(alone["K_isotropic"]), rel=1e-13)
    assert len(stats(capsys, "0.csv", *UNIT)) == 50


@pytest.mark.parametrize("radii", ["-1", "a", "1,,2", "nan", "inf", ""])
def test_stats_refuses_bad_radii(capsys, radii):
    assert main(["stats", "0.csv", *UNIT, f"--r={radii}"]) == 2
    assert "--r takes radii" in capsys.readouterr().err


def test_evaluate_flags_a_copy_and_leaves_a_run_folder(capsys):
    write(PointPattern(1 - clustered(0).positions, SQUARE), "copy.csv")
    assert main(["evaluate", "0.csv", "1.csv", "copy.csv", *UNIT, "--truth", "2.csv", "3.csv"]) == 0
    assert capsys.readouterr().out.startswith("Differs. The samples are not new, but copy the observation")
    folder = RunFolder.open("outputs/evaluations/0")
    assert folder.status == "finished" and (folder.path / "report.html").exists()
    assert folder.metrics()["novelty/copied"] == 1 and "fidelity/ratio_nn" in folder.metrics()

    assert main(["evaluate", "0.csv", "1.csv", *UNIT, "--evaluator", "novelty"]) == 0
    assert folder.metrics()["novelty/copied"] == 0
    assert (len(folder.samples()), len(folder.references())) == (1, 0)


def test_evaluate_without_a_window_finds_one_that_holds_every_pattern():
    write(PointPattern([[0.5, 0.5], [1.2, 0.1]], Window.rectangle(0, 2, 0, 1)), "wide.csv")
    with pytest.warns(match="widened"):
        assert main(["evaluate", "0.csv", "wide.csv", "--evaluator", "none", "--out", "out"]) == 0
    assert RunFolder.open("out").window.bounds[0][1] == 1.2


def test_evaluate_points_from_a_run_to_its_samples(capsys):
    RunFolder.create("run", clustered(0)).write_sample(0, clustered(1))
    assert main(["evaluate", "0.csv", "run", *UNIT]) == 2
    assert "give run/samples" in capsys.readouterr().err


def test_evaluate_overwrites_nothing_but_its_own_work(tmp_path, capsys):
    RunFolder.create("run", clustered(0)).write_sample(0, clustered(1))
    (tmp_path / "mine/figures").mkdir(parents=True)
    for out in ("run", "mine", "0.csv"):
        assert main(["evaluate", "0.csv", "1.csv", *UNIT, "--out", out]) == 2
        assert "Choose another --out" in capsys.readouterr().err
    assert len(RunFolder.open("run").samples()) == 1


def test_evaluate_says_when_a_file_has_none_of_the_chosen_rows(capsys):
    for name in "ab":
        pattern = clustered(0)
        write(PointPattern(pattern.positions, SQUARE, {"type": [name] * pattern.n}), f"{name}.csv")
    assert main(["evaluate", "a.csv", "b.csv", *UNIT, "--where", "type=a"]) == 2
    assert "b.csv" in (error := capsys.readouterr().err.splitlines()[-1]) and "no row has" in error


def test_evaluate_leaves_kept_points_out(capsys):
    positions = np.vstack([clustered(0).positions, clustered(1).positions + np.array([1, 0])])
    write(PointPattern(positions, Window.rectangle(0, 2, 0, 1)), "filled.csv")
    scene = ["--into", "0,2,0,1", "--keep", "--evaluator", "novelty"]
    assert main(["evaluate", "0.csv", "filled.csv", *UNIT, *scene]) == 0
    assert capsys.readouterr().out.startswith("No difference found")
    assert RunFolder.open("outputs/evaluations/0").scene().keep


def test_runs_that_differ_only_in_their_seed_make_pairs(capsys, monkeypatch):
    monkeypatch.setattr("ppgd.evaluation.critic_pairs", partial(critic_pairs, wide=False))
    for model, seed in np.ndindex(2, 2):
        config = {"seed": seed, "schedule": model}
        folder = RunFolder.create(
            f"runs/{model}{seed}", clustered(seed), config, name=f"m{model} seed={seed}"
        )
        folder.write_sample(0, clustered(seed + 2))
        folder.end("failed" if model and seed else "finished")
    assert main(["evaluate", "--pairs", "runs"]) == 0
    assert [line.split()[:3] for line in capsys.readouterr().out.splitlines()[2:-1]] == [["m0", "2", "near"]]
