"""How the result of a test shows itself."""

from __future__ import annotations

import base64
import html
import io
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Drawable(ABC):
    """In Jupyter, its words and its plot."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the test.

        Args:
            ax: where to draw; by default, a new pyplot figure.

        Returns:
            The axes.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=(7.5, 4), layout="constrained").subplots()
        self._draw(ax)
        return ax

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    def _repr_html_(self) -> str:
        from matplotlib.figure import Figure

        figure, picture = Figure((7.5, 4), layout="constrained"), io.BytesIO()
        self._draw(figure.subplots())
        figure.savefig(picture, format="png")
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        return f'<pre>{html.escape(repr(self))}</pre><img alt="The plot of the test" src="{source}">'
