"""Where runs are logged: a SQLite file, which ppgd makes and looks after, or any other store of MLflow's."""

import re
import shlex
import sqlite3
import time
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from ppgd.core import InputError, warn
from ppgd.runs import RunFolder
from ppgd.tracking import _client
from ppgd.tracking._audit import Irreplaceable, Logged, restorable

_BUSY_SECONDS = 60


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

    def __init__(self, uri: str) -> None:
        self._uri = uri

    @property
    def uri(self) -> str:
        return self._uri

    @property
    def artifact_location(self) -> str | None:
        return None

    def open(self) -> Any:
        """MLflow's client."""
        return _client.connect(self.uri)

    def writing(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def repair(self, folders: Iterable[RunFolder]) -> list[Logged] | None:
        """Leave a store that opens. If it is a new one, what the old one held."""
        return None


class SqliteStore(Store):
    """Its artifacts are in a folder beside it."""

    path: Path

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        self.path, self._options = path.expanduser().resolve(), options
        self._artifacts = self.path.with_name(f"{self.path.stem}-artifacts")
        if self.path.is_dir():
            raise InputError(
                f"tracking.uri is the folder {path}. Name a file, such as {path}/mlflow.db, "
                f"or write file:{path} for MLflow's store of plain files."
            )

    @property
    def uri(self) -> str:
        return self._uri_of(self.path)

    @property
    def artifact_location(self) -> str:
        return self._artifacts.as_uri()

    def open(self) -> Any:
        self._create()
        with closing(self._database()) as database:
            # MLflow would migrate an older store without asking, and add its tables to any database.
            if fault := self._fault(database):
                raise ValueError(f"it {fault}")
            self._follow_move(database)
        return super().open()

    def writing(self) -> FileLock:
        return FileLock(self.path.with_name(f".{self.path.name}.lock"))

    def repair(self, folders: Iterable[RunFolder]) -> list[Logged] | None:
        logged: list[Logged] | None = []
        with self.writing():
            if self._exists():
                logged = self._set_aside(folders)
        self.open()
        return logged

    def _set_aside(self, folders: Iterable[RunFolder]) -> list[Logged] | None:
        """Move a store that MLflow cannot open, unless that would lose something."""
        with closing(self._database()) as database:
            fault = "is damaged"
            try:
                if database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",):
                    fault = self._fault(database)
                if not fault:
                    return None
                logged = [] if fault == "is empty" else restorable(database, self._artifacts, folders)
            except Irreplaceable as held:
                reason = f"it {fault}, and holds {held}, which ppgd cannot restore"
                raise ValueError(f"{reason}. {self._cure(fault)}") from None
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorname not in ("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR"):
                    raise  # Busy or unreadable, which is no fault of its content.
                is_default = self.path.parts[-2:] == ("outputs", "mlflow.db")
                is_void = error.sqlite_errorname == "SQLITE_NOTADB" and self._artifacts.is_dir()
                if not (is_default or is_void):
                    reason = f"it {fault}, and ppgd cannot tell what it holds"
                    raise ValueError(f"{reason}. {self._cure(fault)}") from None
                logged = []
        kept = self.path.with_name(f"{self.path.name}.{time.strftime('%Y%m%d-%H%M%S')}.old")
        while kept.exists():
            kept = kept.with_suffix(".1.old")
        self.path.rename(kept)
        warn(f"{self.path} {fault}. It is kept as {kept.name}, and rebuilt from the run folders.")
        return logged

    def _fault(self, database: sqlite3.Connection) -> str:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if not tables:
            return "is empty"
        if not {"alembic_version", "experiments", "runs"} <= tables:
            raise ValueError("it is another program's database")
        (schema,) = database.execute("SELECT max(version_num) FROM alembic_version").fetchone()
        if schema == _client.schemas()[0]:
            return ""
        return f"was made by {'an older' if schema in _client.schemas() else 'another'} version of MLflow"

    def _cure(self, fault: str) -> str:
        if "MLflow" not in fault:
            return "It is left as it is. To start a new store, move the file away and run `ppgd sync`"
        upgrade = f"run `mlflow db upgrade {shlex.quote(self.uri)}`"
        newer = "" if "older" in fault else ", with an MLflow at least as new as the one that made it"
        return f"It is left as it is. Back it up, then {upgrade}{newer}"

    def _exists(self) -> bool:
        # SQLite leaves an empty file wherever a program has looked for a database.
        return self.path.exists() and self.path.stat().st_size > 0

    def _create(self) -> None:
        # MLflow's own creation races, and a kill in the middle of it ruins the store.
        if self._exists():
            return
        with self.writing():
            if not self._exists():
                draft = self.path.with_name(f".{self.path.name}.draft")
                # SQLite would play a journal that outlived its database into the new one.
                journals = [f"{each}-{kind}" for each in (draft, self.path) for kind in ("journal", "wal")]
                for stale in (str(draft), *journals):
                    Path(stale).unlink(missing_ok=True)
                _client.create_store(self._uri_of(draft), self.artifact_location)
                draft.replace(self.path)

    def _follow_move(self, database: sqlite3.Connection) -> None:
        """Point ppgd's artifact locations here after the folder has moved. MLflow has no call for this."""
        here = self.artifact_location
        ours = "run_uuid IN (SELECT run_uuid FROM tags WHERE key = 'ppgd.id')"
        for (old,) in database.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
            if old != here and re.fullmatch(f"file:.*/{re.escape(quote(self._artifacts.name))}", old or ""):
                with database:
                    database.execute(
                        "UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?"
                        f" AND experiment_id NOT IN (SELECT experiment_id FROM runs WHERE NOT {ours}"
                        f" EXCEPT SELECT experiment_id FROM runs WHERE {ours})",
                        (here, old),
                    )
                    database.execute(
                        "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?)"
                        f" WHERE instr(artifact_uri, ?) = 1 AND {ours}",
                        (here, len(old) + 1, f"{old}/"),
                    )

    def _database(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=_BUSY_SECONDS)

    def _uri_of(self, path: Path) -> str:
        # SQLAlchemy 2.1 unquotes the path and 2.0 does not, so each is left to spell it.
        from sqlalchemy import URL, make_url

        uri = URL.create("sqlite", database=path.as_posix(), query=self._options).render_as_string()
        if make_url(uri).database != path.as_posix():
            raise InputError(
                f"This SQLAlchemy cannot open {self.path}. Upgrade it, or use a path without '?'."
            )
        return uri
