"""Arrays kept on disk, safe to share between workers that may be killed at any time."""

import hashlib
import json
import os
import shutil
import zipfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from ppgd.core import Array, replacing, warn

_MOST_BYTES = 2**30
"""Of one kind of array. Past that, those unused for longest go."""


def cached(kind: str, key: Mapping[str, object], compute: Callable[[], Array]) -> Array:
    """The array stored under `key`. One worker computes it, while others who want it wait."""
    from filelock import FileLock

    digest = hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:32]
    path = _root() / kind / f"{digest}.npz"
    if (values := _load(path)) is not None:
        with suppress(OSError):
            os.utime(path)  # Its time says when it was last used.
        return values
    with ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # The system frees this lock when its holder dies.
            held.enter_context(FileLock(path.with_suffix(".lock")))
        except (OSError, NotImplementedError) as error:
            _warn_uncached(path, error)
            return compute()
        if (values := _load(path)) is None:
            values = compute()
            _store(path, values)
            _evict(path)
        return values


def _root() -> Path:
    if chosen := os.environ.get("PPGD_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "ppgd"


def _load(path: Path) -> Array | None:
    """None if the file is absent or damaged: the archive carries a checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is None:
                return np.lib.format.read_array(archive.open("values.npy"))
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
        pass
    return None


def _store(path: Path, values: Array) -> None:
    drafts = path.with_suffix(".drafts")
    try:
        drafts.mkdir(exist_ok=True)
        with replacing(path, drafts) as draft:
            np.savez(draft, values=values)
        shutil.rmtree(drafts)  # With a killed writer's leftovers: only the lock's holder writes here.
    except OSError as error:
        _warn_uncached(path, error)


def _evict(newest: Path) -> None:
    """A reader of a deleted file has it open still, or computes it again."""
    sizes = {}
    # Only names like ours: the user may have pointed the cache at a folder that holds more.
    for path in newest.parent.glob("[0-9a-f]" * len(newest.stem) + ".npz"):
        with suppress(OSError):
            status = path.stat()
            sizes[status.st_mtime_ns, path] = status.st_size
    total = 0
    for (_, path), size in sorted(sizes.items(), reverse=True):
        total += size
        if total > _MOST_BYTES and path != newest:
            with suppress(OSError):
                path.unlink()
                path.with_suffix(".lock").unlink()


def _warn_uncached(path: Path, error: Exception) -> None:
    warn(f"Cannot write to the cache {path.parent} ({error}). Set PPGD_CACHE to a folder that you can write.")
