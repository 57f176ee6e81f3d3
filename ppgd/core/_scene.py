from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ppgd.core._errors import InputError
from ppgd.core._raster import Raster
from ppgd.core._settings import Positive, PositiveCount, check
from ppgd.core._window import Window, require_window


@dataclass(frozen=True)
class Scene:
    """Where samples go, and what they keep of the observation. The default redraws the observed window.

    Args:
        window: samples fill this window, at the observed intensity and in the observed units.
        keep: the observed points stay, first in each sample. Only the rest of `window` is drawn.
        count: samples have this many points. Every length is scaled as the mean spacing is.
        trend: a length, above which the density stays where it was; "auto", which chooses that length;
            or a raster of relative density.
        hold: "MARK=VALUE". Points of this type stay, and the others are drawn around them.

    >>> Scene(Window.rectangle(0, 2, 0, 1), keep=True)
    Scene(window=[0, 2] × [0, 1], keep=True)
    """

    window: Window | None = None
    keep: bool = False
    count: int | None = None
    trend: str | float | Raster | None = None
    hold: str | None = None

    def __post_init__(self) -> None:
        if self.window is not None:
            require_window(self.window)
        check("scene.keep", self.keep, Literal[True, False])
        if self.count is not None:
            check("scene.count", self.count, PositiveCount)
        if isinstance(self.trend, str) and self.trend != "auto":
            raise InputError(
                f'scene.trend must be "auto", a length or a raster, not {self.trend!r}. '
                "`ppgd.read_raster` reads a raster's file."
            )
        if not isinstance(self.trend, str | Raster | None):
            check("scene.trend", self.trend, Positive)
        if self.hold is not None and not (isinstance(self.hold, str) and self.hold.partition("=")[2]):
            raise InputError(
                f"scene.hold (--hold) must be MARK=VALUE, such as species=oak, not {self.hold!r}."
            )
        if self.keep and self.window is None:
            raise InputError("--keep leaves nothing to draw without --into: name a larger window to fill.")
        if self.count is not None and (self.keep or self.hold):
            raise InputError(
                "--count rescales every length, which the points that stay under --keep or --hold "
                "cannot follow. Leave one of them out."
            )
        if self.hold and self.window is not None:
            raise InputError("--hold draws around points of the observed window, so it takes no --into.")

    def __repr__(self) -> str:
        given = {
            name: value for name, value in vars(self).items() if value is not None and value is not False
        }
        return f"Scene({', '.join(f'{name}={value!r}' for name, value in given.items())})"
