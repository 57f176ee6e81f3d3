"""Make an MLflow run match an entry, through MLflow's client.

Each step sends only what the store lacks, so that the next call finishes one that was cut short.
"""

from collections import defaultdict
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from ppgd.tracking._entry import DESCRIPTION, NAME, Entry, Metric, is_ours

_PARAMS_AT_ONCE = 100
_METRICS_AT_ONCE = 1000
_DIGEST = "ppgd.digest"
"""Set last: it says that the params, metrics and artifacts have all arrived."""
_REVISION = "ppgd.revision"
"""Counts the runs that have stood for one folder, so that the latest is known after a kill."""


def find(client: Any, experiment: str, identity: str) -> list[Any]:
    """The runs with this `ppgd.id`, deleted ones too, the latest revision first."""
    from mlflow.entities import ViewType

    runs = client.search_runs([experiment], f"tags.`ppgd.id` = '{identity}'", ViewType.ALL)
    return sorted(runs, key=lambda run: (-_revision(run), _is_deleted(run), run.info.run_id))


def put(client: Any, experiment: str, entry: Entry, found: list[Any]) -> bool:
    """Whether the store had to change. `found` is what `find` gave."""
    from mlflow.entities import RunTag

    run = next((each for each in found if entry.owns(each.data.tags)), None)
    if revived := run is not None and _is_deleted(run):
        client.restore_run(run.info.run_id)
    run = run or _create(client, experiment, entry, {})
    whole = run.data.tags.get(_DIGEST) == entry.digest and _has_artifacts(client, run, entry)
    missing = [] if whole else _missing_metrics(client, run, entry)
    if missing is None:
        # MLflow cannot take a metric back. A new run takes over, with the notes and tags of the old.
        kept = {key: value for key, value in run.data.tags.items() if key != _DIGEST}
        found = [*found, run]
        run = _create(client, experiment, entry, kept | {_REVISION: str(_revision(run) + 1)})
        missing = entry.metrics
    retired = _retire(client, entry, [each for each in found if each.info.run_id != run.info.run_id])

    run_id = run.info.run_id
    if not whole and _DIGEST in run.data.tags:
        client.delete_tag(run_id, _DIGEST)
    _log(client, run, entry, missing)
    retagged = _tag(client, run, entry)
    # Before the artifacts, so that an upload which fails leaves the status right.
    moved_on = run.info.status != entry.status or entry.ended not in (None, run.info.end_time)
    if moved_on and entry.ended is None:
        client.update_run(run_id, status=entry.status)
    elif moved_on:
        client.set_terminated(run_id, entry.status, entry.ended)
    if not whole:
        _upload(client, run, entry)
        client.log_batch(run_id, tags=[RunTag(_DIGEST, entry.digest)])
    return not whole or revived or retired or retagged or moved_on


def is_current(client: Any, run: Any, digest: str, partial: bool) -> bool:
    """Whether a summary run is all there, and of this state of its sweep; if `partial`, or of more runs."""
    stored = run.data.tags.get("ppgd.runs", "0")
    is_fuller = partial and int(stored.split()[0]) > int(digest.split()[0])
    is_logged = (stored == digest or is_fuller) and _DIGEST in run.data.tags and not _is_deleted(run)
    return is_logged and bool(_repository(client, run).list_artifacts())


def _create(client: Any, experiment: str, entry: Entry, kept: dict[str, str]) -> Any:
    return client.create_run(experiment, entry.started, kept | entry.identity, kept.get(NAME, entry.name))


def _retire(client: Any, entry: Entry, others: list[Any]) -> bool:
    """Delete the folder's earlier runs, and that of a deleted folder whose place it has taken."""
    folder = entry.identity.get("ppgd.folder")
    retired = {
        run.info.run_id
        for run in others
        if not _is_deleted(run) and (entry.owns(run.data.tags) or run.data.tags.get("ppgd.folder") == folder)
    }
    for run_id in retired:
        client.delete_run(run_id)
    return bool(retired)


