"""Make an MLflow run match an entry.

Each step sends only what the store lacks, so that the next call finishes one that was cut short.
"""

import glob
import math
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import Any

from ppgd.evaluation import KEY_METRICS
from ppgd.tracking._client import search
from ppgd.tracking._entry import DESCRIPTION, FOLDER, ID, NAME, Entry, Metric
from ppgd.tracking._images import IMAGE_FILES
from ppgd.tracking._store import Store

_DIGEST = "ppgd.digest"
"""Set last: it says that the params, metrics and artifacts have all arrived."""
_REVISION = "ppgd.revision"
"""Counts the runs that have stood for one folder, so that the latest is known after a kill."""


def find(client: Any, experiment: str, identity: str) -> list[Any]:
    """The runs with this `ppgd.id`, deleted ones too, the latest revision first."""
    runs = search(client, [experiment], f"tags.`{ID}` = '{identity}'", deleted=True)
    return sorted(runs, key=lambda run: (-_revision(run), _is_deleted(run), run.info.run_id))


def put(client: Any, store: Store, experiment: str, entry: Entry) -> bool:
    """Create or update the entry's run, and say whether the store had to change."""
    found = find(client, experiment, entry.identity[ID])
    run = next((each for each in found if entry.owns(each.data.tags)), None)
    if revived := run is not None and _is_deleted(run):
        client.restore_run(run.info.run_id)
    run = run or client.create_run(experiment, entry.started, entry.identity, entry.name)
    is_whole = run.data.tags.get(_DIGEST) == entry.digest and _has_artifacts(client, run, entry)
    missing: list[Metric] | None = []
    if not is_whole:
        store.discard(run.info.run_id, ["error.txt", *IMAGE_FILES])
        missing = _missing_metrics(client, run, entry)
    if missing is None:
        # MLflow cannot take anything back. A new run takes over, with the notes and tags of the old.
        kept = {key: value for key, value in run.data.tags.items() if key != _DIGEST}
        kept[_REVISION] = str(_revision(run) + 1)
        found.append(run)
        run, missing = client.create_run(experiment, entry.started, kept, kept.get(NAME)), entry.metrics
    run_id = run.info.run_id
    retired = _retire(client, store, entry, [each for each in found if each.info.run_id != run_id])

    if not is_whole and _DIGEST in run.data.tags:
        client.delete_tag(run_id, _DIGEST)
    params = {key: value for key, value in entry.params.items() if key not in run.data.params}
    log(client, run_id, entry.started, missing, params)
    retagged = _tag(client, run, entry)
    # Before the artifacts, so that an upload which fails leaves the status right.
    moved_on = run.info.status != entry.status or entry.ended not in (None, run.info.end_time)
    if moved_on and entry.ended is None:
        client.update_run(run_id, status=entry.status)
    elif moved_on:
        client.set_terminated(run_id, entry.status, entry.ended)
    if not is_whole:
        _upload(client, run_id, entry)
        client.set_tag(run_id, _DIGEST, entry.digest)
    return not is_whole or revived or retired or retagged or moved_on


def log(client: Any, run_id: str, time: int, metrics: Iterable[Metric], params: dict[str, str]) -> None:
    from mlflow import entities

    client.log_batch(
        run_id,
        metrics=[entities.Metric(key, value, time, step) for key, step, value in metrics],
        params=[entities.Param(*item) for item in params.items()],
    )


def unlogged(client: Any, run: Any, metrics: Sequence[Metric]) -> list[Metric] | None:
    """The points that the run lacks; None if it holds other points on these curves."""
    wanted = {(key, step): value for key, step, value in metrics}
    stored = set()
    for key in {each.key for each in metrics}.intersection(run.data.metrics):
        for point in client.get_metric_history(run.info.run_id, key):
            # A loss that was sent during the descent may differ from the saved one by rounding.
            if not math.isclose(point.value, wanted.get((key, point.step), math.nan), rel_tol=1e-5):
                return None
            stored.add((key, point.step))
    return [each for each in metrics if (each.key, each.step) not in stored]


