"""Complete spatial randomness."""

from ppgd.core import require_choice, stream
from ppgd.synthesis._baselines._checks import refuse_bootstrap, regardless_of_staying
from ppgd.synthesis._marks import MARK_RULES
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._sampler import Callback, Sample, Sampler
from ppgd.synthesis._task import Task


class Uniform(Method):
    """A fixed count of independent points: uniform, or at the density of the scene's trend.

    Args:
        marks: "shuffle" gives marks no structure, and "arrange" the observed one.
    """

    def __init__(self, marks: str) -> None:
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def check(self, task: Task, model: Model) -> None:
        refuse_bootstrap(model, "uniform", "it has no statistics to resample")

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return _UniformSampler(task, model, seed, self.marks)


class _UniformSampler(Sampler):
    def __init__(self, task: Task, model: Model, seed: int, marks: str) -> None:
        super().__init__(task, model, seed, task.matched_marks(marks))
        self.marks = marks

    def describe(self) -> list[str]:
        return self.task.describe() + regardless_of_staying(self.task)

    def sample(self, index: int, callback: Callback | None) -> Sample:
        canvas = self.task.canvas.ignoring_held
        positions = canvas.scatter(canvas.count, stream(self.seed, "start", index))
        pattern = self.task.pattern(positions, self.marks, stream(self.seed, "marks", index))
        return Sample(pattern)