def _missing_metrics(client: Any, run: Any, entry: Entry) -> list[Metric] | None:
    """None if the run holds a value that the entry has since replaced, as after more samples."""
    curves = defaultdict(list)
    for metric in entry.metrics:
        curves[metric.key].append(metric)
    missing = []
    for key, curve in curves.items():
        if key not in run.data.metrics:
            stored = set()
        elif len(curve) == 1:
            stored = {(curve[0].step, run.data.metrics[key])}
        else:
            stored = {(each.step, each.value) for each in client.get_metric_history(run.info.run_id, key)}
        if not stored <= {(each.step, each.value) for each in curve}:
            return None
        missing += [each for each in curve if (each.step, each.value) not in stored]
    return missing


def _log(client: Any, run: Any, entry: Entry, missing: list[Metric]) -> None:
    from mlflow import entities
    from mlflow.exceptions import MlflowException

    params = [entities.Param(key, value) for key, value in entry.params.items() if key not in run.data.params]
    for start in range(0, len(params), _PARAMS_AT_ONCE):
        client.log_batch(run.info.run_id, params=params[start : start + _PARAMS_AT_ONCE])
    metrics = [entities.Metric(key, value, entry.started, step) for key, step, value in missing]
    # A store of plain files, behind a server too, cannot hold both `loss` and `loss/STAGE/TERM`.
    has_terms = "loss" not in run.data.metrics and any(key.startswith("loss/") for key in run.data.metrics)
    doubtful = "loss" if has_terms else "loss/"
    last = [each for each in metrics if each.key[:5] == doubtful]
    _send(client, run, [each for each in metrics if each.key[:5] != doubtful])
    try:
        _send(client, run, last[:1])
    except MlflowException:
        if _is_database_id(run.info.experiment_id):
            raise
    else:
        _send(client, run, last[1:])


def _send(client: Any, run: Any, metrics: list[Any]) -> None:
    for start in range(0, len(metrics), _METRICS_AT_ONCE):
        client.log_batch(run.info.run_id, metrics=metrics[start : start + _METRICS_AT_ONCE])


def _is_database_id(experiment: str) -> bool:
    """A database counts its experiments, where a store of plain files draws long random numbers."""
    return len(experiment) < 10


def _tag(client: Any, run: Any, entry: Entry) -> bool:
    from mlflow.entities import RunTag

    old = run.data.tags
    tags = entry.tags_over(old)
    # In this order, a kill between two deletions does not make the description look like the user's.
    optional = ("ppgd.error", *([DESCRIPTION, "ppgd.description"] if is_ours(old) else []))
    dropped = [key for key in optional if key in old and key not in tags]
    for key in dropped:
        client.delete_tag(run.info.run_id, key)
    changed = [RunTag(key, value) for key, value in tags.items() if old.get(key) != value]
    for start in range(0, len(changed), _PARAMS_AT_ONCE):
        client.log_batch(run.info.run_id, tags=changed[start : start + _PARAMS_AT_ONCE])
    return bool(dropped or changed)


def _has_artifacts(client: Any, run: Any, entry: Entry) -> bool:
    wanted = {PurePosixPath(name).parts[0] for name in entry.artifacts}
    return not wanted or wanted <= {file.path for file in _repository(client, run).list_artifacts()}


def _upload(client: Any, run: Any, entry: Entry) -> None:
    from urllib.request import url2pathname

    if not entry.artifacts:
        return
    repository = _repository(client, run)
    for name, path in entry.artifacts.items():
        repository.log_artifact(str(path), "/".join(PurePosixPath(name).parent.parts) or None)
    if "error.txt" in {file.path for file in repository.list_artifacts()} - set(entry.artifacts):
        if run.info.artifact_uri.startswith("file:"):  # MLflow would unquote a % in the path twice.
            Path(url2pathname(urlsplit(run.info.artifact_uri).path), "error.txt").unlink()
        else:
            repository.delete_artifacts("error.txt")


def _repository(client: Any, run: Any) -> Any:
    # The client cannot delete an artifact, and remembers where a run's were before the project moved.
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    return get_artifact_repository(run.info.artifact_uri, tracking_uri=client.tracking_uri)


def _revision(run: Any) -> int:
    return int(run.data.tags.get(_REVISION, 0))


def _is_deleted(run: Any) -> bool:
    return bool(run.info.lifecycle_stage == "deleted")
