"""A schedule is data: a start, named stages of descent, and finishes. Fitted, it draws samples."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ppgd.core import (
    InputError,
    PointPattern,
    PpgdWarning,
    require_choice,
    require_integer,
    require_number,
    stream,
    warn,
)
from ppgd.descriptors import Anchors, Context, DescriptorBase, LargeScales, WorkspaceEnergy, as_descriptor
from ppgd.geometry import Canvas, Survey
from ppgd.synthesis._descent import Descent, Draft
from ppgd.synthesis._devices import TooLargeForDevice, batch_size, repeatable, resolve_device
from ppgd.synthesis._finishes import Finish, HardCore, Jitter
from ppgd.synthesis._marks import MARK_RULES
from ppgd.synthesis._model import Model
from ppgd.synthesis._optimisers import as_optimiser, optimiser_for
from ppgd.synthesis._packed import fit_packed, packed
from ppgd.synthesis._sample import Sample
from ppgd.synthesis._sampler import Progress, Sampler
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._starts import CollageStart, CoxStart, Start, UniformStart
from ppgd.synthesis._task import Task

_STARTS = {"uniform": UniformStart, "cox": CoxStart, "collage": CollageStart}
_HELD_RANKS = [1, 2, 4, 8]


class Schedule:
    """How samples descend: start ▸ stages ▸ finish.

    Args:
        stages: by name, each a mapping of the settings of `Stage`. One set to None is left out.
        start: a `Start`, or "uniform", "cox" or "collage" for one with its defaults.
        jitter: short for the finish `Jitter` of this size.
        marks: "arrange" gives marks their observed structure, and "shuffle" none.
        tiles: the bootstrap's, across the window.
        symmetry: whether observed patches may be turned and flipped: "none", "isotropic", or "auto".
        keep_hard_core: short for the finish `HardCore`.
        terms: descriptors by name, beside the model's own, which is the term "descriptor".
        without: a term to leave out of every stage.
        optimiser: if given, every stage's.
        finish: `Finish` objects by name, which are applied in order.
        trend_weight: in a scene with a trend, the weight in every stage of the term that holds it.
        hold_weight: in a scene that holds a type, the weight of the two terms of the distances to it.
    """

    def __init__(
        self,
        stages: Mapping[str, Any],
        start: Start | str = "uniform",
        jitter: float | str = 0.0,
        marks: str = "arrange",
        tiles: int = 6,
        symmetry: str = "auto",
        keep_hard_core: bool = False,
        terms: Mapping[str, Any] | None = None,
        without: str | None = None,
        optimiser: Any = None,
        finish: Mapping[str, Finish | None] | None = None,
        trend_weight: float = 0.5,
        hold_weight: float = 0.6,
    ) -> None:
        if not isinstance(start, Start):
            require_choice("schedule.start, if not a ppgd.synthesis.Start,", start, _STARTS)
        require_choice("schedule.marks", marks, MARK_RULES)
        require_choice("schedule.symmetry", symmetry, Survey.SYMMETRY_RULES)
        require_choice("schedule.keep_hard_core", keep_hard_core, (True, False))
        for key, value, kind in (
            ("terms", terms or {}, "descriptors"),
            ("stages", stages, "stages"),
            ("finish", finish or {}, "finishes"),
        ):
            if not isinstance(value, Mapping):
                raise InputError(f"schedule.{key} must be a mapping from names to {kind}.")
        self._start = start if isinstance(start, Start) else _STARTS[start]()
        self._marks, self._symmetry, self._terms = marks, symmetry, dict(terms or {})
        self._tiles = require_integer("schedule.tiles", tiles, at_least=2, at_most=64)
        self._trend_weight = require_number("schedule.trend_weight", trend_weight, at_least=0)
        self._hold_weight = require_number("schedule.hold_weight", hold_weight, at_least=0)
        names = ["descriptor", *self._terms]
        require_choice("schedule.without", without, [None, *names])
        self._without = without
        every = [
            Stage.from_config(name, settings, names)
            for name, settings in stages.items()
            if settings is not None
        ]
        for stage in every:
            if stage.needs not in [None, *list(stages)[: list(stages).index(stage.name)]]:
                warn(
                    f"The stage {stage.name!r} never runs: it needs {stage.needs!r}, which is not before it."
                )
        self._stages = [
            replace(stage, optimiser=optimiser or stage.optimiser) for stage in every if stage.iterations
        ]
        for stage in self._stages:
            as_optimiser(
                stage.optimiser,
                "schedule.optimiser" if optimiser else f"schedule.stages.{stage.name}.optimiser",
            )
        own = [each for each in (finish or {}).values() if each is not None]
        if not all(isinstance(each, Finish) for each in own):
            raise InputError("Each entry of schedule.finish must be a ppgd.synthesis.Finish, or null.")
        self._finishes = [Jitter(jitter), *own, *[HardCore()] * keep_hard_core]

    def __repr__(self) -> str:
        return f"<Schedule: {' ▸ '.join(stage.name for stage in self._stages) or 'no stages'}>"

    def check(self, observation: PointPattern, model: Model, task: Task | None = None) -> None:
        """As `Method.check`, for every part."""
        descriptors = self._descriptors(model)
        if not descriptors and self._stages:
            raise InputError(
                "This schedule has no term to descend: choose a descriptor, such as descriptor=wph."
            )
        task = task or Task(packed(observation) if _movable(descriptors) else observation)
        for descriptor in descriptors.values():
            descriptor.check_scene(task.survey, task.canvas)
            for plot in task.survey.plots:
                descriptor.check(plot.pattern)
        self._start.check(task.canvas)
        for finish in self._finishes:
            finish.check(task.survey, task.canvas)

    def fit(self, observation: PointPattern, model: Model, seed: int, task: Task | None = None) -> Sampler:
        """As `Method.fit`. A `task` comes with any scene but the observed window."""
        descriptors = self._descriptors(model)

        def fitted(task: Task) -> Sampler:
            parts = partial(self._parts, descriptors, model, seed)
            return _Descents(task, parts, model, seed, self._marks, self._tiles)

        return (
            fitted(task or Task(observation))
            if task or not _movable(descriptors)
            else fit_packed(observation, fitted)
        )

    def _descriptors(self, model: Model) -> dict[str, DescriptorBase]:
        used = {term for stage in self._stages for term in [*stage.terms, *stage.conditions]} - {
            self._without
        }
        every = {"descriptor": model.descriptor, **self._terms}
        return {
            term: as_descriptor(each, term)
            for term, each in every.items()
            if term in used and each is not None
        }

    def _parts(
        self,
        descriptors: Mapping[str, DescriptorBase],
        model: Model,
        seed: int,
        survey: Survey,
        canvas: Canvas,
    ) -> "_Parts":
        main = descriptors.get("descriptor")
        context = Context(
            threads=model.threads,
            symmetry=self._symmetry,
            pixel=main.finest_pixel(survey) if main else None,
            device=resolve_device(model.device),
            recall=model.fits.recall,
        )
        scenes: dict[str, tuple[DescriptorBase, float]] = {
            "trend": (LargeScales(), self._trend_weight),
            "to_held": (Anchors(_HELD_RANKS, "points"), self._hold_weight),
            "from_held": (Anchors(_HELD_RANKS, "anchors"), self._hold_weight),
        }
        scenes = {term: each for term, each in scenes.items() if term not in self._terms}
        descriptors = {**descriptors, **{term: descriptor for term, (descriptor, _) in scenes.items()}}
        fitted: dict[tuple[Any, ...], WorkspaceEnergy | None] = {}

        def energy(term: str, stage: Stage) -> WorkspaceEnergy | None:
            key = (term, stage.level, stage.blur) if descriptors[term].gridded else (term,)
            if key not in fitted:
                here = replace(context, level=stage.level, blur=stage.blur, rng=stream(seed, f"fit {term}"))
                fitted[key] = descriptors[term].fit_scene(survey, canvas, here)
            return fitted[key]

        start, stages = self._start.fit(survey, canvas, replace(context, rng=stream(seed, "fit start"))), []
        for stage in self._stages:
            if stage.spares_detail and not start.detailed:
                stage = replace(stage, skip_above={})
            if any(energy(term, stage) for term in stage.terms if term in descriptors):
                stage = replace(
                    stage, weights={**stage.weights, **{term: weight for term, (_, weight) in scenes.items()}}
                )
                energies = {
                    term: energy(term, stage)
                    for term in [*stage.terms, *stage.conditions]
                    if term in descriptors
                }
                stages.append((stage, {term: each for term, each in energies.items() if each}))
                optimiser_for(*stages[-1])
        if self._stages and not stages:
            raise InputError(
                "The schedule's terms have nothing to match in this pattern: its window may be too small for "
                "their scales, or have no border. Choose another descriptor, or finer stages."
            )
        finishes = [
            each.fit(survey, canvas, replace(context, rng=stream(seed, "fit finish")))
            for each in self._finishes
        ]
        in_use = [
            each for term, each in descriptors.items() if any(term in energies for _, energies in stages)
        ]
        return _Parts(survey, canvas, start, stages, [each for each in finishes if each], in_use)


def _movable(descriptors: Mapping[str, DescriptorBase]) -> bool:
    return all(descriptor.movable for descriptor in descriptors.values())


class _Parts(NamedTuple):
    survey: Survey
    canvas: Canvas
    start: Start
    stages: list[tuple[Stage, dict[str, WorkspaceEnergy]]]
    finishes: list[Finish]
    descriptors: list[DescriptorBase]


class _Descents(Sampler):
    def __init__(
        self,
        task: Task,
        fit: Callable[[Survey, Canvas], _Parts],
        model: Model,
        seed: int,
        marks: str,
        tiles: int,
    ) -> None:
        self._task, self._fit, self._seed, self._marks, self._tiles = task, fit, seed, marks, tiles
        self._device, self._threads = resolve_device(model.device), model.threads
        self._bootstrap, self._together = model.variability == "bootstrap", 1
        with repeatable(self._device):
            self._parts = parts = fit(task.survey, task.canvas)
        if self._device and parts.stages:
            energies = {id(energy): energy for _, energies in parts.stages for energy in energies.values()}
            trial = task.canvas.with_fixed(task.canvas.scatter(task.canvas.count, stream(seed, "batch")))
            try:
                together = batch_size(energies.values(), trial, self._device)
            except TooLargeForDevice:
                if model.device != "auto":
                    raise
                warn("One sample needs more memory than the GPU has free, so the CPU descends.")
                self._device, together = None, 1
            self._together = 1 if self._bootstrap else together
        self._finishing = 1 + sum(finish.effort for finish in parts.finishes)
        self.steps = sum(stage.iterations for stage, _ in parts.stages) + self._finishing
        names = [name for part in (*parts.descriptors, *parts.finishes) for name in part.matched]  # type: ignore[attr-defined]
        self.matched = tuple(dict.fromkeys(names + task.matched_marks(marks)))

    def describe(self) -> list[str]:
        lines = [descriptor.describe(self._task.survey) for descriptor in self._parts.descriptors]
        return [*self._task.describe(), *filter(None, lines), *self._parts.start.describe()]

    def sample(self, index: int, progress: Progress) -> Sample:
        return next(self._samples([index], progress))

    def _samples(self, indices: Sequence[int], progress: Progress) -> Iterator[Sample]:
        for first in range(0, len(indices), self._together):
            with repeatable(self._device):
                samples = self._batch(indices[first : first + self._together], progress)
            yield from samples

    def _batch(self, indices: Sequence[int], progress: Progress) -> list[Sample]:
        parts, drafts, began = self._parts, [], time.perf_counter()
        if self._bootstrap:
            parts = self._fit(*self._task.resampled(self._tiles, stream(self._seed, "bootstrap", indices[0])))
        for index in indices:
            rng = stream(self._seed, "start", index)
            positions = parts.canvas.settled(parts.start.draw(parts.canvas, rng), rng, "schedule.start")
            drafts.append(Draft(index, positions, positions))
        starting = (time.perf_counter() - began) / len(drafts)
        descent = Descent(parts.canvas, self._seed, self._device, self._threads)
        for stage, energies in parts.stages:
            descent.run(drafts, stage, energies, progress)
        for draft in drafts:
            draft.stages[:1] = [
                first._replace(seconds=first.seconds + starting) for first in draft.stages[:1]
            ]
        samples = [self._finished(draft, parts) for draft in drafts]
        progress(len(samples) * self._finishing)
        return samples

    def _finished(self, draft: Draft, parts: _Parts) -> Sample:
        canvas, rng = parts.canvas, stream(self._seed, "jitter", draft.index)
        positions = canvas.border.settle(draft.positions, rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PpgdWarning)
            for finish in parts.finishes:
                positions = canvas.settled(finish.apply(positions, canvas, rng), rng, "schedule.finish")
        pattern = self._task.pattern(
            positions, self._marks, stream(self._seed, "marks", draft.index), parts.survey
        )
        return Sample(
            pattern,
            draft.stages,
            draft.losses,
            [*dict.fromkeys(draft.notes), *(str(each.message) for each in caught)],
        )
