"""MLflow's own UI, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from typing import Any

from ppgd.core import InputError, RunError
from ppgd.evaluation import KEY_METRICS, lead_among
from ppgd.tracking._client import connect, environment
from ppgd.tracking._entry import UID
from ppgd.tracking._images import IMAGES
from ppgd.tracking._store import store_at
from ppgd.tracking._tracker import Tracker, without_password

_HOST = "127.0.0.1"
_FIRST_PORT = 5000
_START_SECONDS = 180
_RUNS_READ = 100


def links(tracker: Tracker, address: str) -> dict[str, str]:
    """Links into the UI at `address`: "Runs", their "Charts", and "Sweeps" if any has a summary.

    MLflow's own table shows neither scores nor settings, so each is saved as a view of the experiment.
    """
    experiment = tracker.experiment_id()
    client = connect(tracker.uri)
    from mlflow.exceptions import MlflowException

    # Without the workflow, the UI opens on a page about language models.
    table = f"{without_password(address).rstrip('/')}/#/experiments/{experiment}/runs"
    table += "?workflowType=machine_learning"
    views = {"Runs": _runs_view(client.search_runs([experiment], max_results=_RUNS_READ))}
    summaries = "tags.`ppgd.kind` = 'summary'"
    if client.search_runs([experiment], summaries, max_results=1):
        views["Sweeps"] = _view(summaries, {"attributes.`Description`": 800})
    found = dict.fromkeys(views, table)
    for name, view in views.items():
        key = "ppgd" if name == "Runs" else "ppgd-sweeps"
        with suppress(MlflowException):  # A user who may only read still gets the table.
            client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{key}", json.dumps(view))
            found[name] += f"&viewStateShareKey={key}"
    charts = f"{found['Runs']}&compareRunsMode=CHART"
    return {"Runs": found["Runs"], "Charts": charts} | found


@contextmanager
def serving(tracker: Tracker, port: int | None = None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Serve the store to this machine only, until the block ends. Yields the address and the process."""
    port = _free_port(port)
    tracker.experiment_id()  # Or MLflow would create the store, which is not safe from a kill.
    command = [sys.executable, "-m", "mlflow", "server", "--host", _HOST, "--port", str(port)]
    # By default MLflow starts 16 processes, and takes over 2 GB.
    command += ["--workers", "1", "--no-serve-artifacts"]
    if location := store_at(tracker.uri).artifact_location:
        command += ["--default-artifact-root", location]
    settings = {"MLFLOW_BACKEND_STORE_URI": tracker.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command,
            env=os.environ | environment() | settings,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RunError(
                        f"The MLflow UI did not start:\n{log.read().decode(errors='replace')[-2000:]}"
                    )
                time.sleep(0.2)
            yield f"http://{_HOST}:{port}", server
        finally:
            _stop(server)


def _stop(server: subprocess.Popen[bytes]) -> None:
    """MLflow serves from a child of the process that we started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(server.pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
    server.wait()


def _runs_view(runs: list[Any]) -> dict[str, Any]:
    """The lead score, the swept keys and the costs first. The filter keeps summaries out of the charts."""
    logged = {name for run in runs for name in run.data.metrics}
    lead = [score.name for score in filter(None, [lead_among(logged)])]
    swept = [key for run in runs for key in run.data.tags.get("ppgd.swept", "").split()]
    scores = [*lead, "iterations", "seconds_per_sample", *KEY_METRICS]
    columns = [
        *(f"metrics.`{name}`" for name in lead),
        *(f"params.`{key}`" for key in swept if any(key in run.data.params for run in runs)),
        *(f"metrics.`{name}`" for name in scores if name in logged),
        "tags.`sweep`",
    ]
    widths = {column: max(90, 8 * len(column.partition(".")[2]) + 20) for column in columns}
    return _view(f"tags.`{UID}` != ''", widths) | _charts(lead)


def _charts(lead: list[str]) -> dict[str, Any]:
    """The charts that come before MLflow's own, whose pictures lie hidden under each run's params."""
    first = [
        *({"type": "BAR", "metricKey": name} for name in (*lead, "seconds_per_sample")),
        {"type": "LINE", "metricKey": "loss", "scaleType": "log", "xAxisKey": "step", "lineSmoothness": 0},
    ]
    pictures = {"type": "IMAGE", "imageKeys": list(IMAGES), "step": 0, "showRunParams": False}
    unwanted = [{"type": "IMAGE", "imageKeys": [key], "deleted": True} for key in IMAGES]
    sections: dict[str, tuple[list[Any], int, int]] = {
        "Score, cost and descent": (first, 3, 360),
        "Pictures": ([pictures, *unwanted], 1, 640),
    }
    return {
        "isAccordionReordered": True,
        "compareRunSections": [
            {"uuid": title, "name": title, "display": True, "columns": columns, "cardHeight": height}
            for title, (_, columns, height) in sections.items()
        ],
        "compareRunCharts": [
            {"uuid": f"{title} {number}", "metricSectionId": title, "deleted": False} | chart
            for title, (charts, *_) in sections.items()
            for number, chart in enumerate(charts)
        ],
    }


def _view(where: str, widths: dict[str, int]) -> dict[str, Any]:
    every = {"attributes.`Run Name`": 320} | widths
    return {
        "searchFilter": where,
        "selectedColumns": list(widths),
        "columnOrder": list(every),
        "columnWidths": every,
        "runsHiddenMode": "FIRST_20_RUNS",
    }


def _free_port(wanted: int | None) -> int:
    for port in range(_FIRST_PORT, _FIRST_PORT + 100) if wanted is None else [wanted]:
        with socket.socket() as probe, suppress(OSError, OverflowError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((_HOST, port))
            return int(probe.getsockname()[1])
    raise InputError(f"Port {port} is not free: choose another with --port.")


def _answers(port: int) -> bool:
    with closing(HTTPConnection(_HOST, port, timeout=5)) as connection, suppress(OSError, HTTPException):
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False
