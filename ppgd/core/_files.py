"""Writes that a kill or a full disk cannot leave half done, and that never replace an input."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ppgd.core._errors import InputError

DRAFT_PREFIX = ".partial-"


@contextmanager
def replacing(path: Path, drafts: Path | None = None) -> Iterator[Path]:
    """Write a file whole or not at all.

    Args:
        path: The file to write or replace.
        drafts: Where the draft lies meanwhile, on the same file system. By default, beside `path`.

    Returns:
        A context that gives a temporary path, which becomes `path` if the block ends well.
    """
    with naming_file(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        # A folder of its own also holds whatever the writer leaves beside its file.
        with tempfile.TemporaryDirectory(prefix=DRAFT_PREFIX, dir=drafts or path.parent) as folder:
            draft = Path(folder, f"draft{path.suffix}")
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Give `path` to a system error that names no file, as a full disk's does, or only a draft."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or DRAFT_PREFIX in str(error.filename)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise


def protect_inputs(outputs: Iterable[str | Path], inputs: Iterable[str | Path]) -> None:
    """Raise InputError if a file that is about to be written is one that was read, under any name."""
    sources = [path for each in inputs if (path := Path(each).expanduser()).exists()]
    for output in (Path(each).expanduser() for each in outputs):
        if output.exists() and any(map(output.samefile, sources)):
            raise InputError(f"{output} is an input, and would be overwritten. Choose another output.")
