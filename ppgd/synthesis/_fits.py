"""Where what a model learns slowly is kept, so that it is learnt once."""

import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ppgd.core import Array, replacing, warn

Arrays = dict[str, Array]


class FitStore:
    """Keeps fits as plain arrays, each under a name that stands for all that it was learnt from.

    Args:
        folder: where fits are saved, as NAME.npz. Without one they last as long as the store does.
        others: folders to look in before learning anew. A fit found there is copied to `folder`.

    >>> store = FitStore()
    >>> store.recall("mean", lambda: {"value": np.ones(2)})["value"].tolist()
    [1.0, 1.0]
    >>> store.recall("mean", dict)["value"].tolist()
    [1.0, 1.0]
    """

    def __init__(self, folder: str | Path | None = None, others: Iterable[str | Path] = ()) -> None:
        self._folder, self._others = Path(folder) if folder else None, list(map(Path, others))
        self._known: dict[str, Arrays] = {}

    def recall(self, name: str, learn: Callable[[], Arrays]) -> Arrays:
        """Look up a fit, or learn it.

        Args:
            name: Stands for all that it is learnt from.
            learn: Makes the arrays, if none are kept under that name.

        Returns:
            The arrays.
        """
        if name not in self._known:
            self._known[name] = (
                self._saved(self._folder / f"{name}.npz", learn)
                if self._folder
                else self._found(f"{name}.npz") or learn()
            )
        return self._known[name]

    def _saved(self, path: Path, learn: Callable[[], Arrays]) -> Arrays:
        if not (arrays := _read(path)):
            arrays = self._found(path.name) or learn()
            with replacing(path) as draft:
                np.savez(draft, **arrays)  # type: ignore[arg-type]
        return arrays

    def _found(self, name: str) -> Arrays | None:
        return next(filter(None, (_read(folder / name) for folder in self._others)), None)


def _read(path: Path) -> Arrays | None:
    if not path.exists():
        return None
    try:
        with path.open("rb") as file:
            return dict(np.load(file, allow_pickle=False))
    except (ValueError, EOFError, zipfile.BadZipFile):
        warn(f"The saved fit {path} is damaged, and is not used.")
        return None
