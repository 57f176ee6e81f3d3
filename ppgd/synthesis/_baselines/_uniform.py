"""Complete spatial randomness."""

from dataclasses import dataclass

from ppgd.core import PointPattern, require_choice, stream
from ppgd.synthesis._baselines._checks import refuse_bootstrap, regardless_of_staying
from ppgd.synthesis._marks import MARK_RULES
from ppgd.synthesis._model import Model
from ppgd.synthesis._sample import Sample
from ppgd.synthesis._sampler import Progress, Sampler
from ppgd.synthesis._task import Task


class Uniform:
    """A fixed count of independent points: uniform, or at the density of the scene's trend.

    Args:
        marks: "shuffle" gives marks no structure, and "arrange" the observed one.
    """

    def __init__(self, marks: str) -> None:
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def check(self, observation: PointPattern, model: Model, task: Task | None = None) -> None:
        """As `Method.check`."""
        refuse_bootstrap(model, "uniform", "it has no statistics to resample")

    def fit(self, observation: PointPattern, model: Model, seed: int, task: Task | None = None) -> Sampler:
        """As `Method.fit`."""
        return _UniformSampler(task or Task(observation), self.marks, seed)


@dataclass(repr=False)
class _UniformSampler(Sampler):
    task: Task
    marks: str
    seed: int

    def __post_init__(self) -> None:
        self.matched = tuple(self.task.matched_marks(self.marks))

    def describe(self) -> list[str]:
        return self.task.describe() + regardless_of_staying(self.task)

    def sample(self, index: int, progress: Progress) -> Sample:
        canvas = self.task.canvas.unlured
        positions = canvas.scatter(canvas.count, stream(self.seed, "start", index))
        pattern = self.task.pattern(positions, self.marks, stream(self.seed, "marks", index))
        progress(1)
        return Sample(pattern)
