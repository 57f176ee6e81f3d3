"""Could ppgd make a SQLite store anew, and lose nothing?

This reads the file with plain SQL, since MLflow's client refuses a store of another version or migrates it.
"""

import re
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ppgd.core import InputError
from ppgd.runs import RunFolder
from ppgd.tracking._entry import DESCRIPTION, NAME, entry_of, is_ours, summary_name

_RUN_TABLES = {"experiments", "experiment_tags", "runs", "tags", "params", "metrics", "latest_metrics"}
_MLFLOWS_OWN = {"alembic_version", "workspaces", "mlflow.experimentKind"}
_ALWAYS = {NAME, DESCRIPTION, "sweep", "mlflow.user"}
_SUMMARY_FILE = r"(summary|compare|ranking|score-.+|(spectra|mds|losses)(-\d+)?)\.\w+"
VIEW = "mlflow.sharedViewState.ppgd"


class Irreplaceable(Exception):
    """Names something in the store that is in no run folder."""


class Logged(NamedTuple):
    experiment: str
    folder: RunFolder
    sweeps: list[str]


def restorable(database: sqlite3.Connection, artifacts: Path, folders: Iterable[RunFolder]) -> list[Logged]:
    """What to mirror to make the store anew. A run's folder is among `folders`, or where it last was."""
    for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        quoted = table.replace('"', '""')
        is_known = table in _RUN_TABLES | _MLFLOWS_OWN or table.startswith("sqlite_")
        if not is_known and database.execute(f'SELECT 1 FROM "{quoted}"').fetchone():
            raise Irreplaceable(f"rows in its table {table}")
    for (key,) in database.execute("SELECT key FROM experiment_tags").fetchall():
        if key != VIEW and key not in _MLFLOWS_OWN:
            raise Irreplaceable(f"an experiment's tag {key}")

    by_uid = {}
    for each in folders:
        with suppress(InputError):
            by_uid[each.record.get("uid", "")] = each
    logged = []
    for number, experiment, location in database.execute(
        "SELECT experiment_id, name, artifact_location FROM experiments"
    ).fetchall():
        query = "SELECT run_uuid, lifecycle_stage FROM runs WHERE experiment_id = ?"
        runs = database.execute(query, (number,)).fetchall()
        if not (runs or number == 0 or location == artifacts.as_uri()):
            raise Irreplaceable(f"the experiment {experiment!r}")
        for run, stage in runs:
            tags = dict(database.execute("SELECT key, value FROM tags WHERE run_uuid = ?", (run,)))
            if "ppgd.id" not in tags:
                raise Irreplaceable(f"runs of another program, in the experiment {experiment!r}")
            if stage == "deleted":
                continue
            folder = by_uid.get(tags.get("ppgd.uid")) or folder_of(tags)
            if added := _added(database, run, tags, folder, artifacts / run / "artifacts"):
                raise Irreplaceable(f"{added}, in the run {tags.get(NAME, run)!r}")
            if folder:
                logged.append(Logged(experiment, folder, tags.get("sweep", "").split()))
    return logged


def folder_of(tags: dict[str, str]) -> RunFolder | None:
    """The folder that an MLflow run mirrors, if it is still where it was."""
    try:
        folder = RunFolder.open(tags["ppgd.folder"])
        return folder if folder.record.get("uid") == tags["ppgd.uid"] else None
    except (KeyError, InputError, OSError):
        return None


def _added(
    database: sqlite3.Connection, run: str, tags: dict[str, str], folder: RunFolder | None, artifacts: Path
) -> str | None:
    """What a run of ppgd's holds beyond its folder."""
    if not is_ours(tags):
        return "a description"
    ours = ("ppgd.", "sweep.", "mlflow.source.")
    if others := [key for key in tags if not (key.startswith(ours) or key in _ALWAYS)]:
        return f"the tag {others[0]}"
    files = {path.relative_to(artifacts).as_posix() for path in artifacts.rglob("[!.]*") if path.is_file()}
    if folder:
        entry = entry_of(folder)
        name, params, metrics = entry.name, set(entry.params), {each.key for each in entry.metrics}
        files -= {*entry.artifacts, "error.txt"}
    elif tags.get("ppgd.kind") == "summary":
        name, params, metrics = summary_name(tags.get("sweep", "")), set(), set()
        files = {each for each in files if not re.fullmatch(_SUMMARY_FILE, each)}
    else:
        return "results whose folder is gone"
    if tags.get(NAME, name) != name:
        return "a new name"
    for table, known in (("params", params), ("metrics", metrics)):
        stored = database.execute(f"SELECT DISTINCT key FROM {table} WHERE run_uuid = ?", (run,))
        if extra := {key for (key,) in stored} - known:
            return f"{min(extra)} among the {table}"
    return f"the artifact {min(files)}" if files else None
