"""Particle gradient descent: each sample goes from a start, through the stages, to the finishes."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PpgdWarning, stream, warn, working_time
from ppgd.descriptors import Context, Descriptor, Energy
from ppgd.geometry import Batch, Canvas, Survey, on_host
from ppgd.synthesis._devices import TooLargeForDevice, batch_size, repeatable, resolve_device
from ppgd.synthesis._finishes import Finish
from ppgd.synthesis._model import Model
from ppgd.synthesis._objective import Objective, Watcher
from ppgd.synthesis._optimisers import optimiser_for
from ppgd.synthesis._sampler import Callback, Iteration, Loss, Sample, Sampler, StageResult, Stop
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._starts import Start
from ppgd.synthesis._task import Task

Energies = Mapping[str, Energy]

_LEAST_SORTED, _ROW = 10_000, 8
"""So many points descend in rows of this many mean spacings, so that neighbours are near in memory too."""
_PROBE = 1e-3
"""The step along which a gradient is checked, in mean spacings."""
_AGREES, _OPPOSES = 0.25, -0.1
"""Bounds on the energy's true slope over the one that its gradient claims, which should be 1."""


def seeded(context: Context, seed: int, part: str) -> Context:
    """The context with the random stream of one part of the fit."""
    return replace(context, rng=stream(seed, f"fit {part}"))


class Terms:
    """A schedule's descriptors by term, and their fits. Stages share a fit, unless it sees their grids."""

    def __init__(self, descriptors: Mapping[str, Descriptor], context: Context, seed: int) -> None:
        self.descriptors, self._context, self._seed = descriptors, context, seed

    def fit(self, stages: Sequence[Stage], survey: Survey, canvas: Canvas) -> list[Energies]:
        """Each stage's energies, by term. A term with nothing to match has none."""
        fits: dict[object, Energy | None] = {}

        def energy(term: str, stage: Stage) -> Energy | None:
            if term not in self.descriptors:
                return None
            key = (term, stage.level, stage.blur) if self.descriptors[term].gridded else term
            if key not in fits:
                fits[key] = self.descriptors[term].fit(survey, canvas, self._context_of(term, stage))
            return fits[key]

        return [
            {term: found for term in [*stage.terms, *stage.conditions] if (found := energy(term, stage))}
            for stage in stages
        ]

    def refit(
        self, stages: Sequence[tuple[Stage, Energies]], survey: Survey, canvas: Canvas
    ) -> list[tuple[Stage, Energies]]:
        """The fitted stages, with the targets of a reweighted survey."""
        anew: dict[Energy, Energy] = {}
        for stage, energies in stages:
            for term, energy in energies.items():
                if energy not in anew:
                    context = self._context_of(term, stage)
                    anew[energy] = self.descriptors[term].refit(energy, survey, canvas, context) or energy
        return [(stage, {term: anew[each] for term, each in energies.items()}) for stage, energies in stages]

    def _context_of(self, term: str, stage: Stage) -> Context:
        return replace(seeded(self._context, self._seed, term), level=stage.level, blur=stage.blur)


class FittedSchedule(NamedTuple):
    """The parts of a schedule that apply to a survey, each fitted to it."""

    survey: Survey
    canvas: Canvas
    start: Start
    stages: list[tuple[Stage, Energies]]
    finishes: list[tuple[str, Finish]]
    terms: Terms

    @property
    def descriptors(self) -> list[Descriptor]:
        """Those that some stage has an energy of."""
        used = {term for _, energies in self.stages for term in energies}
        return [descriptor for term, descriptor in self.terms.descriptors.items() if term in used]

    def varied(self, survey: Survey, canvas: Canvas) -> FittedSchedule:
        """The schedule with the targets of a reweighted survey. Only the stages' energies are fitted anew."""
        return self._replace(
            survey=survey,
            canvas=canvas,
            start=self.start.varied(survey),
            stages=self.terms.refit(self.stages, survey, canvas),
            finishes=[(name, finish.varied(survey)) for name, finish in self.finishes],
        )

    @property
    def effort(self) -> int:
        """The work of one sample, in iterations. The marks count as one."""
        descending = sum(stage.iterations for stage, _ in self.stages)
        return descending + sum(finish.effort for _, finish in self.finishes) + 1