def is_current(client: Any, run: Any, digest: str, partial: bool) -> bool:
    """Whether a summary run is all there, and of this state of its sweep; if `partial`, or of more runs."""
    stored = run.data.tags.get("ppgd.runs", "0")
    is_fuller = partial and int(stored.split()[0]) > int(digest.split()[0])
    is_logged = (stored == digest or is_fuller) and _DIGEST in run.data.tags and not _is_deleted(run)
    return is_logged and bool(client.list_artifacts(run.info.run_id))


def _retire(client: Any, store: Store, entry: Entry, others: list[Any]) -> bool:
    """Delete the folder's earlier runs, and that of a deleted folder whose place it has taken."""
    folder = entry.identity.get(FOLDER)
    retired = {
        run.info.run_id
        for run in others
        if not _is_deleted(run) and (entry.owns(run.data.tags) or run.data.tags.get(FOLDER) == folder)
    }
    for run_id in retired:
        store.discard(run_id, [*map(glob.escape, entry.artifacts), "error.txt", *IMAGE_FILES])
        client.delete_run(run_id)
    return bool(retired)


def _missing_metrics(client: Any, run: Any, entry: Entry) -> list[Metric] | None:
    """The entry's metrics that the run lacks; None if it holds something that is no longer true."""
    run_id, data = run.info.run_id, run.data
    # Stores of format 2 hold a `loss` that the folder lacks, and one of plain files has no room for both.
    metrics = [
        each for each in entry.metrics if not (each.key.startswith("loss/") and "loss" in data.metrics)
    ]
    if any(data.params.get(key, value) != value for key, value in entry.params.items()):
        return None
    if len({tags.get("ppgd.scoring") for tags in (data.tags, entry.tags)} - {None}) > 1:
        return None
    if entry.status == "FINISHED" and set(KEY_METRICS) & (set(data.metrics) - {each.key for each in metrics}):
        return None
    if "ppgd.error" in data.tags and "error.txt" in _listed(client, run_id) - set(entry.artifacts):
        return None
    return unlogged(client, run, metrics)


def _tag(client: Any, run: Any, entry: Entry) -> bool:
    from mlflow.entities import RunTag

    old = run.data.tags
    tags = entry.tags_over(old)
    # The description goes before its hash, or a kill would make it look like the user's.
    for key in sorted(set(old) - set(tags), key=lambda key: key != DESCRIPTION):
        client.delete_tag(run.info.run_id, key)
    client.log_batch(run.info.run_id, tags=[RunTag(*item) for item in tags.items() - old.items()])
    return bool(tags != old)


def _has_artifacts(client: Any, run: Any, entry: Entry) -> bool:
    wanted = {PurePosixPath(name).parts[0] for name in entry.artifacts}
    return not wanted or wanted <= _listed(client, run.info.run_id)


def _upload(client: Any, run_id: str, entry: Entry) -> None:
    for name, path in entry.artifacts.items():
        client.log_artifact(run_id, str(path), "/".join(PurePosixPath(name).parent.parts) or None)
    # Each call of log_image adds two files under new names, of which the small copy comes last.
    logged = [name for name in _listed(client, run_id, "images") if name.endswith(".webp")]
    for key, draw in entry.images.items():
        if not any(name.startswith(f"images/{key}") for name in logged):
            client.log_image(run_id, draw(), key=key, timestamp=entry.started, synchronous=True)


def _listed(client: Any, run_id: str, folder: str | None = None) -> set[str]:
    return {file.path for file in client.list_artifacts(run_id, folder)}


def _revision(run: Any) -> int:
    return int(run.data.tags.get(_REVISION, 0))


def _is_deleted(run: Any) -> bool:
    return bool(run.info.lifecycle_stage == "deleted")
