"""Where figures are written, and in which formats."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ppgd.core import InputError, check, replacing
from ppgd.plotting import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg")
_OTHER_PICTURES = ("eps", "gif", "jpeg", "jpg", "ps", "tif", "tiff", "webp")


class Output:
    """A folder, or the one file that `out` names."""

    def __init__(self, out: str | Path, formats: str | Sequence[str] | None, figures: int) -> None:
        path = Path(out).expanduser()
        suffix = path.suffix[1:].lower()
        self._file = path if suffix in (*_FORMATS, *_OTHER_PICTURES) else None
        self._folder = path.parent if self._file else path
        asked = formats.split(",") if isinstance(formats, str) else formats or ()
        named = [suffix] if self._file else []
        self._formats = list(dict.fromkeys([*named, *(each.strip().lower() for each in asked)])) or ["png"]
        for each in self._formats:
            check("A figure's format", each, Literal[*_FORMATS])
        if self._file and figures > 1:
            raise InputError(
                f"{path} can hold one figure. For {figures}, name a folder, and add --format {suffix}."
            )
        if self._file and path.is_dir():
            raise InputError(f"{path} is a folder. Move it away, or choose another name for the figure.")

    def make_folder(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The figures cannot go in {self._folder}: {error.strerror}.") from None

    def write(self, name: str, figure: Figure, text: str) -> Path:
        """The first picture's path. A named file gets no text beside it: that name may be the user's own."""
        from matplotlib import rc_context

        stem = self._file.stem if self._file else name
        paths = [self._folder / f"{stem}.{each}" for each in self._formats]
        paths[0] = self._file or paths[0]
        for path in paths:
            # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
            with replacing(path) as temporary, rc_context({"pdf.fonttype": 42}):
                save(figure, temporary)
        if not self._file:
            with replacing(self._folder / f"{name}.txt") as temporary:
                temporary.write_text(text, "utf-8")
        return paths[0]
