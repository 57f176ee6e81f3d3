"""Writes that a kill or a full disk cannot leave half done."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PARTIAL = ".partial-"


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[Path]:
    """Write a file whole or not at all.

    Args:
        path: The file to write or replace.
        drafts: Where the draft lies meanwhile, on the same file system. By default, beside `path`.

    Returns:
        A context that gives a temporary path, which becomes `path` if the block ends well.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    # A folder of its own also holds whatever the writer leaves beside its file.
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=drafts or path.parent) as folder:
        temporary = Path(folder, f"draft{path.suffix}")
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)


def copy_file(source: Path, path: Path) -> None:
    """Copy a file, whole or not at all.

    Args:
        source: The file.
        path: Its copy.
    """
    with replacing(path) as temporary:
        shutil.copyfile(source, temporary)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        # A file name that is not UTF-8 must not stop a run from being recorded.
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: Path, data: Any) -> None:
    write_text(path, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def checksum(path: Path) -> str:
    """Fingerprint a file.

    Args:
        path: The file.

    Returns:
        Its SHA-256, in hexadecimal.
    """
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
