"""One stage of a schedule: its settings, and the objective that its terms make."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, RunError, require_choice, require_integer, require_number
from ppgd.descriptors import Energy, for_sample
from ppgd.synthesis._sample import Loss
from ppgd.synthesis._team import Team


@dataclass(frozen=True)
class Stage:
    """`docs/models.md` explains each setting."""

    name: str
    iterations: int
    weights: Mapping[str, float]
    level: int = 0
    blur: float = 1.0
    optimiser: str = "auto"
    rate: float = 0.1
    noise: float = 0.0
    tolerance: float = 0.0
    skip_below: Mapping[str, float] = field(default_factory=dict)
    skip_above: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_config(cls, name: str, settings: Any, terms: list[str]) -> "Stage":
        key, known = f"schedule.stages.{name}", [setting.name for setting in fields(cls)][1:]
        if not isinstance(settings, Mapping) or not {"iterations", "weights"} <= set(settings):
            raise InputError(f"{key} must be a mapping with at least `iterations` and `weights`.")
        if unknown := set(settings) - set(known):
            raise InputError(f"{key} has no setting {min(unknown)!r}; there are {', '.join(known)}.")
        stage = cls(name, **settings)
        require_integer(f"{key}.iterations", stage.iterations, at_least=0, at_most=1_000_000)
        require_integer(f"{key}.level", stage.level, at_least=-2, at_most=12)
        require_number(f"{key}.blur", stage.blur, at_least=0.25, at_most=64)
        require_choice(f"{key}.optimiser", stage.optimiser, ("auto", "lbfgs", "adam", "gradient"))
        require_number(f"{key}.rate", stage.rate, above=0)
        require_number(f"{key}.noise", stage.noise, at_least=0)
        require_number(f"{key}.tolerance", stage.tolerance, at_least=0)
        for setting in ("weights", "skip_below", "skip_above"):
            by_term = getattr(stage, setting)
            if not isinstance(by_term, Mapping):
                raise InputError(f"{key}.{setting} must map terms to numbers, not be {by_term!r}.")
            for term, value in by_term.items():
                require_choice(f"A term of {key}.{setting}", term, terms)
                require_number(f"{key}.{setting}.{term}", value, at_least=0)
        return stage

    @property
    def terms(self) -> list[str]:
        return [term for term, weight in self.weights.items() if weight > 0]

    @property
    def conditions(self) -> list[str]:
        """The terms that decide whether the stage runs."""
        return [*self.skip_below, *self.skip_above]

    def is_skipped(self, energies: Mapping[str, Energy], positions: Array, rng: np.random.Generator) -> bool:
        """Whether all of `skip_below` are below their limits, or any of `skip_above` is above its own."""

        def excess(limits: Mapping[str, float]) -> list[float]:
            return [
                energies[term](positions, rng)[0] - getattr(energies[term], "chance", 0) - limit
                for term, limit in limits.items()
                if term in energies
            ]

        return max(excess(self.skip_below), default=0) < 0 or max(excess(self.skip_above), default=0) > 0


class Objective:
    """A stage's terms, at work on one sample. It refuses what is not finite, and keeps the losses."""

    def __init__(
        self,
        stage: Stage,
        energies: Mapping[str, Energy],
        start: Array,
        rng: np.random.Generator,
        threads: int = 1,
    ) -> None:
        self._stage = stage
        # A stream for each term lets them run side by side, in any order.
        self._streams = dict(zip(energies, rng.spawn(len(energies)), strict=True))
        self._team = Team(energies, threads)
        self._terms = {term: for_sample(energy, start) for term, energy in energies.items()}
        self._values: dict[str, float] = {}
        self.losses: list[Loss] = []
        self.totals: list[float] = []

    def __call__(self, positions: Array) -> tuple[float, Array]:
        """The weighted sum of the terms, and its gradient."""
        gradient = sum(weight * gradient for weight, gradient in self._gradients(positions))
        return self._total(), np.asarray(gradient)

    def balanced_gradient(self, positions: Array) -> Array:
        """The weighted sum of the terms' gradients, each scaled to a unit root mean square."""
        total = np.zeros_like(positions)
        for weight, gradient in self._gradients(positions):
            size = math.sqrt(np.vdot(gradient, gradient) / len(gradient))
            total += gradient * (weight / size if size > 0 else 0)
        return total

    def record(self) -> None:
        """Note the last evaluation as the next iterate."""
        iteration = len(self.totals)
        self.losses += [Loss(self._stage.name, iteration, *item) for item in self._values.items()]
        self.totals.append(self._total())

    def _total(self) -> float:
        return sum(self._stage.weights[term] * value for term, value in self._values.items())

    def _gradients(self, positions: Array) -> list[tuple[float, Array]]:
        gradients = []
        results = self._team.run(lambda term: self._terms[term](positions, self._streams[term]))
        for term, (value, gradient) in results.items():
            if not (math.isfinite(value) and np.isfinite(gradient).all()):
                raise RunError(
                    f"The term {term!r} or its gradient is not finite in stage {self._stage.name!r}."
                )
            self._values[term] = float(value)
            gradients.append((self._stage.weights[term], gradient))
        return gradients
