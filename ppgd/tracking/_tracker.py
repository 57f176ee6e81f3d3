import re
from pathlib import Path
from urllib.parse import unquote

from ppgd.core import InputError, RunError
from ppgd.runs import RunFolder
from ppgd.tracking import _client
from ppgd.tracking._entry import Entry, entry_of
from ppgd.tracking._local import LocalStore


class RemoteStore:
    """A tracking server, or a database that is not a file."""

    def __init__(self, uri: str) -> None:
        self.uri = uri

    def put(self, experiment: str, entry: Entry) -> bool:
        return _client.put(_client.connect(self.uri), self.experiment_id(experiment), entry)

    def experiment_id(self, experiment: str) -> str:
        return _client.experiment_id(_client.connect(self.uri), experiment)

    def repair(self) -> bool:
        return False


class Tracker:
    """Mirrors run folders in one MLflow experiment.

    `uri` is the path of a SQLite store, which is created on first use, or any MLflow tracking URI.
    """

    def __init__(self, uri: str, experiment: str) -> None:
        if not (isinstance(uri, str) and uri):
            raise InputError(f"tracking.uri must be a file's path or a server's address, not {uri!r}.")
        if experiment is None or not 0 < len(str(experiment)) <= 250:
            raise InputError("tracking.experiment must be a name of 1 to 250 characters.")
        self.experiment = str(experiment)
        self._store: LocalStore | RemoteStore
        if uri.startswith("sqlite:///"):
            uri = unquote(uri.removeprefix("sqlite:///"))
        elif "://" in uri:
            self._store = RemoteStore(uri)
            return
        self._store = LocalStore(Path(uri))
        if self._store.path.is_dir():
            raise InputError(f"tracking.uri is the folder {uri}. Name a file, such as {uri}/mlflow.db.")

    @property
    def uri(self) -> str:
        """The store, as MLflow names it."""
        return self._store.uri

    @property
    def path(self) -> Path | None:
        """The SQLite file; None for a server."""
        return self._store.path if isinstance(self._store, LocalStore) else None

    def mirror(self, folder: RunFolder, sweep: str | None = None) -> bool:
        """Make the folder's MLflow run match the folder, and say whether it had to change."""
        try:
            record = folder.record
            changed = self._store.put(self.experiment, entry_of(folder, sweep))
            # Another process may have ended the run meanwhile, and we may have overwritten its news.
            return changed if folder.record == record else self.mirror(folder, sweep)
        except InputError:
            raise
        except Exception as error:
            raise self._unusable(error) from error

    def repair(self) -> bool:
        """Replace a SQLite store that is absent, damaged or outdated, and say whether it was."""
        try:
            return self._store.repair()
        except Exception as error:
            raise self._unusable(error) from error

    def experiment_id(self) -> str:
        try:
            return self._store.experiment_id(self.experiment)
        except Exception as error:
            raise self._unusable(error) from error

    def _unusable(self, error: Exception) -> RunError:
        reason = without_password(str(error) or type(error).__name__).splitlines()[0][:200].rstrip(".")
        if "Max retries exceeded" in str(error):
            reason = "it does not answer"
        return RunError(f"MLflow at {self} cannot be used: {reason}.")

    def __str__(self) -> str:
        return str(self.path or without_password(self.uri))


def without_password(text: str) -> str:
    """`text` with no user or password in its addresses."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)
