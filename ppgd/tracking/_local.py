"""A SQLite store, with its artifacts in a folder beside it."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from ppgd.core import warn
from ppgd.runs import replacing
from ppgd.tracking import _client, _sql
from ppgd.tracking._entry import Entry

_BUSY_SECONDS = 60
_DAMAGED = "is damaged"


class LocalStore:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.artifacts = self.path.with_name(f"{self.path.stem}-artifacts")

    @property
    def uri(self) -> str:
        return _uri(self.path)

    def put(self, experiment: str, entry: Entry) -> bool:
        self._create()
        with closing(self._open()) as database:
            self._follow_move(database)
            if _sql.knows(database):
                return _sql.put(database, experiment, self.artifacts, entry)
        with self._lock():
            client = _client.connect(self.uri)
            experiment_id = _client.experiment_id(client, experiment, self.artifacts.as_uri())
            return _client.put(client, experiment_id, entry)

    def experiment_id(self, experiment: str) -> str:
        return _client.experiment_id(_client.connect(self.uri), experiment, self.artifacts.as_uri())

    def repair(self) -> bool:
        """Leave a store that the installed MLflow opens. Whether it is a new, empty one."""
        if self.path.exists() and (reason := self._fault()):
            if self.path.suffix not in (".db", ".sqlite", ".sqlite3") and reason == _DAMAGED:
                raise ValueError("it is not a database")
            kept = self.path.with_name(f"{self.path.name}.{time.strftime('%Y%m%d-%H%M%S')}.old")
            self.path.rename(kept)
            warn(f"{self.path} {reason}. It is kept as {kept.name}, and rebuilt from the run folders.")
        is_new = not self.path.exists()
        self._create()
        with closing(self._open()) as database:
            self._follow_move(database)
        return is_new

    def _fault(self) -> str | None:
        with closing(self._open()) as database:
            try:
                if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                    return _DAMAGED
                tables = {row[0] for row in database.execute("SELECT name FROM sqlite_master")}
            except sqlite3.OperationalError:  # Busy or unreadable, which is no fault of its content.
                raise
            except sqlite3.DatabaseError:
                return _DAMAGED
            if not tables:
                return "is empty"
            if not {"alembic_version", "experiments", "runs"} <= tables:
                raise ValueError("it is another program's database")
            if database.execute("SELECT * FROM alembic_version").fetchone() != (_client.schema(),):
                return "was made by another version of MLflow"
        return None

    def _create(self) -> None:
        # MLflow's own creation races, and a kill in the middle of it ruins the store.
        if self.path.exists():
            return
        with self._lock():
            if not self.path.exists():
                with replacing(self.path) as draft:
                    _client.create_store(_uri(draft), self.artifacts.as_uri())

    def _follow_move(self, database: sqlite3.Connection) -> None:
        """MLflow keeps absolute artifact locations: point them here after the folder has moved."""
        here = self.artifacts.as_uri()
        ending = f"/{quote(self.artifacts.name)}"
        for (old,) in database.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
            if old != here and old.startswith("file:") and old.endswith(ending):
                with database:
                    for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                        database.execute(
                            f"UPDATE {table} SET {column} = ? || substr({column}, ?)"
                            f" WHERE instr({column}, ?) = 1",
                            (here, len(old) + 1, old),
                        )

    def _open(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=_BUSY_SECONDS)

    def _lock(self) -> FileLock:
        return FileLock(self.path.with_name(f".{self.path.name}.lock"))


def _uri(path: Path) -> str:
    return f"sqlite:///{quote(path.as_posix())}"