@dataclass(eq=False)
class _Draft:
    """A sample on its way. `done` is the part of the schedule's effort that lies behind it.

    `places` are the rows of `positions` that give the points in the start's own order.
    """

    index: int
    places: Array
    start: Array
    positions: Array
    done: int = 0
    stages: list[StageResult] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    totals: list[Loss] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class DescentSampler(Sampler):
    """A fitted `Schedule`. On a torch device, as many samples as its memory holds descend together.

    Its `device` is torch's, or None for the CPU's kernels.
    """

    def __init__(
        self, task: Task, model: Model, seed: int, fitted: FittedSchedule, marks: str, tiles: int
    ) -> None:
        matched = [name for descriptor in fitted.descriptors for name in descriptor.matched]
        matched += [name for _, finish in fitted.finishes for name in finish.matched]
        super().__init__(task, model, seed, matched + task.matched_marks(marks))
        self.fitted, self.marks, self._tiles = fitted, marks, tiles
        self.device = resolve_device(model.device)
        try:
            self._together = self._batch_size()
        except TooLargeForDevice:
            if model.device != "auto":
                raise
            warn("One sample needs more memory than the GPU has free, so the CPU descends.")
            self.device, self._together = None, 1

    def describe(self) -> list[str]:
        lines = [descriptor.describe(self.task.survey) for descriptor in self.fitted.descriptors]
        return [*self.task.describe(), *filter(None, lines), *self.fitted.start.describe()]

    def sample(self, index: int, callback: Callback | None) -> Sample:
        return next(self._samples([index], callback))

    def _samples(self, indices: Sequence[int], callback: Callback | None) -> Iterator[Sample]:
        for first in range(0, len(indices), self._together):
            batch = indices[first : first + self._together]
            with repeatable(self.device):
                samples = _Descent(self, batch, callback).run()
            yield from samples

    def _batch_size(self) -> int:
        if not (self.device and self.fitted.stages):
            return 1
        canvas = self.task.canvas
        energies = {id(energy): energy for _, terms in self.fitted.stages for energy in terms.values()}
        trial = canvas.with_fixed(canvas.scatter(canvas.count, stream(self.seed, "batch")))
        most = batch_size(energies.values(), trial, self.device)
        return most if self.model.variability == "none" else 1

    def fitted_for(self, index: int) -> FittedSchedule:
        """The schedule with one sample's targets."""
        if self.model.variability == "none":
            return self.fitted
        return self.fitted.varied(*self.resampled(self._tiles, index))


