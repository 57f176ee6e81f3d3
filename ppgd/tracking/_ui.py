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

from ppgd.core import InputError, RunError
from ppgd.runs import HEADLINE_METRICS
from ppgd.tracking._client import connect, environment
from ppgd.tracking._local import LocalStore
from ppgd.tracking._tracker import Tracker, without_password

_HOST = "127.0.0.1"
_FIRST_PORT = 5000
_START_SECONDS = 180


def runs_link(tracker: Tracker, address: str) -> str:
    # Without the query, the UI opens on a page about language models.
    table = f"#/experiments/{tracker.experiment_id()}/runs?workflowType=machine_learning"
    return f"{without_password(address).rstrip('/')}/{table}"


@contextmanager
def serving(tracker: Tracker, port: int | None = None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """The link to the runs table, and the server, which answers until the block ends."""
    port = _free_port(port)
    link = f"{runs_link(tracker, f'http://{_HOST}:{port}')}&viewStateShareKey={_save_view(tracker)}"
    command = [sys.executable, "-m", "mlflow", "server", "--host", _HOST, "--port", str(port)]
    # By default MLflow starts 16 processes, and takes over 2 GB.
    command += ["--workers", "1", "--no-serve-artifacts"]
    if tracker.path:
        command += ["--default-artifact-root", LocalStore(tracker.path).artifacts.as_uri()]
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
                    raise RunError(f"The MLflow UI did not start:\n{log.read().decode()[-2000:]}")
                time.sleep(0.2)
            yield link, server
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGTERM)
            server.wait()


def _save_view(tracker: Tracker) -> str:
    """The key of a view with the swept keys and the main scores. MLflow's own shows neither."""
    client, experiment = connect(tracker.uri), tracker.experiment_id()
    runs = client.search_runs([experiment], max_results=100)
    swept = dict.fromkeys(key for run in runs for key in run.data.tags.get("ppgd.swept", "").split())
    columns = [
        *(f"params.`{key}`" for key in swept),
        *(f"metrics.`{name}`" for name in (*HEADLINE_METRICS, "seconds_per_sample")),
        "tags.`sweep`",
    ]
    name = "attributes.`Run Name`"
    widths = {name: 320} | dict.fromkeys(columns, 170)
    view = {"selectedColumns": columns, "columnOrder": list(widths), "columnWidths": widths}
    client.set_experiment_tag(experiment, "mlflow.sharedViewState.ppgd", json.dumps(view))
    return "ppgd"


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
