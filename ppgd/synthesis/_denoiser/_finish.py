"""The finish of the model `faithful`: shake a sample, and let a net that knows the observation calm it."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib import resources
from itertools import pairwise
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, PointPattern, require_choice, require_integer, require_number
from ppgd.descriptors import Context, Descriptor, Energy, Evaluate, as_descriptor
from ppgd.geometry import Canvas, Survey, Symmetry
from ppgd.synthesis._finishes import Finish
from ppgd.synthesis._fits import Arrays

_FEWEST_POINTS, _MOST_POINTS = 100, 100_000
_STEPS_A_GUIDE, _ITERATIONS_A_STEP = 3, 6
_MARGIN = 1.2
"""The net is taught up to this multiple of the most noise that it will meet."""


@dataclass(frozen=True)
class Denoise(Finish):
    """Learns to remove Gaussian noise from the observed points, and anneals each sample with what it learnt.

    The net's small biases would add up over the steps. So `terms` pull gently toward the statistics that the
    observation has under the same noise. Lengths are in mean spacings.

    Args:
        lessons: the most steps of training, each on a crop of 512 points.
        passes: the most times that a point is seen. A net that saw it more often would learn it by heart.
        layers: the net's.
        rate: the largest step of training.
        decay: of the weights, as a share of that step.
        most_noise: the deviation that the annealing starts at. Whatever is much larger stays as it is.
        least_noise: and the one that it ends at.
        steps: of the annealing.
        churn: the noise that each step adds, as a multiple of what it takes away for good.
        terms: descriptors by name.
        weights: each term's pull at each step, as a share of the noise's deviation.
    """

    lessons: int = 2400
    passes: int = 600
    layers: int = 3
    rate: float = 0.006
    decay: float = 0.1
    most_noise: float = 0.6
    least_noise: float = 0.012
    steps: int = 70
    churn: float = 3.5
    terms: Mapping[str, Any] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        key = "schedule.finish.denoise"
        for name, most in (("lessons", 10**6), ("passes", 10**6), ("layers", 12), ("steps", 100_000)):
            require_integer(f"{key}.{name}", getattr(self, name), at_least=1, at_most=most)
        require_number(f"{key}.rate", self.rate, above=0, at_most=0.1)
        require_number(f"{key}.least_noise", self.least_noise, above=0)
        require_number(f"{key}.most_noise", self.most_noise, above=self.least_noise, at_most=2)
        require_number(f"{key}.decay", self.decay, at_least=0, at_most=10)
        require_number(f"{key}.churn", self.churn, at_least=0, at_most=20)
        for term, weight in self.weights.items():
            require_choice(f"A term of {key}.weights", term, self.terms)
            require_number(f"{key}.weights.{term}", weight, at_least=0, at_most=1)

    @property
    def iterations(self) -> int:
        return self.steps

    def with_iterations(self, iterations: int) -> Finish:
        return replace(self, steps=iterations)

    def check(self, survey: Survey, canvas: Canvas) -> None:
        if survey.total < _FEWEST_POINTS:
            raise InputError(
                f"The denoiser needs {_FEWEST_POINTS} points to learn from, and there are {survey.total}. "
                "Use the model refined."
            )
        if (count := canvas.count + len(canvas.fixed)) > _MOST_POINTS:
            raise InputError(
                f"The denoiser draws at most {_MOST_POINTS:,} points, not {count:,}. Use the model refined."
            )

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Finish:
        from ppgd.synthesis._denoiser._lessons import CROP, learn

        symmetry, seed = survey.symmetry(context.symmetry), int(context.rng.integers(2**31))
        noises, device = (self.least_noise, _MARGIN * self.most_noise), context.device or "cpu"
        lessons = min(self.lessons, self.passes * survey.total // min(survey.n, CROP))
        settings = (symmetry, lessons, self.layers, self.rate, self.decay, noises, seed)
        net = context.recall(_name(survey, settings), lambda: learn(survey, *settings, device))
        guides = []
        for level in self._levels()[1::_STEPS_A_GUIDE]:
            shaken = _shaken(survey, level, context.rng)
            energies = {term: each.fit(shaken, canvas, context) for term, each in self._terms().items()}
            guides.append({term: energy for term, energy in energies.items() if energy})
        return _Annealing(self, net, symmetry, device, guides)

    def _levels(self) -> Array:
        return np.geomspace(self.most_noise, self.least_noise, self.steps + 1)

    def _terms(self) -> dict[str, Descriptor]:
        return {
            term: as_descriptor(self.terms[term], term) for term, weight in self.weights.items() if weight
        }


def _name(survey: Survey, settings: tuple) -> str:
    """Stands for all that a net is learnt from, this code included."""
    digest = hashlib.sha256(repr(settings).encode())
    for module in ("_lessons.py", "_net.py", "_soap.py"):
        digest.update(resources.files(__package__).joinpath(module).read_text("utf-8").encode())
    for pattern, canvas, _ in survey.replicates:
        digest.update(f"{canvas.spacing} {pattern.window.periodic} {pattern.window.area}".encode())
        digest.update(pattern.positions.tobytes())
    return f"denoiser-{digest.hexdigest()[:16]}"


def _shaken(survey: Survey, deviation: float, rng: np.random.Generator) -> Survey:
    replicates = [
        replicate._replace(
            pattern=PointPattern(
                replicate.canvas.outline.settle(
                    _shake(replicate.pattern.positions, replicate.canvas, deviation, rng), rng
                ),
                replicate.pattern.window,
            )
        )
        for replicate in survey.replicates
    ]
    return Survey(replicates, survey.fewest)


def _shake(points: Array, canvas: Canvas, deviation: float, rng: np.random.Generator) -> Array:
    return canvas.outline.reflect(points + rng.normal(0, deviation * canvas.spacing, points.shape), points)


class _Annealing(Finish):
    """`guides` has, for each `_STEPS_A_GUIDE` steps, the terms fitted to observations that noisy."""

    def __init__(
        self,
        settings: Denoise,
        net: Arrays,
        symmetry: Symmetry,
        device: str,
        guides: list[dict[str, Energy]],
    ) -> None:
        self.settings, self.net, self.symmetry = settings, net, symmetry
        self.device, self.guides, self.effort = device, guides, _ITERATIONS_A_STEP * settings.steps
        self.matched = tuple(name for each in settings._terms().values() for name in each.matched)

    @property
    def iterations(self) -> int:
        return self.settings.steps

    def iterate(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Iterator[Array]:
        from ppgd.synthesis._denoiser._lessons import guesser

        guess, levels = guesser(self.net, self.symmetry, canvas, self.device), self.settings._levels()
        kept, churn = canvas.with_fixed(positions)[: len(canvas.fixed)], self.settings.churn

        def moved(step: Array) -> Array:
            return canvas.border.reflect(positions + canvas.spacing * step, positions)

        def whole(level: float) -> Array:
            # The net has only seen patterns in which every point is shaken.
            return np.concatenate([_shake(kept, canvas, level, rng), positions])

        positions, kick = (
            moved(rng.normal(0, levels[0], positions.shape)),
            rng.standard_normal(positions.shape),
        )
        for index, (level, lower) in enumerate(pairwise(levels)):
            if index % _STEPS_A_GUIDE == 0:
                guides = self.guides[index // _STEPS_A_GUIDE].items()
                terms = {term: energy.for_sample(whole(level)) for term, energy in guides}
            positions = moved(-level * self._pull(terms, whole(level), rng)[len(kept) :])
            fall, last_kick, kick = level**2 - lower**2, kick, rng.standard_normal(positions.shape)
            drift = (1 + churn) / 2 * fall / level * guess(whole(level), level)[len(kept) :]
            # With the mean of two kicks (Leimkuhler and Matthews), a long step does not thicken thin lines.
            positions = moved((churn * fall) ** 0.5 * (last_kick + kick) / 2 - drift)
            if index + 1 < self.iterations:
                yield positions
        yield moved(-levels[-1] * guess(whole(levels[-1]), levels[-1])[len(kept) :])

    def _pull(self, terms: Mapping[str, Evaluate], points: Array, rng: np.random.Generator) -> Array:
        """The terms' gradients, each scaled to its weight. No point is pulled by over twice their sum."""
        pull, weights = np.zeros_like(points), self.settings.weights
        for term, evaluate in terms.items():
            gradient = evaluate(points, rng)[1]
            pull += gradient * (weights[term] * len(points) ** 0.5 / (np.linalg.norm(gradient) + 1e-150))
        most = 2 * sum(weights.values()) + 1e-150
        return pull / (np.linalg.norm(pull, axis=1, keepdims=True) / most).clip(1)
