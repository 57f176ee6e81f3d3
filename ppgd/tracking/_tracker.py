"""Mirror run folders and sweeps in one MLflow experiment."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ppgd.core import InputError, PpgdError, RunError
from ppgd.runs import RunFolder
from ppgd.tracking import _client, _put
from ppgd.tracking._audit import folder_of
from ppgd.tracking._entry import entry_of, summary_entry, summary_id, sweep_digest
from ppgd.tracking._stores import store_at


class StoreUnavailable(RunError):
    """The store does not answer or cannot be opened, so that no other run could be logged to it either."""


class Tracker:
    """Mirrors run folders in one MLflow experiment. Building one touches nothing, and imports no MLflow.

    Args:
        uri: The path of a SQLite store, which is created on first use, or any MLflow tracking URI.
        experiment: The experiment's name. It is created on first use.

    >>> str(Tracker("http://me:secret@localhost:5000", "wood"))
    'http://localhost:5000'
    """

    def __init__(self, uri: str, experiment: str) -> None:
        if not (isinstance(uri, str) and uri):
            raise InputError(f"tracking.uri must be a file's path or a server's address, not {uri!r}.")
        if experiment is None or not 0 < len(str(experiment)) <= 250:
            raise InputError("tracking.experiment must be a name of 1 to 250 characters.")
        self.experiment = str(experiment)
        self._store = store_at(uri)

    @property
    def uri(self) -> str:
        """The store, as MLflow names it."""
        return self._store.uri

    @property
    def path(self) -> Path | None:
        """The SQLite file; None for a server."""
        return self._store.path

    def mirror(self, folder: RunFolder, sweep: str | None = None) -> bool:
        """Make the folder's MLflow run match the folder. A call that is cut short is finished by the next.

        Args:
            folder: The run. Of several copies of one folder, the last to have ended is mirrored.
            sweep: The name of a sweep to tag the run with, beside those in its record.

        Returns:
            Whether the store had to change.

        Raises:
            StoreUnavailable: If the store cannot be used at all.
            RunError: If this run could not be logged in full, as when an upload fails.
        """
        return self._mirror(self.experiment, folder, [sweep] if sweep else [])

    def mirror_sweep(
        self, name: str, runs: Sequence[RunFolder], write: Callable[[], Path], *, partial: bool = False
    ) -> bool:
        """Bring a sweep's summary run up to date.

        Args:
            name: The sweep's name.
            runs: Its runs.
            write: Saves their comparison and returns its folder. It is called only if the runs have changed.
            partial: Whether these may be only some of its runs. A summary of more is then left as it is.

        Returns:
            Whether the store had to change.
        """
        client, experiment = self._open(self.experiment)
        digest = sweep_digest(runs)
        with self._logging(f"The summary of {name}"):
            found = _put.find(client, experiment, summary_id(name))
            if found and _put.is_current(client, found[0], digest, partial):
                return False
        entry = summary_entry(name, runs, digest, write())
        with self._logging(f"The summary of {name}"), self._store.writing():
            return _put.put(client, experiment, entry, _put.find(client, experiment, summary_id(name)))

    def repair(self, folders: Iterable[RunFolder] = ()) -> bool:
        """Make anew a SQLite store that is absent, damaged or from another version of MLflow.

        The old file is kept beside it. A store that holds anything but mirrors of run folders is never moved.

        Args:
            folders: Runs that may have moved since they were logged.

        Returns:
            Whether the store is a new one.

        Raises:
            StoreUnavailable: If the store had to be left as it is. The message says what to do.
        """
        with self._opening():
            logged = self._store.repair(folders)
        for experiment, folder, sweeps in logged or ():
            self._mirror(experiment, folder, sweeps)
        return logged is not None

    def experiment_id(self) -> str:
        """MLflow's id of the experiment, which is created if need be."""
        return self._open(self.experiment)[1]

    def last_experiment(self) -> str:
        """The name of the store's experiment that ppgd used last, or this tracker's if there is none."""
        with self._opening():
            client = self._store.open()
            times = {
                each.name: max(each.creation_time or 0, run.info.start_time, run.info.end_time or 0)
                for each in client.search_experiments()
                for run in client.search_runs([each.experiment_id], "tags.`ppgd.id` != ''", max_results=1)
            }
        return str(max(times, key=times.__getitem__, default=self.experiment))

    def _mirror(self, name: str, folder: RunFolder, sweeps: list[str]) -> bool:
        client, experiment = self._open(name)
        with self._logging(f"The run {folder.path}"), self._store.writing():
            found = _put.find(client, experiment, folder.id)
            original = _original(folder, found, self.path)
            record = original.record
            changed = _put.put(client, experiment, entry_of(original, sweeps), found)
        # Another process may have ended the run meanwhile, and we may have overwritten its news.
        return changed if original.record == record else self._mirror(name, folder, sweeps)

    def _open(self, experiment: str) -> tuple[Any, str]:
        with self._opening():
            client = self._store.open()
            return client, _client.experiment_id(client, experiment, self._store.artifact_location)

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except PpgdError:
            raise
        except Exception as error:
            raise StoreUnavailable(f"MLflow at {self} cannot be used: {_reason(error)}.") from error

    @contextmanager
    def _logging(self, what: str) -> Iterator[None]:
        try:
            yield
        except PpgdError:
            raise
        except Exception as error:
            raise RunError(f"{what} is not all in MLflow at {self}: {_reason(error)}.") from error

    def __str__(self) -> str:
        return str(self.path or without_password(self.uri))

    def __repr__(self) -> str:
        return f"Tracker({str(self)!r}, {self.experiment!r})"


def without_password(text: str) -> str:
    """Hide the user and password of every address in a text.

    Args:
        text: Any text.

    Returns:
        The same, fit to be printed or saved.

    >>> without_password("at https://me:secret@example.org/mlflow")
    'at https://example.org/mlflow'
    """
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def _original(folder: RunFolder, found: list[Any], store: Path | None) -> RunFolder:
    """A copied folder shares its MLflow run, which stays with the first until the copy has gone further."""
    record = folder.record
    first = folder_of(
        next((run.data.tags for run in found if run.data.tags.get("ppgd.uid") == record["uid"]), {})
    )
    if first is None or (first.record.get("ended") or "") < (record.get("ended") or ""):
        return folder
    # A project that was copied whole has a store of its own, which follows the folders beside it.
    around = set(store.parents if store else ())
    return max(first, folder, key=lambda each: len(around.intersection(each.path.resolve().parents)))


def _reason(error: Exception) -> str:
    if "Max retries exceeded" in str(error) and "too many 5" not in str(error):
        return "it does not answer"
    return without_password(str(error).strip() or type(error).__name__).splitlines()[0][:600].rstrip(".")
