"""Import MLflow, quietly and offline, and find its experiments and runs."""

import logging
import os
from collections.abc import Iterator
from typing import Any


def environment() -> dict[str, str]:
    """What MLflow should find set: it calls no one, and gives up on a dead server in seconds."""
    defaults = {
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
        "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
        "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
        "MLFLOW_ALLOW_FILE_STORE": "true",  # One is used only where the user has named it.
        # A pooled connection would go on using a SQLite file after it has been replaced.
        "MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool",
    }
    offline = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
    return {name: os.environ.get(name, value) for name, value in defaults.items()} | offline


def connect(uri: str) -> Any:
    os.environ.update(environment())
    from mlflow import MlflowClient

    # It logs a traceback of each error that it then raises, and that ppgd reports in one line.
    logging.getLogger("mlflow.store.db.utils").setLevel(logging.CRITICAL)
    logging.getLogger("urllib3.connectionpool").setLevel(logging.ERROR)
    return MlflowClient(uri)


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


def search(client: Any, experiments: list[str], where: str = "", *, deleted: bool = False) -> Iterator[Any]:
    """Every run that passes the filter `where`, the newest first."""
    from mlflow.entities import ViewType

    token, view = None, ViewType.ALL if deleted else ViewType.ACTIVE_ONLY
    while experiments:
        page = client.search_runs(experiments, where, view, page_token=token)
        yield from page
        if not (token := page.token):
            return
