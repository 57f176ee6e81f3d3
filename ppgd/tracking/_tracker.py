"""Mirror run folders and sweeps in one MLflow experiment."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ppgd.core import InputError, PpgdError, RunError
from ppgd.runs import RunFolder, current
from ppgd.tracking import _client, _put
from ppgd.tracking._entry import (
    FOLDER,
    ID,
    UID,
    curve,
    entry_of,
    milliseconds,
    summary_entry,
    summary_id,
    sweep_digest,
    sweep_tag,
)
from ppgd.tracking._store import store_at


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

    def mirror(self, folder: RunFolder, *, replaced: bool = False) -> bool:
        """Make the folder's MLflow run match the folder. A call that is cut short is finished by the next.

        Args:
            folder: The run. Of several copies of one folder, the last to have ended is mirrored.
            replaced: Whether a run of a later version of its data or plug-in has taken its place.

        Returns:
            Whether the store had to change.

        Raises:
            StoreUnavailable: If the store cannot be used at all.
            RunError: If this run could not be logged in full, as when an upload fails.
        """
        client, experiment = self._open()
        with self._logging(f"The run {folder.path}"), self._store.writing():
            original = _original(folder, _put.find(client, experiment, folder.id), self.path)
            record = original.record
            changed = _put.put(client, self._store, experiment, entry_of(original, replaced))
        # Another process may have ended the run meanwhile, and we may have overwritten its news.
        return changed if original.record == record else self.mirror(folder, replaced=replaced)

    def log_losses(self, folder: RunFolder, losses: Sequence[float]) -> None:
        """Extend the curve `loss` of a run that is being made. `mirror` adds whatever is left out.

        Args:
            folder: The run, which has been mirrored.
            losses: The first sample's total loss at every iteration so far, with the stages end to end.
        """
        client, experiment = self._open()
        record = folder.record
        metrics = curve("loss", range(len(losses)), losses)
        with self._logging(f"The run {folder.path}"), self._store.writing():
            where = f"tags.`{UID}` = '{record['uid']}' AND attributes.status = 'RUNNING'"
            for run in _client.search(client, [experiment], where):
                new = _put.unlogged(client, run, metrics) or []
                _put.log(client, run.info.run_id, milliseconds(record["started"]), new, {})

    def mirror_sweep(
        self, name: str, runs: Sequence[RunFolder], write: Callable[[], Path], *, partial: bool = False
    ) -> bool:
        """Bring a sweep's summary run up to date, and take out of the sweep the runs that these replace.

        Args:
            name: The sweep's name.
            runs: Its runs.
            write: Saves their comparison and returns its folder. It is called only if the runs have changed.
            partial: Whether these may be only some of its runs. A summary of more is then left as it is.

        Returns:
            Whether the store had to change.
        """
        client, experiment = self._open()
        digest = sweep_digest(runs)
        with self._logging(f"The summary of {name}"):
            members = _client.search(client, [experiment], f"tags.`{sweep_tag(name)}` = 'true'")
            uids = {run.record["uid"] for run in runs}
            others = {_folder_of(run) for run in members if run.data.tags.get(UID) not in uids}
            latest = current([*runs, *filter(None, others)])
            for folder in filter(None, others.difference(latest)):
                self.mirror(folder, replaced=True)
            found = _put.find(client, experiment, summary_id(name))
            if found and _put.is_current(client, found[0], digest, partial):
                return False
        entry = summary_entry(name, runs, digest, write())
        with self._logging(f"The summary of {name}"), self._store.writing():
            return _put.put(client, self._store, experiment, entry)

    def repair(self) -> bool:
        """Leave a store that opens, with no artifacts but those of its runs.

        A store that is absent is created. If `outputs/mlflow.db` is from another version of MLflow or is
        damaged, it is upgraded or else started anew, and the old file is kept. No other store is changed.

        Returns:
            Whether the store is a new one, which `ppgd.sync` fills from the run folders.

        Raises:
            StoreUnavailable: If the store had to be left as it is. The message says what to do.
        """
        with self._opening():
            return self._store.repair()

    def experiment_id(self) -> str:
        """MLflow's id of the experiment, which is created if need be."""
        return self._open()[1]

    def experiments(self) -> list[str]:
        """The names of the store's experiments that hold runs of ppgd's, the one used last first."""
        with self._opening():
            client = self._store.open()
            times = {
                each.name: max(each.creation_time or 0, run.info.start_time, run.info.end_time or 0)
                for each in client.search_experiments()
                for run in client.search_runs([each.experiment_id], f"tags.`{ID}` != ''", max_results=1)
            }
        return sorted(times, key=times.__getitem__, reverse=True)

    def _open(self) -> tuple[Any, str]:
        with self._opening():
            client = self._store.open()
            return client, _client.experiment_id(client, self.experiment, self._store.artifact_location)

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

    >>> without_password("at https://me:secret@example.org/mlflow")
    'at https://example.org/mlflow'
    """
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def _folder_of(run: Any) -> RunFolder | None:
    """The folder that an MLflow run mirrors, if it is still there."""
    with suppress(KeyError, InputError, OSError):
        folder = RunFolder.open(run.data.tags[FOLDER])
        if folder.record["uid"] == run.data.tags[UID]:
            return folder
    return None


def _original(folder: RunFolder, found: list[Any], store: Path | None) -> RunFolder:
    """A copied folder shares its MLflow run, which stays with the first until the copy has gone further."""
    record = folder.record
    first = next((_folder_of(run) for run in found if run.data.tags.get(UID) == record["uid"]), None)
    if first is None:
        return folder
    if (first.record.get("ended") or "") < (record.get("ended") or ""):
        return folder
    # A project that was copied whole has a store of its own, which follows the folders beside it.
    around = set(store.parents if store else ())
    return max(first, folder, key=lambda each: len(around.intersection(each.path.resolve().parents)))


def _reason(error: Exception) -> str:
    if "Max retries exceeded" in str(error) and "too many 5" not in str(error):
        return "it does not answer"
    return without_password(str(error).strip() or type(error).__name__).splitlines()[0][:600].rstrip(".")
