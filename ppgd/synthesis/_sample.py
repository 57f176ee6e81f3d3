from collections.abc import Sequence
from typing import Literal, NamedTuple

from ppgd.core import PointPattern, Scene

Stop = Literal["iterations", "converged", "stalled", "skipped", "wrong_gradient"]


class Loss(NamedTuple):
    """The value of one term, at one iteration of one stage.

    Attributes:
        stage, iteration, term: Which value this is.
        value: The term's energy there.
    """

    stage: str
    iteration: int
    term: str
    value: float


class StageResult(NamedTuple):
    """How one stage ended.

    Attributes:
        name: The stage's.
        iterations: How many it made.
        last: The weighted sum of its terms at its end.
    """

    name: str
    stop: Stop
    """It used its iterations; converged; found no way down; was not needed; or met a wrong gradient."""
    iterations: int
    first: float
    """The weighted sum of the stage's terms at its start."""
    last: float
    seconds: float
    """The first stage's include the drawing of the start."""


class Sample(PointPattern):
    """A synthesised pattern, which also says how it was reached.

    Args:
        pattern: its points, window and marks.
        stages: how each stage ended.
        losses: every term at every iteration.
        notes: what went wrong, such as a hard core that could not be kept.
        matched: the summary functions that it shares with the observation by construction.
    """

    scene = Scene()
    """What it was drawn for."""

    def __init__(
        self,
        pattern: PointPattern,
        stages: Sequence[StageResult] = (),
        losses: Sequence[Loss] = (),
        notes: Sequence[str] = (),
        matched: Sequence[str] = (),
    ) -> None:
        super().__init__(pattern.positions, pattern.window, pattern.marks)
        self.stages, self.losses = tuple(stages), tuple(losses)
        self.notes, self.matched = tuple(notes), tuple(matched)
