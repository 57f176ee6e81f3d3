"""Where runs are logged: a SQLite file with its artifacts beside it, or any other store of MLflow's."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from ppgd.core import InputError, replacing, warn
from ppgd.tracking._client import connect, environment, experiment_id, search
from ppgd.tracking._entry import EVERY_ARTIFACT, ID

_DEFAULT = ("outputs", "mlflow.db")
_OUTDATED = "out-of-date database schema|Can't locate revision|already exists|duplicate column"
_DAMAGED = "not a database|malformed"
_NAME_BEFORE_MOVE = "ppgd.name_before_move"


def store_at(uri: str) -> "Store":
    """Text with a scheme means what it means to MLflow, and any other is the path of a SQLite file."""
    if re.match(r"sqlite(\+\w+)?:", uri):
        from sqlalchemy import make_url
        from sqlalchemy.exc import ArgumentError

        try:
            url = make_url(uri)
        except (ArgumentError, ValueError):
            raise InputError(f"tracking.uri should be like sqlite:///mlflow.db, not {uri}.") from None
        if url.database in (None, "", ":memory:"):
            raise InputError(f"{uri} would keep no run. Name a file, as in sqlite:///mlflow.db.")
        return Store(uri) if "uri" in url.query else SqliteStore(Path(url.database), url.query)
    if re.match(r"[A-Za-z][\w+.-]+://|file:|(databricks(-uc)?|uc)(:|$)", uri):
        return Store(uri)
    return SqliteStore(Path(uri), {})


class Store:
    """A tracking server, or any store but a SQLite file. It is MLflow's business alone."""

    path: Path | None = None
    artifact_location: str | None = None

    def __init__(self, uri: str) -> None:
        self._uri = uri

    @property
    def uri(self) -> str:
        return self._uri

    def open(self) -> Any:
        """MLflow's client."""
        return connect(self.uri)

    def writing(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def repair(self) -> bool:
        """Leave a store that opens, and say whether it is a new one."""
        self.open()
        return False

    def discard(self, run_id: str, patterns: Iterable[str]) -> None:
        """Delete the run's artifacts that match. The client has no call for that, so a server keeps them."""


class SqliteStore(Store):
    """A SQLite file. The artifacts of NAME.db are in NAME-artifacts."""

    path: Path

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        self.path, self._options = path.expanduser().resolve(), options
        self._artifacts = self.path.with_name(f"{self.path.stem}-artifacts")
        self.artifact_location = self._artifacts.as_uri()
        self._lock = self.path.with_name(f".{self.path.name}.lock")
        if self.path.is_dir():
            raise InputError(
                f"tracking.uri is the folder {path}. Name a file, such as {path}/mlflow.db, "
                f"or write file:{path} for MLflow's store of plain files."
            )

    @property
    def uri(self) -> str:
        return self._uri_of(self.path)

    def open(self) -> Any:
        from sqlalchemy import NullPool, create_engine, inspect

        with self.writing():
            if not self._exists():
                self._create()
            # MLflow would add its tables to any database.
            if not inspect(create_engine(self.uri, poolclass=NullPool)).has_table("experiment_tags"):
                raise ValueError("it is another program's database")
            client = connect(self.uri)
            self._follow_move(client)
        return client

    def writing(self) -> FileLock:
        return FileLock(self._lock)

    def repair(self) -> bool:
        is_new = not self._exists()
        try:
            self._prune(self.open())
        except Exception as error:
            if not re.search(f"{_OUTDATED}|{_DAMAGED}", str(error)):
                raise
            is_new = self._replace(is_damaged=bool(re.search(_DAMAGED, str(error))))
            self.open()
        return is_new

    def discard(self, run_id: str, patterns: Iterable[str]) -> None:
        root = self._artifacts / run_id
        for path in [path for pattern in patterns for path in root.glob(f"artifacts/{pattern}")]:
            if path.is_file():
                path.unlink()
        for folder, _, _ in os.walk(root, topdown=False):
            with suppress(OSError):  # It holds a file of the user's.
                Path(folder).rmdir()

    def _exists(self) -> bool:
        # SQLite leaves an empty file wherever a program has looked for a database.
        return self.path.exists() and self.path.stat().st_size > 0

    def _create(self) -> None:
        # SQLite would play a journal that outlived its database into the new one.
        for journal in ("journal", "wal"):
            Path(f"{self.path}-{journal}").unlink(missing_ok=True)
        with replacing(self.path) as draft:  # A kill in the middle of MLflow's creation ruins a store.
            connect(self._uri_of(draft)).search_experiments()
        self._keep_artifacts(set())

    def _prune(self, client: Any) -> None:
        """Delete ppgd's artifacts of the runs that the store no longer knows."""
        from mlflow.entities import ViewType

        with self.writing():
            experiments = [each.experiment_id for each in client.search_experiments(ViewType.ALL)]
            self._keep_artifacts({run.info.run_id for run in search(client, experiments, deleted=True)})

    def _keep_artifacts(self, run_ids: set[str]) -> None:
        for folder in self._artifacts.glob("[0-9a-f]" * 32):
            if folder.name not in run_ids:
                self.discard(folder.name, EVERY_ARTIFACT)

    def _replace(self, *, is_damaged: bool) -> bool:
        """Upgrade the default store, or else make room for a new one. Returns whether it did the latter."""
        fault = "is damaged" if is_damaged else "is from another version of MLflow"
        if self.path.parts[-2:] != _DEFAULT:  # Others may use it too.
            cure = "Move it away and run `ppgd sync`, which rebuilds it from the run folders"
            if not is_damaged:
                cure += f"; or back it up and run `mlflow db upgrade {shlex.quote(self.uri)}`"
            raise ValueError(f"it {fault}, and is left as it is. {cure}") from None
        with self.writing():
            kept = self.path.with_name(f"{self.path.name}.{time.strftime('%Y%m%d-%H%M%S')}.old")
            while kept.exists():
                kept = kept.with_suffix(".1.old")
            shutil.copyfile(self.path, kept)
            if not is_damaged and self._upgrade():
                warn(f"{self.path} was upgraded for this MLflow. The file as it was is kept as {kept.name}.")
                return False
            with suppress(FileNotFoundError):
                self._artifacts.rename(f"{kept}-artifacts")
            self.path.unlink()
        warn(
            f"{self.path} {fault}, and is rebuilt from the run folders. The old file is kept as {kept.name}, "
            "with its artifacts and whatever you had added in MLflow."
        )
        return True

    def _upgrade(self) -> bool:
        command = [sys.executable, "-m", "mlflow", "db", "upgrade", self.uri]
        return not subprocess.run(command, env=os.environ | environment(), capture_output=True).returncode

    def _follow_move(self, client: Any) -> None:
        """Once the project has moved, copy ppgd's runs into experiments whose artifacts are here.

        MLflow stores absolute locations, and its client cannot change them.
        """
        for old in client.search_experiments():
            place = old.artifact_location
            if place == self.artifact_location or not re.fullmatch(
                f"file:.*/{re.escape(quote(self._artifacts.name))}", place
            ):
                continue
            runs = list(search(client, [old.experiment_id]))
            ours = [run for run in runs if ID in run.data.tags]
            if runs and not ours:
                continue
            name = old.tags.get(_NAME_BEFORE_MOVE, old.name)
            client.set_experiment_tag(old.experiment_id, _NAME_BEFORE_MOVE, name)
            client.rename_experiment(old.experiment_id, f"{name[:200]} (before move {old.experiment_id})")
            experiment = experiment_id(client, name, self.artifact_location)
            for key, value in old.tags.items():
                if key != _NAME_BEFORE_MOVE:
                    client.set_experiment_tag(experiment, key, value)
            for run in ours:
                self._move_run(client, run, experiment)
            if len(ours) == len(runs):
                client.delete_experiment(old.experiment_id)

    def _move_run(self, client: Any, run: Any, experiment: str) -> None:
        from mlflow.entities import Param, RunTag

        info, data = run.info, run.data
        copy = client.create_run(experiment, info.start_time, run_name=info.run_name).info.run_id
        metrics = [each for key in data.metrics for each in client.get_metric_history(info.run_id, key)]
        params = [Param(*item) for item in data.params.items()]
        client.log_batch(copy, metrics, params, [RunTag(*item) for item in data.tags.items()])
        if info.end_time:
            client.set_terminated(copy, info.status, info.end_time)
        with suppress(FileNotFoundError):
            (self._artifacts / info.run_id).rename(self._artifacts / copy)
        client.delete_run(info.run_id)

    def _uri_of(self, path: Path) -> str:
        # SQLAlchemy 2.1 unquotes the path and 2.0 does not, so each is left to spell it.
        from sqlalchemy import URL, make_url

        uri = URL.create("sqlite", database=path.as_posix(), query=self._options).render_as_string()
        if make_url(uri).database != path.as_posix():
            raise InputError(
                f"This SQLAlchemy cannot open {self.path}. Upgrade it, or use a path without '?'."
            )
        return uri
