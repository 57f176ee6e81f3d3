"""The commands of docs/researcher.md, word for word."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.slow
def test_from_a_new_descriptor_to_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    page = (DOCS / "researcher.md").read_text("utf-8")
    for name, source in re.findall(r"`(mine/\S+)`.*?\{literalinclude\} (\S+)", page, re.S):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(DOCS / source, name)
    sweep, ui, compare = re.findall(r"```sh\n(.*?)```", page, re.S)

    said = subprocess.check_output(["bash", "-ec", sweep], text=True)
    heading = re.search(r"```text\n(.*)", page)[1]
    assert heading.split() in [line.split() for line in said.splitlines()]
    animations = list(Path("outputs/mlflow-artifacts").glob("*/artifacts/descent.gif"))
    assert len(animations) == 12 and Image.open(animations[0]).n_frames > 10

    with subprocess.Popen(ui.split(), stdout=subprocess.PIPE, text=True) as server:
        printed = [server.stdout.readline() for _ in range(4)]
        server.send_signal(signal.SIGTERM)
    assert [line.partition(":")[0] for line in printed[1:]] == ["Runs", "Charts", "Sweeps"]

    subprocess.run(["bash", "-ec", compare], check=True)
    for name in re.findall(r"(\w+\.(?:pdf|tex|html))", page.partition("## Take it")[2]):
        assert Path("paper", name).exists()
    runs = pd.read_csv("paper/compare.csv")
    assert runs.status.eq("finished").all() and runs.iterations.between(50, 100).all()
