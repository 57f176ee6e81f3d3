"""The finish that forms fine shapes: add noise to a sample, and let a network take it away by degrees."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib import resources
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ppgd.core import Array, InputError, Integer, Number, PointPattern, Positive, Share, check, check_fields
from ppgd.descriptors import Context, Descriptor, Energy, Evaluate, as_descriptor
from ppgd.geometry import Canvas, Survey
from ppgd.synthesis._finishes import Finish
from ppgd.synthesis._fits import Arrays

if TYPE_CHECKING:
    from ppgd.synthesis._denoiser._training import Training

Steps = Annotated[Integer, Field(ge=1, le=10**6)]

_STEPS_A_GUIDE, _ITERATIONS_A_STEP = 6, 6
_LAST_LEVELS = (1.0, 0.8, 0.7, 0.7, 0.7)
"""Steps without fresh noise, as shares of the least. One alone leaves exact lines slightly ragged."""
_MARGIN = 1.15
"""The network is trained up to this multiple of the most noise that it will meet."""


@dataclass(frozen=True)
class Denoise(Finish):
    """Annealed Langevin dynamics, driven by a network that learns to remove noise from the observed points.

    The network's small biases would add up over the steps. So `terms` pull gently toward the statistics that
    the observation has under the same noise. Lengths are in mean spacings.

    Args:
        lessons: the most steps of training, each on a crop of 384 points.
        passes: the most times that a point is seen. A network that saw it more often would learn it by heart.
        fewest_points: a smaller pattern has too little to learn from, and is left as the stages made it.
        layers: the network's.
        rate: the largest step of training.
        decay: of the weights, as a share of that step.
        most_noise: the deviation that the annealing starts at. Whatever is much larger stays as it is.
        least_noise: and the one that it ends at.
        steps: of the annealing.
        churn: the noise that each step adds, as a multiple of what it takes away for good.
        terms: descriptors by name.
        weights: each term's pull at each step, as a share of the noise's deviation.
        in_space: whether it runs in three dimensions too, where it learns more slowly.
    """

    lessons: Steps = 900
    passes: Steps = 350
    fewest_points: Annotated[Integer, Field(ge=30)] = 500
    layers: Annotated[Integer, Field(ge=1, le=12)] = 3
    rate: Annotated[Number, Field(gt=0, le=0.1)] = 0.01
    decay: Annotated[Number, Field(ge=0, le=10)] = 0.1
    most_noise: Annotated[Number, Field(gt=0, le=2)] = 0.35
    least_noise: Positive = 0.009
    steps: Steps = 40
    churn: Annotated[Number, Field(ge=0, le=20)] = 7.0
    terms: Mapping[str, Any] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    in_space: Literal[True, False] = True

    forms = "shapes"

    def __post_init__(self) -> None:
        check_fields(self)
        if self.most_noise <= self.least_noise:
            raise InputError(
                f"most_noise must be above least_noise, {self.least_noise}, not {self.most_noise}."
            )
        for term, weight in self.weights.items():
            if term not in self.terms:
                raise InputError(f"The denoiser has a weight for {term!r}, which is not among its terms.")
            check(f"weights.{term}", weight, Share)

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Finish | None:
        # The network knows nothing of held points, and would blur the distances to them.
        if survey.total < self.fewest_points or canvas.anchors is not None:
            return None
        if canvas.dimension == 3 and not self.in_space:
            return None
        from ppgd.synthesis._denoiser._training import CROP, Training, train

        training = Training(
            survey.symmetry(context.symmetry),
            min(self.lessons, self.passes * survey.total // min(survey.n, CROP)),
            self.layers,
            self.rate,
            self.decay,
            self.least_noise,
            _MARGIN * self.most_noise,
            int(context.rng.integers(2**31)),
        )
        device = context.device or "cpu"
        weights = context.recall(_name(survey, training), lambda: train(survey, training, device))
        # A sampler is pickled for workers, so it keeps nothing of the context's store.
        plain = Context(threads=context.threads, symmetry=context.symmetry, device=context.device)
        return _Annealing(self, weights, training, survey, canvas, plain)

    def descriptors(self) -> dict[str, Descriptor]:
        """The terms that have a weight.

        :meta private:
        """
        return {
            term: as_descriptor(self.terms[term], term) for term, weight in self.weights.items() if weight
        }


def _name(survey: Survey, training: Training) -> str:
    """A name for all that a network is learnt from, this code included."""
    digest = hashlib.sha256(repr(training).encode())
    for module in ("_training.py", "_net.py", "_soap.py"):
        digest.update(resources.files(__package__).joinpath(module).read_text("utf-8").encode())
    for pattern, canvas, _ in survey.replicates:
        digest.update(f"{canvas.spacing} {pattern.window.periodic} {pattern.window.area}".encode())
        digest.update(pattern.positions.tobytes())
    return f"denoiser-{digest.hexdigest()[:16]}"


@dataclass(frozen=True)
class _Annealing(Finish):
    """A fitted `Denoise`. Its `canvas` has the lengths that the network learnt; a bootstrap's may not."""

    settings: Denoise
    weights: Arrays
    training: Training
    survey: Survey
    canvas: Canvas
    context: Context

    @property
    def matched(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for each in self.settings.descriptors().values() for name in each.matched)

    @property
    def iterations(self) -> int:
        return self.settings.steps

    @property
    def effort(self) -> int:  # type: ignore[override]
        return _ITERATIONS_A_STEP * self.settings.steps

    def with_iterations(self, iterations: int) -> Finish:
        return replace(self, settings=replace(self.settings, steps=iterations))

    def varied(self, survey: Survey) -> Finish:
        return replace(self, survey=survey)

    def iterate(self, positions: Array, canvas: Canvas, rng: np.random.Generator) -> Iterator[Array]:
        from ppgd.synthesis._denoiser._training import NoisePredictor

        settings, kept = self.settings, canvas.with_fixed(positions)[: len(canvas.fixed)]
        predict = NoisePredictor(self.weights, self.training, self.canvas, self.context.device or "cpu")
        levels = np.geomspace(settings.most_noise, settings.least_noise, settings.steps + 1)

        def moved(step: Array) -> Array:
            return canvas.border.reflect(positions + self.canvas.spacing * step, positions)

        def whole(level: float) -> Array:
            # The network has only seen patterns in which every point is noisy.
            return np.concatenate([_noisy(kept, self.canvas, level, rng), positions])

        positions = moved(rng.normal(0, levels[0], positions.shape))
        noise = rng.standard_normal(positions.shape)
        for index, (level, lower) in enumerate(pairwise(levels)):
            if index % _STEPS_A_GUIDE == 0:
                middle = levels[min(index + _STEPS_A_GUIDE // 2, settings.steps)]
                energies = self._energies(middle, canvas, rng)
                terms = {term: energy.for_sample(whole(level)) for term, energy in energies.items()}
            positions = moved(-level * self._gradient(terms, whole(level), rng)[len(kept) :])
            fall, last_noise, noise = level**2 - lower**2, noise, rng.standard_normal(positions.shape)
            drift = (1 + settings.churn) / 2 * fall / level * predict(whole(level), level)[len(kept) :]
            # With the mean of two draws (Leimkuhler and Matthews), a long step does not thicken thin lines.
            positions = moved((settings.churn * fall) ** 0.5 * (last_noise + noise) / 2 - drift)
            if index + 1 < settings.steps:
                yield positions
        for level in levels[-1] * np.array(_LAST_LEVELS):
            positions = moved(-level * predict(canvas.with_fixed(positions), level)[len(kept) :])
        yield positions

    def _energies(self, level: float, canvas: Canvas, rng: np.random.Generator) -> dict[str, Energy]:
        """The terms, fitted to the observations under this much noise."""
        replicates = []
        for each in self.survey.replicates:
            points = each.canvas.outline.settle(_noisy(each.pattern.positions, each.canvas, level, rng), rng)
            replicates.append(each._replace(pattern=PointPattern(points, each.pattern.window)))
        survey, context = Survey(replicates, self.survey.fewest), replace(self.context, rng=rng)
        energies = {
            term: each.fit(survey, canvas, context) for term, each in self.settings.descriptors().items()
        }
        return {term: energy for term, energy in energies.items() if energy}

    def _gradient(self, terms: Mapping[str, Evaluate], points: Array, rng: np.random.Generator) -> Array:
        """The sum of the terms' gradients, each scaled to its weight, and cut off at twice their total."""
        total, weights = np.zeros_like(points), self.settings.weights
        for term, evaluate in terms.items():
            gradient = evaluate(points, rng)[1]
            total += gradient * (weights[term] * len(points) ** 0.5 / (np.linalg.norm(gradient) + 1e-150))
        most = 2 * sum(weights.values()) + 1e-150
        return total / (np.linalg.norm(total, axis=1, keepdims=True) / most).clip(1)


def _noisy(points: Array, canvas: Canvas, deviation: float, rng: np.random.Generator) -> Array:
    return canvas.outline.reflect(points + rng.normal(0, deviation * canvas.spacing, points.shape), points)
