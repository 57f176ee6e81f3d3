"""How objects show themselves, in text and in Jupyter."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ppgd.core._checks import require_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES = (5.5, 4)


class Shown:
    """In Jupyter, its line of text and its plot."""

    def plot(self, ax: Axes | None = None) -> Axes:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        figure = plotting().new_figure(*_INCHES)
        self.plot(figure.subplots())
        return plotting().Picture("", type(self).__name__, repr(self), figure)._repr_html_()


def plotting() -> Any:
    from ppgd import plotting

    return plotting


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=_INCHES, layout="constrained").subplots()
    from matplotlib.axes import Axes

    require_type(
        "ax", ax, Axes, 'give one of `pyplot.subplots()`, and other settings by name, as mark="size"'
    )
    return ax


class ShowsSettings:
    """It prints its class, and those of its constructor's arguments that it keeps under the same name."""

    def __repr__(self) -> str:
        kept = {name: vars(self).get(name) for name in inspect.signature(type(self)).parameters}
        settings = ", ".join(
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in kept.items()
            if isinstance(value, str | int | float | ShowsSettings)
        )
        return f"<{type(self).__name__}: {settings}>" if settings else f"<{type(self).__name__}>"


def listed(items: Iterable[str], most: int = 20, last: str | None = None) -> str:
    """Items in a sentence: all of a few, or the first of many and a count of the rest.

    Args:
        items: as text.
        most: how many of a long list are named.
        last: the word before the last item of a whole list, in place of a comma.

    Returns:
        Such as "a, b, c", "a, b or c", or "a, b and 2 more".
    """
    every = list(items)
    if len(every) > most + 1:
        return f"{', '.join(every[:most])} and {len(every) - most:,} more"
    return f"{', '.join(every[:-1])} {last} {every[-1]}" if last and len(every) > 1 else ", ".join(every)
