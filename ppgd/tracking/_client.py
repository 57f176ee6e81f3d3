"""Put an entry in any MLflow store, through MLflow's own client."""

import logging
import os
from pathlib import PurePosixPath
from typing import Any

from ppgd.tracking._entry import Entry

_PARAMS_AT_ONCE = 100
_METRICS_AT_ONCE = 1000


def environment() -> dict[str, str]:
    """What MLflow should find set: it calls no one, and gives up on a dead server in seconds."""
    patience = {
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
        "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
        "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    }
    offline = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
    return {name: os.environ.get(name, value) for name, value in patience.items()} | offline


def _mlflow() -> Any:
    os.environ.update(environment())
    import mlflow

    logging.getLogger("mlflow.store.db.utils").setLevel(logging.WARNING)
    logging.getLogger("urllib3.connectionpool").setLevel(logging.ERROR)
    return mlflow


def connect(uri: str) -> Any:
    return _mlflow().MlflowClient(uri)


def create_store(uri: str, artifact_root: str) -> None:
    _mlflow()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    SqlAlchemyStore(uri, artifact_root).engine.dispose()


def schema() -> str:
    """The only revision of the database that the installed MLflow opens."""
    _mlflow()
    from mlflow.store.db.utils import _get_latest_schema_revision

    return str(_get_latest_schema_revision())


def experiment_id(client: Any, name: str, artifact_location: str | None = None) -> str:
    from mlflow.exceptions import MlflowException

    if (experiment := client.get_experiment_by_name(name)) is None:
        try:
            return str(client.create_experiment(name, artifact_location))
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage == "deleted":  # It would block its name for ever.
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)


def put(client: Any, experiment: str, entry: Entry) -> bool:
    """Whether the store had to change."""
    from mlflow.entities import Metric, Param, RunTag

    run = _run_of(client, experiment, entry)
    run_id = run.info.run_id
    tags = entry.tags_over(run.data.tags)
    if tags["ppgd.digest"] == run.data.tags.get("ppgd.digest") and run.info.status == entry.status:
        return False
    params = [Param(key, value) for key, value in entry.params.items() if key not in run.data.params]
    for start in range(0, len(params), _PARAMS_AT_ONCE):
        client.log_batch(run_id, params=params[start : start + _PARAMS_AT_ONCE])
    metrics = [Metric(*metric) for metric in entry.metrics]
    for start in range(0, len(metrics), _METRICS_AT_ONCE):
        client.log_batch(run_id, metrics=metrics[start : start + _METRICS_AT_ONCE])
    for name, path in entry.artifacts.items():
        client.log_artifact(run_id, str(path), "/".join(PurePosixPath(name).parent.parts) or None)
    if "ppgd.error" in run.data.tags and "ppgd.error" not in tags:
        client.delete_tag(run_id, "ppgd.error")
    if entry.ended is None:
        client.update_run(run_id, status=entry.status)
    else:
        client.set_terminated(run_id, entry.status, entry.ended)
    # The digest goes last: it says that the rest has arrived.
    client.log_batch(run_id, tags=[RunTag(key, value) for key, value in tags.items()])
    return True


def _run_of(client: Any, experiment: str, entry: Entry) -> Any:
    """The folder's run. That of a deleted folder which this one replaces is retired."""
    own = None
    identity = {key: entry.tags[key] for key in ("ppgd.id", "ppgd.uid", "ppgd.folder")}
    for run in client.search_runs([experiment], f"tags.`ppgd.id` = '{identity['ppgd.id']}'"):
        if run.data.tags.get("ppgd.uid") == identity["ppgd.uid"] and own is None:
            own = run
        elif any(run.data.tags.get(key) == identity[key] for key in ("ppgd.uid", "ppgd.folder")):
            client.delete_run(run.info.run_id)
    return own or client.create_run(experiment, entry.started, identity, entry.name)