class _Descent:
    """The descent of one batch of samples."""

    def __init__(self, sampler: DescentSampler, indices: Sequence[int], callback: Callback | None) -> None:
        self.clock = working_time()
        self.sampler, self.indices, self.callback = sampler, indices, callback
        self.task, self.seed, self.fitted = sampler.task, sampler.seed, sampler.fitted_for(indices[0])
        self.canvas = self.fitted.canvas

    def run(self) -> list[Sample]:
        drafts = [self.start(index) for index in self.indices]
        for stage, energies in self.fitted.stages:
            if due := self.due(drafts, stage, energies):
                self.descend(due, stage, {term: energies[term] for term in stage.terms if term in energies})
            for draft in drafts:
                if draft not in due:
                    draft.stages.append(StageResult(stage.name, "skipped", 0, 0.0, 0.0, 0.0))
                draft.done += stage.iterations
            self.charge(drafts)
        return [self.finish(draft) for draft in drafts]

    def start(self, index: int) -> _Draft:
        rng = stream(self.seed, "start", index)
        positions = self.canvas.settled(self.fitted.start.draw(self.canvas, rng), rng, "schedule.start")
        order = np.arange(len(positions))
        if len(positions) >= _LEAST_SORTED:
            rows = np.floor(positions[:, 1:].T / (_ROW * self.canvas.spacing))
            order = np.lexsort((positions[:, 0], *rows))
        return _Draft(index, np.argsort(order), positions[order], positions[order])

    def due(self, drafts: list[_Draft], stage: Stage, energies: Energies) -> list[_Draft]:
        """The drafts that meet the stage's conditions."""
        if stage.needs:
            drafts = [
                draft
                for draft in drafts
                if any(each.name == stage.needs and each.stop != "skipped" for each in draft.stages)
            ]
        terms = {term: energies[term] for term in stage.conditions if term in energies}
        if not drafts or not terms:
            return drafts
        objective = self.objective(drafts, stage, terms, "conditions")
        objective.gradients(self.batch([draft.positions for draft in drafts]), terms)
        objective.record()
        excess = objective.losses()[:, 0] - [energy.chance for energy in terms.values()]
        return [
            draft
            for draft, row in zip(drafts, excess.tolist(), strict=True)
            if not stage.is_skipped(dict(zip(terms, row, strict=True)))
        ]

    def descend(self, drafts: list[_Draft], stage: Stage, terms: Energies) -> None:
        """Take drafts through one stage, and say truly how it ended."""
        weights = [stage.weights[term] for term in terms]

        def watch(iteration: int, positions: Batch, values: Batch) -> None:
            for draft, points, row in zip(drafts, on_host(positions), on_host(values), strict=True):
                self.report(draft, stage.name, iteration, float(row @ weights), points, iteration)

        objective = self.objective(drafts, stage, terms, "stage", watch if self.callback else None)
        positions = self.batch([draft.positions for draft in drafts])
        positions, stops = optimiser_for(stage, terms).descend(objective, positions)
        for draft, end, stop, values in zip(
            drafts, on_host(positions), stops, objective.losses(), strict=True
        ):
            totals = (values @ weights).tolist()
            if any(
                each.stop == "converged" and each.last == totals[0] == totals[-1] for each in draft.stages
            ):
                stop = "converged"  # An earlier stage left it at this energy's minimum.
            elif stop == "stalled" or (len(totals) > 1 and totals[-1] >= totals[0] > 0):
                stop = self.diagnose(draft, stage, terms, stop)
            draft.positions = end
            draft.stages.append(StageResult(stage.name, stop, len(totals) - 1, totals[0], totals[-1], 0.0))
            for iteration, (row, total) in enumerate(zip(values.tolist(), totals, strict=True)):
                draft.losses += [Loss(stage.name, iteration, *item) for item in zip(terms, row, strict=True)]
                draft.totals.append(Loss(stage.name, iteration, "total", total))

    def finish(self, draft: _Draft) -> Sample:
        rng = stream(self.seed, "jitter", draft.index)
        draft.positions = self.canvas.border.settle(draft.positions, rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PpgdWarning)
            for name, finish in self.fitted.finishes:
                self.apply(draft, name, finish, rng)
        notes = dict.fromkeys(draft.notes + [str(each.message) for each in caught])
        rng = stream(self.seed, "marks", draft.index)
        pattern = self.task.pattern(
            draft.positions[draft.places], self.sampler.marks, rng, self.fitted.survey
        )
        self.charge([draft])
        return Sample(pattern, draft.stages, draft.losses, list(notes), totals=draft.totals)

    def apply(self, draft: _Draft, name: str, finish: Finish, rng: np.random.Generator) -> None:
        """One finish. One of many steps counts as a stage."""
        positions = draft.positions
        for step, positions in enumerate(finish.iterate(draft.positions, self.canvas, rng), 1):
            if finish.iterations:
                self.report(draft, name, step, None, positions, finish.effort * step / finish.iterations)
        draft.positions = self.canvas.settled(positions, rng, "schedule.finish")
        draft.done += finish.effort
        if finish.iterations:
            draft.stages.append(StageResult(name, "iterations", finish.iterations, 0.0, 0.0, 0.0))
        self.charge([draft])

    def charge(self, drafts: list[_Draft]) -> None:
        """Share the time since the last charge among the drafts' latest stages."""
        if drafts[0].stages:
            began, self.clock = self.clock, working_time()
            for draft in drafts:
                last = draft.stages.pop()
                draft.stages.append(last._replace(seconds=last.seconds + (self.clock - began) / len(drafts)))

    def report(
        self, draft: _Draft, stage: str, iteration: int, loss: float | None, positions: Array, done: float
    ) -> None:
        if self.callback:
            progress = min((draft.done + done) / self.fitted.effort, 1.0)
            whole = self.task.whole(positions[draft.places])
            self.callback(Iteration(draft.index, stage, iteration, loss, whole, progress))

    def diagnose(self, draft: _Draft, stage: Stage, terms: Energies, stop: Stop) -> Stop:
        """Why a stage found no way down: it is at a minimum, unless a gradient is at fault."""
        slopes = {term: self.slope(draft, energy) for term, energy in terms.items() if energy.from_plug_in}
        if wrong := [term for term, slope in slopes.items() if slope < _OPPOSES]:
            draft.notes.append(
                f"The gradient of the term {wrong[0]!r} is wrong: its energy rises in the direction in "
                f"which the gradient says that it falls, so the stage {stage.name!r} could not descend. "
                "Check its sign."
            )
            return "wrong_gradient"
        sound = all(slope > _AGREES for slope in slopes.values())
        return "converged" if stop == "stalled" and sound else stop

    def slope(self, draft: _Draft, energy: Energy) -> float:
        """The energy's slope along its gradient, by a central difference, over what that gradient claims."""
        canvas = self.canvas

        def at(points: Array) -> tuple[float, Array]:
            return energy.for_sample(canvas.with_fixed(draft.start))(points, np.random.default_rng(0))

        # Near a minimum a slope is all rounding, so it is taken at random positions.
        positions = canvas.with_fixed(canvas.scatter(canvas.count, stream(self.seed, "probe")))
        gradient = at(positions)[1]
        if not gradient.any():
            return 0.0
        step = gradient * (_PROBE * canvas.spacing / np.abs(gradient).max())
        return (at(positions + step)[0] - at(positions - step)[0]) / (2 * float(np.vdot(gradient, step)))

    def objective(
        self, drafts: list[_Draft], stage: Stage, terms: Energies, purpose: str, watch: Watcher | None = None
    ) -> Objective:
        rngs = [stream(self.seed, f"{purpose} {stage.name}", draft.index) for draft in drafts]
        starts = self.batch([draft.start for draft in drafts])
        return Objective(stage, terms, self.canvas, starts, rngs, self.sampler.model.threads, watch)

    def batch(self, positions: Sequence[Array]) -> Batch:
        if self.sampler.device is None:
            return np.array(positions)
        import torch

        return torch.tensor(np.array(positions), device=self.sampler.device)
