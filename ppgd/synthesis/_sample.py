from collections.abc import Sequence
from typing import Literal, NamedTuple

from ppgd.core import PointPattern

Stop = Literal["iterations", "converged", "stalled", "skipped", "wrong_gradient"]


class Loss(NamedTuple):
    stage: str
    iteration: int
    term: str
    value: float


class StageResult(NamedTuple):
    """How one stage ended: it used its iterations, converged, found no way down, or was not needed."""

    name: str
    stop: Stop
    iterations: int
    first: float
    """The weighted sum of the stage's terms at its start."""
    last: float
    seconds: float
    """The first stage's include the drawing of the start."""


class Sample(PointPattern):
    """A synthesised pattern, which also says how it was reached."""

    def __init__(
        self,
        pattern: PointPattern,
        stages: Sequence[StageResult] = (),
        losses: Sequence[Loss] = (),
        notes: Sequence[str] = (),
        matched: Sequence[str] = (),
    ) -> None:
        super().__init__(pattern.positions, pattern.window, pattern.marks)
        self.stages = tuple(stages)
        self.losses = tuple(losses)
        self.notes = tuple(notes)
        self.matched = tuple(matched)
