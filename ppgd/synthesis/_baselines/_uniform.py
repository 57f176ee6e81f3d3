"""Complete spatial randomness."""

from dataclasses import dataclass

from ppgd.core import PointPattern, require_choice, stream
from ppgd.synthesis._baselines._checks import refuse_bootstrap
from ppgd.synthesis._marks import MARK_RULES, with_marks
from ppgd.synthesis._model import Model, Progress, Sampler
from ppgd.synthesis._sample import Sample


class Uniform:
    """Exactly the observation's count of independent uniform points."""

    def __init__(self, marks: str) -> None:
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def check(self, observation: PointPattern, model: Model) -> None:
        refuse_bootstrap(model, "uniform", "it has no statistics to resample")

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:
        return _UniformSampler(observation, self.marks, seed)


@dataclass
class _UniformSampler(Sampler):
    observation: PointPattern
    marks: str
    seed: int

    def sample(self, index: int, progress: Progress) -> Sample:
        positions = self.observation.window.uniform(self.observation.n, stream(self.seed, "start", index))
        pattern = with_marks(positions, self.observation, self.marks, stream(self.seed, "marks", index))
        progress(1)
        return Sample(pattern)
