"""Writes that a kill or a full disk cannot leave half done."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from ppgd.core import replacing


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
