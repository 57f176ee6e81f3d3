import numpy as np

from ppgd.core import Array
from ppgd.descriptors import Context
from ppgd.geometry import Canvas, Survey


class Start:
    """Base of starts: give `draw`, and `fit` if it learns. The config group is `schedule/start`."""

    def check(self, canvas: Canvas) -> None:
        """Raise InputError, before any work, if it cannot draw on this canvas.

        :meta private:
        """

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> "Start":
        """The start that draws for these observations on this canvas. It leaves this one unchanged.

        :meta private:
        """
        return self

    def describe(self) -> list[str]:
        """What `fit` chose."""
        return []

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        """`canvas.count` positions. Any that fall outside are brought in.

        :meta private:
        """
        raise NotImplementedError


class UniformStart(Start):
    """Independent points, which follow the scene's trend and held points if it has any."""

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        return canvas.scatter(canvas.count, rng)
