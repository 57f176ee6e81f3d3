"""Put an entry in a SQLite store with plain SQL, in one transaction.

Importing MLflow and opening a store takes longer than a small synthesis, in every worker. This does what
`_client.put` does in milliseconds, and is tested against it. It serves only the schemas that it was
tested on: MLflow itself creates the store, and writes to any other.
"""

import hashlib
import sqlite3
from pathlib import Path

from ppgd.runs import copy_file
from ppgd.tracking._entry import Entry

_KNOWN_SCHEMAS = {"f4a9b2c7d1e6"}  # MLflow 3.18


def knows(database: sqlite3.Connection) -> bool:
    return any(row[0] in _KNOWN_SCHEMAS for row in database.execute("SELECT * FROM alembic_version"))


def put(database: sqlite3.Connection, experiment: str, artifacts: Path, entry: Entry) -> bool:
    """Whether the store had to change."""
    run = hashlib.sha256(f"{entry.tags['ppgd.uid']}/{experiment}".encode()).hexdigest()[:32]
    files = artifacts / run / "artifacts"
    old = dict(database.execute("SELECT key, value FROM tags WHERE run_uuid = ?", (run,)))
    tags = entry.tags_over(old)
    state = database.execute("SELECT status, lifecycle_stage FROM runs WHERE run_uuid = ?", (run,)).fetchone()
    unchanged = state == (entry.status, "active") and tags["ppgd.digest"] == old.get("ppgd.digest")
    if unchanged and all((files / name).exists() for name in entry.artifacts):
        return False

    (files / "error.txt").unlink(missing_ok=True)
    for name, path in entry.artifacts.items():
        copy_file(path, files / name)
    with database:
        database.execute("BEGIN IMMEDIATE")
        experiment_id = _experiment_id(database, experiment, artifacts, entry.started)
        _retire_replaced(database, experiment_id, entry)
        database.execute(
            "INSERT INTO runs (run_uuid, name, status, start_time, end_time, artifact_uri, experiment_id,"
            " lifecycle_stage, source_type, source_name, entry_point_name, source_version, user_id)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, 'active', 'UNKNOWN', '', '', '', 'unknown')"
            " ON CONFLICT DO UPDATE SET name = excluded.name, status = excluded.status,"
            " end_time = excluded.end_time, lifecycle_stage = 'active', deleted_time = NULL",
            (run, entry.name, entry.status, entry.started, entry.ended, files.as_uri(), experiment_id),
        )
        database.execute("DELETE FROM tags WHERE key = 'ppgd.error' AND run_uuid = ?", (run,))
        for table, pairs in (("tags", tags), ("params", entry.params)):
            insert = f"INSERT OR REPLACE INTO {table} (key, value, run_uuid) VALUES (?, ?, ?)"
            database.executemany(insert, [(*pair, run) for pair in pairs.items()])
        _replace_metrics(database, run, entry)
    return True


def _experiment_id(database: sqlite3.Connection, name: str, artifacts: Path, time: int) -> int:
    database.execute(
        "INSERT INTO experiments (name, artifact_location, lifecycle_stage, creation_time, last_update_time)"
        " VALUES (?, ?, 'active', ?, ?) ON CONFLICT DO UPDATE SET lifecycle_stage = 'active'",
        (name, artifacts.as_uri(), time, time),
    )
    query = "SELECT experiment_id FROM experiments WHERE workspace = 'default' AND name = ?"
    return int(database.execute(query, (name,)).fetchone()[0])


def _retire_replaced(database: sqlite3.Connection, experiment_id: int, entry: Entry) -> None:
    """Retire every run of this folder; the one about to be written comes back."""
    identity = [each for key in ("ppgd.uid", "ppgd.id", "ppgd.folder") for each in (key, entry.tags[key])]
    tagged = "SELECT run_uuid FROM tags WHERE key = ? AND value = ?"
    database.execute(
        "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = ? WHERE experiment_id = ?"
        f" AND run_uuid IN ({tagged} UNION SELECT * FROM ({tagged} INTERSECT {tagged}))",
        (entry.started, experiment_id, *identity),
    )


def _replace_metrics(database: sqlite3.Connection, run: str, entry: Entry) -> None:
    latest = {metric.key: metric for metric in sorted(entry.metrics, key=lambda metric: metric.step)}
    for table, metrics in (("metrics", entry.metrics), ("latest_metrics", list(latest.values()))):
        database.executemany(
            f"DELETE FROM {table} WHERE run_uuid = ? AND key = ?", [(run, key) for key in latest]
        )
        database.executemany(
            f"INSERT OR IGNORE INTO {table} (key, value, timestamp, step, run_uuid, is_nan)"
            " VALUES (?, ?, ?, ?, ?, 0)",
            [(*metric, run) for metric in metrics],
        )
