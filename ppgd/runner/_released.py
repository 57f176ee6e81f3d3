"""Find the folder that the first release made for a job.

The shipped configs have changed since, so the same command now has another id. A folder of format 1 is the
job's own if they differ only in values that the shipped configs gave, and that neither command set.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ppgd import config as configs
from ppgd.config import Job
from ppgd.core import InputError
from ppgd.runner._identity import IDLE_IN_PROCESS, settings_in_id
from ppgd.runs import OUTSIDE_ID, RunFolder

_NOT_SETTINGS = (*OUTSIDE_ID, "experiment")
_ALWAYS_THE_USERS = ("scene", "seed", "variability", "device", *(f"process.{key}" for key in IDLE_IN_PROCESS))
_ABSENT = object()


def released_folder(
    job: Job, inputs: Mapping[str, str], plugins: Mapping[str, str], path: Path, *, siblings: bool
) -> RunFolder | None:
    """The job's folder of format 1: that at `path`, or with `siblings` the closest beside it."""
    paths: Iterable[Path] = [path]
    if siblings and not path.exists() and path.parent.is_dir():
        paths = _of_format_1(path.parent, path.parent.resolve(), path.parent.stat().st_mtime_ns)
    found = []
    for folder in map(RunFolder, paths):
        with suppress(InputError):
            record = folder.record
            if (
                record["format"] == 1
                and "superseded" not in record
                and _by_name(record.get("inputs", {})) == _by_name(inputs)
                and record.get("plugins") == plugins
                and _same_command(job, folder)
            ):
                found.append(folder)
    return min(found, key=lambda folder: len(differences(folder.config, job.config)), default=None)


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The settings that both configs have, with different values."""
    before, after = (dict(_flat(settings_in_id(each))) for each in (old, new))
    return {key: (before[key], after[key]) for key in before if after.get(key, before[key]) != before[key]}


@lru_cache(maxsize=1)
def _of_format_1(parent: Path, *unchanged: object) -> list[Path]:
    """Cached while the parent is unchanged, so that a sweep reads its neighbours once, not once a job."""
    paths = []
    for path in sorted(parent.glob("*/run.json")):
        with suppress(InputError):
            paths += [path.parent] * (RunFolder(path.parent).record["format"] == 1)
    return paths


def _same_command(job: Job, folder: RunFolder) -> bool:
    record = folder.record
    choices, changed = record.get("choices", {}), record.get("changed", {})
    # A group that the release lacked is at its default, unless the job chose one of its files.
    groups = [group for group, _ in _settings(job.choices) if group in choices or group in job.changed]
    if any((changed | choices).get(group) != job.choices[group] for group in groups):
        return False
    keys = [key for key, _ in _settings(changed | job.changed) if key not in choices]
    # What both commands set alike is the same, however the configs now spell it.
    alike = [key for key in keys if changed.get(key, _ABSENT) == job.changed.get(key, _ABSENT)]
    before, after = (dict(_flat(settings_in_id(each))) for each in (folder.config, job.config))
    files = {Path(path).name for path in record.get("inputs", ())}
    differing = [
        key
        for key in before.keys() | after.keys()
        if before.get(key, _ABSENT) != after.get(key, _ABSENT)
        and not _within(key, alike)
        and not Path(str(before.get(key))).name == Path(str(after.get(key))).name in files
    ]
    # A shipped process may have gained a key. Any other change to it is another observation.
    own = [*keys, *_ALWAYS_THE_USERS, *(key for key in before if key.startswith("process."))]
    if any(_within(key, own) for key in differing):
        return False
    shipped = _shipped(job) if job.config_dirs and differing else after
    return all(shipped.get(key, _ABSENT) == after.get(key, _ABSENT) for key in differing)


def _shipped(job: Job) -> dict[str, Any]:
    """The settings that the job's choices give without the user's own config files."""
    groups = configs.groups()
    choices = [f"{group}={file}" for group, file in _settings(job.choices) if file in groups.get(group, ())]
    return dict(_flat(settings_in_id(configs.compose(*(each for each in choices if each != "process=file")))))


def _settings(keyed: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((key, value) for key, value in keyed.items() if not _within(key, _NOT_SETTINGS))


def _within(key: str, parents: Iterable[str]) -> bool:
    return any(key == parent or key.startswith(f"{parent}.") for parent in parents)


def _flat(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _by_name(checksums: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(Path(path).name, digest) for path, digest in checksums.items()]
