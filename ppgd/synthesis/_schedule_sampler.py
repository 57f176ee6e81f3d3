"""Drawing samples by a schedule: start, descend stage by stage, finish."""

import itertools
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from ppgd.core import PointPattern, stream
from ppgd.descriptors import Context, Descriptor
from ppgd.geometry import TileWeights
from ppgd.synthesis._descent import Descent, Draft
from ppgd.synthesis._devices import resolve_device
from ppgd.synthesis._energies import Energies, fit_energies
from ppgd.synthesis._hard_core import hard_core, pushed_apart
from ppgd.synthesis._marks import with_marks
from ppgd.synthesis._model import LEAST_POINTS, Model, Progress, Sampler
from ppgd.synthesis._sample import Sample
from ppgd.synthesis._starts import Start

if TYPE_CHECKING:
    from ppgd.synthesis._schedule import Schedule

_BATCH = 8


class ScheduleSampler(Sampler):
    """BLAS is held to one thread throughout: its products here are small, and our kernels share `threads`."""

    def __init__(
        self,
        observation: PointPattern,
        schedule: "Schedule",
        descriptors: Mapping[str, Descriptor],
        model: Model,
        seed: int,
    ) -> None:
        self._observation, self._schedule, self._descriptors = observation, schedule, descriptors
        self._model, self._seed = model, seed
        device = resolve_device(model.device)
        self._together = _BATCH if device and model.variability == "none" else 1
        self._descent = Descent(observation, seed, device, model.threads)
        self._jitter = schedule._fit_jitter(observation, model)
        self._core = hard_core(observation) if schedule._keep_hard_core else 0.0
        with threadpool_limits(1):
            self._start, self._energies = self._fit(None)
        self.steps = sum(stage.iterations for stage in schedule._stages if stage.name in self._energies) + 1
        names = (name for descriptor in self._in_use() for name in getattr(descriptor, "matched", ()))
        self.matched = tuple(dict.fromkeys(names))

    def describe(self) -> list[str]:
        lines = [used.describe(self._observation) for used in self._in_use() if hasattr(used, "describe")]
        return lines + self._start.describe()

    def draw(self, indices: Iterable[int], progress: Progress | None = None) -> Iterator[Sample]:
        remaining = iter(indices)
        while batch := list(itertools.islice(remaining, self._together)):
            with threadpool_limits(1):
                samples = self._draw_batch(batch, progress or (lambda _: None))
            yield from samples

    def sample(self, index: int, progress: Progress) -> Sample:
        return next(self.draw([index], progress))

    def _in_use(self) -> list[Descriptor]:
        fitted = {term for energies in self._energies.values() for term in energies}
        return [descriptor for term, descriptor in self._descriptors.items() if term in fitted]

    def _fit(self, weights: TileWeights | None) -> tuple[Start, Energies]:
        observation, schedule = self._observation, self._schedule
        context = Context(weights=weights, threads=self._model.threads, symmetry=schedule._symmetry)
        start = schedule._start(observation, replace(context, rng=stream(self._seed, "fit start")))
        return start, fit_energies(observation, self._descriptors, schedule._stages, self._seed, context)

    def _draw_batch(self, indices: list[int], progress: Progress) -> list[Sample]:
        observation, border = self._observation, self._descent.border
        start, energies, count, weights = self._start, self._energies, observation.n, None
        if self._model.variability == "bootstrap":
            rng = stream(self._seed, "bootstrap", indices[0])
            weights = TileWeights(observation.window, self._schedule._tiles, rng)
            count = max(round(weights(observation.positions).sum()), LEAST_POINTS)
            start, energies = self._fit(weights)
        drafts, began = [], time.perf_counter()
        for index in indices:
            rng = stream(self._seed, "start", index)
            positions = border.settle(start(count, rng), rng)
            drafts.append(Draft(index, positions, positions))
        starting = (time.perf_counter() - began) / len(drafts)
        for stage in self._schedule._stages:
            if stage.name in energies:
                self._descent.run(drafts, stage, energies[stage.name], progress)
        for draft in drafts:
            draft.stages[:1] = [
                first._replace(seconds=first.seconds + starting) for first in draft.stages[:1]
            ]
        samples = [self._finish(draft, weights) for draft in drafts]
        progress(len(samples))
        return samples

    def _finish(self, draft: Draft, weights: TileWeights | None) -> Sample:
        positions, border = draft.positions, self._descent.border
        rng, marks_rng = (stream(self._seed, purpose, draft.index) for purpose in ("jitter", "marks"))
        if reach := self._jitter(positions) if callable(self._jitter) else self._jitter:
            positions = border.reflect(positions + rng.uniform(-reach, reach, positions.shape), positions)
        positions = border.settle(positions, rng)
        if self._core:
            positions = pushed_apart(positions, self._core, border, rng)
        pattern = with_marks(positions, self._observation, self._schedule._marks, marks_rng, weights)
        return Sample(pattern, draft.stages, draft.losses, matched=self.matched)
