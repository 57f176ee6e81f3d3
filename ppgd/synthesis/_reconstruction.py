"""Recovering the observation itself."""

from typing import Any

from ppgd.core import PointPattern, require_integer, require_number, warn
from ppgd.synthesis._model import Model
from ppgd.synthesis._sample import Sample
from ppgd.synthesis._sampler import Progress, Sampler
from ppgd.synthesis._schedule import Schedule

_MOST_ATTEMPTS = 100


class Reconstruction(Schedule):
    """A schedule that says that it copies, and starts again when its first stage ends in a false minimum.

    Args:
        attempts: the most starts. The one whose first stage ends lowest is kept.
        found_below: a first stage that ends above this energy is in a false minimum.
        **schedule: the arguments of `Schedule`.
    """

    def __init__(self, attempts: int, found_below: float, **schedule: Any) -> None:
        super().__init__(**schedule)
        self._attempts = require_integer("schedule.attempts", attempts, at_least=1, at_most=_MOST_ATTEMPTS)
        self._found_below = require_number("schedule.found_below", found_below, at_least=0)

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:  # type: ignore[override]
        """As `Method.fit`. A copy has no meaning in another scene, so this takes no task."""
        warn(
            "The model reconstruction returns a near-copy of the observation, up to a translation. For new "
            "patterns with its structure, which ecologists call reconstructions, use refined or ergodic."
        )
        sampler = super().fit(observation, model, seed)
        # No pattern has the bootstrap's statistics, so there is no true minimum to wait for.
        retry = model.variability == "none" and self._attempts > 1
        return _Retrying(sampler, self._attempts, self._found_below) if retry else sampler


class _Retrying(Sampler):
    def __init__(self, sampler: Sampler, attempts: int, found_below: float) -> None:
        self._sampler, self._attempts, self._found_below = sampler, attempts, found_below
        self.steps, self.matched = sampler.steps, sampler.matched

    def describe(self) -> list[str]:
        return self._sampler.describe()

    def sample(self, index: int, progress: Progress) -> Sample:
        tried: list[Sample] = []
        for attempt in range(self._attempts):
            tried += self._sampler.draw(
                [index * _MOST_ATTEMPTS + attempt], (lambda _: None) if tried else progress
            )
            if _first_energy(tried[-1]) <= self._found_below:
                break
        return min(tried, key=_first_energy)


def _first_energy(sample: Sample) -> float:
    return sample.stages[0].last if sample.stages else 0.0
