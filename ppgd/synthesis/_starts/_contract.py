import math

import numpy as np

from ppgd.core import Array
from ppgd.descriptors import Context
from ppgd.geometry import Canvas, Survey


class Start:
    """Base of starts: give `draw`, and `fit` if it learns. The config group is `schedule/start`."""

    lacks = frozenset({"clusters", "shapes"})
    """What its points do not have yet. A stage or a finish that `forms` anything else is left out."""
    most_step = math.inf
    """In mean spacings. No stage has a higher rate, as longer steps would spoil what the start has formed."""

    def check(self, canvas: Canvas) -> None:
        """Raise InputError, before any work, if it cannot draw on a canvas.

        Args:
            canvas: Where samples go.
        """

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> "Start":
        """Learn from the observations, leaving this start unchanged.

        Args:
            survey: The observations.
            canvas: Where samples go.
            context: Has the random stream of the fit.

        Returns:
            The start whose `draw` is called.
        """
        return self

    def varied(self, survey: Survey) -> "Start":
        """This fitted start, for one sample's reweighted survey.

        :meta private:
        """
        return self

    def describe(self) -> list[str]:
        """What `fit` chose."""
        return []

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        """Place the moving points of one sample.

        Args:
            canvas: Where they go.
            rng: The sample's random stream.

        Returns:
            `canvas.count × dimension` positions. Any that fall outside are brought in.
        """
        raise NotImplementedError


class UniformStart(Start):
    """Independent points, which follow the scene's trend and held points if it has any."""

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        return canvas.scatter(canvas.count, rng)
