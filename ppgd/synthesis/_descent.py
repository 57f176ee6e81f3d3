"""Drawing samples by a schedule: start, descend stage by stage, finish."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ppgd.core import Array, PointPattern, stream
from ppgd.descriptors import Context, Descriptor, Energy
from ppgd.geometry import Border, TileWeights
from ppgd.synthesis._adam import descend_adam
from ppgd.synthesis._devices import resolve_device
from ppgd.synthesis._energies import fit_energies
from ppgd.synthesis._lbfgs import descend_lbfgs
from ppgd.synthesis._marks import with_marks
from ppgd.synthesis._model import LEAST_POINTS, Model, Progress, Sampler
from ppgd.synthesis._sample import Loss, Sample, StageResult
from ppgd.synthesis._stage import Objective, Stage

_BATCH = 8


@dataclass
class _Draft:
    """A sample on its way."""

    index: int
    start: Array
    positions: Array
    stages: list[StageResult] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)


class DescentSampler(Sampler):
    def __init__(
        self,
        observation: PointPattern,
        descriptors: Mapping[str, Descriptor],
        stages: Sequence[Stage],
        model: Model,
        seed: int,
        *,
        start: Callable[[PointPattern, Context], Callable[[int, np.random.Generator], Array]],
        jitter: float,
        marks: str,
        tiles: int,
    ) -> None:
        self._observation, self._descriptors, self._model, self._seed = observation, descriptors, model, seed
        self._fit_start, self._jitter, self._marks, self._tiles = start, jitter, marks, tiles
        self._device = resolve_device(model.device)
        self._border = Border(observation.window, observation.spacing, reach=3 * observation.spacing)
        with threadpool_limits(1):
            self._start = start(observation, Context(rng=stream(seed, "fit start")))
            self._energies = fit_energies(observation, descriptors, stages, seed, model.threads)
        self._stages = [stage for stage in stages if set(stage.terms) & set(self._energies[stage.name])]
        self.steps = sum(stage.iterations for stage in self._stages) + 1
        names = (name for descriptor in descriptors.values() for name in getattr(descriptor, "matched", ()))
        self.matched = tuple(dict.fromkeys(names))

    def describe(self) -> list[str]:
        used = [d for term, d in self._descriptors.items() if any(term in e for e in self._energies.values())]
        return [
            descriptor.describe(self._observation) for descriptor in used if hasattr(descriptor, "describe")
        ]

    def draw(self, indices: Iterable[int], progress: Progress | None = None) -> Iterator[Sample]:
        together = _BATCH if self._device and self._model.variability == "none" else 1
        remaining = iter(indices)
        while batch := list(itertools.islice(remaining, together)):
            # Our kernels share the threads out themselves; the products inside them are too small for BLAS's.
            with threadpool_limits(1):
                samples = self._draw_batch(batch, progress or (lambda _: None))
            yield from samples

    def sample(self, index: int, progress: Progress) -> Sample:
        return next(self.draw([index], progress))

    def _draw_batch(self, indices: list[int], progress: Progress) -> list[Sample]:
        observation, energies, count, weights = self._observation, self._energies, self._observation.n, None
        start = self._start
        if self._model.variability == "bootstrap":
            weights = TileWeights(
                observation.window, self._tiles, stream(self._seed, "bootstrap", indices[0])
            )
            count = max(round(weights(observation.positions).sum()), min(count, LEAST_POINTS))
            energies = fit_energies(
                observation, self._descriptors, self._stages, self._seed, self._model.threads, weights
            )
            start = self._fit_start(observation, Context(weights=weights, rng=stream(self._seed, "fit start")))
        starts = [start(count, stream(self._seed, "start", index)) for index in indices]
        starts = [self._border.reflect(points, points) for points in starts]
        drafts = [_Draft(index, points, points) for index, points in zip(indices, starts, strict=True)]
        for stage in self._stages:
            if self._runs_on_device(stage, energies[stage.name]):
                self._descend_together(drafts, stage, energies[stage.name], progress)
                continue
            for draft in drafts:
                self._descend(draft, stage, energies[stage.name], progress)
        samples = [self._finish(draft, weights) for draft in drafts]
        progress(len(samples))
        return samples

    def _descend(
        self, draft: _Draft, stage: Stage, energies: Mapping[str, Energy], progress: Progress
    ) -> None:
        began, rng = time.perf_counter(), stream(self._seed, f"stage {stage.name}", draft.index)
        if _is_needless(stage, energies, draft.positions, rng):
            draft.stages.append(StageResult(stage.name, "skipped", 0, 0.0, 0.0, time.perf_counter() - began))
            progress(stage.iterations)
            return
        terms = {term: energies[term] for term in stage.terms if term in energies}
        objective, done = Objective(stage, terms, draft.start, rng), itertools.count(1)
        arguments = objective, draft.positions, stage, self._border, self._observation.spacing

        def advance(steps: int) -> None:
            next(done)
            progress(steps)

        if stage.optimiser == "adam" or any(energy.stochastic for energy in terms.values()):
            draft.positions, stop = descend_adam(*arguments, advance, rng)
        else:
            draft.positions, stop = descend_lbfgs(*arguments, advance)
        iterations, totals = next(done) - 1, objective.totals
        progress(stage.iterations - iterations)
        seconds = time.perf_counter() - began
        draft.stages.append(StageResult(stage.name, stop, iterations, totals[0], totals[-1], seconds))
        draft.losses += objective.losses

    def _runs_on_device(self, stage: Stage, energies: Mapping[str, Energy]) -> bool:
        return (
            self._device is not None
            and self._observation.window.is_box
            and stage.optimiser != "adam"
            and not stage.skip_below
            and all(hasattr(energy, "on_device") for energy in energies.values())
        )

    def _descend_together(
        self, drafts: list[_Draft], stage: Stage, energies: Mapping[str, Any], progress: Progress
    ) -> None:
        from ppgd.synthesis._batched import descend_batch

        began, window, device = time.perf_counter(), self._observation.window, str(self._device)
        terms = {term: energy.on_device(device) for term, energy in energies.items()}
        starts = np.stack([draft.positions for draft in drafts])
        ends, losses = descend_batch(
            terms, starts, stage, window, self._observation.spacing, progress, device
        )
        seconds = (time.perf_counter() - began) / len(drafts)
        for draft, end, values in zip(drafts, ends, losses, strict=True):
            first, last = (values[[0, -1]] @ [stage.weights[term] for term in terms]).tolist()
            draft.positions = self._border.reflect(end, end)
            draft.stages.append(StageResult(stage.name, "iterations", stage.iterations, first, last, seconds))
            for iteration, row in enumerate(values.tolist()):
                draft.losses += [Loss(stage.name, iteration, *item) for item in zip(terms, row, strict=True)]

    def _finish(self, draft: _Draft, weights: TileWeights | None) -> Sample:
        positions, rng = draft.positions, stream(self._seed, "jitter", draft.index)
        if self._jitter:
            jittered = positions + rng.uniform(-self._jitter, self._jitter, positions.shape)
            positions = self._border.reflect(jittered, positions)
        positions, marks_rng = self._border.settle(positions, rng), stream(self._seed, "marks", draft.index)
        pattern = with_marks(positions, self._observation, self._marks, marks_rng, weights)
        return Sample(pattern, draft.stages, draft.losses)


def _is_needless(
    stage: Stage, energies: Mapping[str, Energy], positions: Array, rng: np.random.Generator
) -> bool:
    tested = {term: limit for term, limit in stage.skip_below.items() if term in energies}
    return bool(tested) and all(energies[term](positions, rng)[0] < limit for term, limit in tested.items())
