"""The toroidal shift (Lotwick and Silverman, 1982)."""

from dataclasses import dataclass

from ppgd.core import InputError, PointPattern, stream
from ppgd.synthesis._baselines._checks import refuse_bootstrap
from ppgd.synthesis._model import Model, Progress, Sampler
from ppgd.synthesis._sample import Sample


class Shift:
    """The observation, marks and all, moved by a uniform vector and wrapped around its rectangle."""

    def check(self, observation: PointPattern, model: Model) -> None:
        refuse_bootstrap(model, "shift", "every sample is the observation itself, moved")
        if not observation.window.is_box:
            raise InputError(
                "The model shift wraps the pattern around a rectangle, and this window is a polygon. "
                "The models refined, random_search, thomas_fit and uniform work in any window."
            )

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:
        return _ShiftSampler(observation, seed)


@dataclass
class _ShiftSampler(Sampler):
    observation: PointPattern
    seed: int
    matched = ("K", "L", "pcf", "G", "F", "J", "spectrum")

    def describe(self) -> list[str]:
        seams = "" if self.observation.window.periodic else ", with seams where opposite borders meet"
        return [f"Each sample is a shifted copy of the observation{seams}"]

    def sample(self, index: int, progress: Progress) -> Sample:
        observation, window = self.observation, self.observation.window
        vector = window.extent * stream(self.seed, "shift", index).random(2)
        progress(1)
        return Sample(PointPattern(window.wrap(observation.positions + vector), window, observation.marks))
