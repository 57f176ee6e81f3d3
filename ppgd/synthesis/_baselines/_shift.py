"""The toroidal shift (Lotwick and Silverman, 1982)."""

import numpy as np

from ppgd.core import InputError, PointPattern, Scene, stream
from ppgd.synthesis._baselines._checks import refuse_bootstrap
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._sampler import Callback, Sample, Sampler
from ppgd.synthesis._task import Task


class Shift(Method):
    """The observation, marks and all, moved at random and wrapped around its box. Held points stay."""

    def check(self, task: Task, model: Model) -> None:
        refuse_bootstrap(model, "shift", "every sample is the observation itself, moved")
        if len(task.observations) > 1 or task.scene != Scene(hold=task.scene.hold):
            raise InputError(
                "The model shift only moves one observation around its own window, so of the scenes it takes "
                "--hold alone. The models refined, ergodic, thomas_fit and uniform take them all."
            )
        if not task.window.is_box:
            raise InputError(
                "The model shift wraps the pattern around a rectangle, and this window is a polygon. "
                "The models refined, random_search, thomas_fit and uniform work in any window."
            )

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return _ShiftSampler(task, model, seed)


class _ShiftSampler(Sampler):
    def __init__(self, task: Task, model: Model, seed: int) -> None:
        super().__init__(task, model, seed)
        [observation], self.held = task.observations, len(task.staying)
        order = np.concatenate([task.staying, np.setdiff1d(np.arange(observation.n), task.staying)])
        self.observation = observation.select(order)
        self._together = bool(self.observation.marks) and not self.held
        self.matched = () if self.held else ("K", "L", "pcf", "G", "F", "J", "spectrum", "shape")
        self.matched += ("marks",) * self._together

    def describe(self) -> list[str]:
        seams = "" if self.observation.window.periodic else ", with seams where opposite borders meet"
        lines = [f"Each sample is a shifted copy of the observation{seams}"]
        lines += [f"The {self.held:,} held points stay, first in each sample"] * bool(self.held)
        return (
            lines
            + ["All types move together, so this is no null for their relations: see ppgd interact"]
            * self._together
        )

    def sample(self, index: int, callback: Callback | None) -> Sample:
        positions, window = self.observation.positions.copy(), self.observation.window
        vector = window.extent * stream(self.seed, "shift", index).random(window.dimension)
        positions[self.held :] = window.wrap(positions[self.held :] + vector)
        return Sample(PointPattern(positions, window, self.observation.marks))
