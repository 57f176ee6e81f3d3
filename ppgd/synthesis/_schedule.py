"""A schedule is data: a start, named stages of descent, and finishes. Here it is checked and fitted."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ppgd.core import InputError, Integer, NonNegative, checked, warn
from ppgd.descriptors import Anchors, Context, Descriptor, LargeScales, as_descriptor
from ppgd.synthesis._descent import DescentSampler, Energies, FittedSchedule, Terms, seeded
from ppgd.synthesis._devices import repeatable, resolve_device
from ppgd.synthesis._finishes import Finish, Jitter, KeepHardCore
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._optimisers import as_optimiser, optimiser_for
from ppgd.synthesis._sampler import Callback, Sample, Sampler
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._starts import CollageStart, CoxStart, Start, UniformStart
from ppgd.synthesis._task import MarkRule, Task, Tiles

_STARTS = {"uniform": UniformStart, "cox": CoxStart, "collage": CollageStart}
_HELD_RANKS = [1, 2, 4, 8]
_MOST_ATTEMPTS = 100


class Schedule(Method):
    """How samples descend: start ▸ stages ▸ finish.

    Args:
        stages: by name, each a mapping of the settings of `Stage`. One set to None is left out.
        start: a `Start`, or "uniform", "cox" or "collage" for one with its defaults.
        jitter: short for the finish `Jitter` of this size, unless `finish` has one.
        marks: "arrange" gives marks their observed structure, and "shuffle" none.
        tiles: the bootstrap's, across the window.
        symmetry: whether observed patches may be turned and flipped: "none", "isotropic", or "auto".
        keep_hard_core: short for the finish `KeepHardCore`.
        terms: descriptors by name, beside the model's own, which is the term "descriptor".
        without: a term to leave out of every stage.
        optimiser: if given, every stage's.
        finish: `Finish` objects by name, which are applied in order.
        trend_weight: in a scene with a trend, the weight in every stage of the term that holds it.
        hold_weight: in a scene that holds a type, the weight of the two terms of the distances to it.
    """

    @checked
    def __init__(
        self,
        stages: Mapping[str, Any],
        start: Start | str = "uniform",
        jitter: float | str = 0.0,
        marks: MarkRule = "arrange",
        tiles: Tiles = 6,
        symmetry: Literal["auto", "none", "isotropic"] = "auto",
        keep_hard_core: Literal[True, False] = False,
        terms: Mapping[str, Any] | None = None,
        without: str | None = None,
        optimiser: Any = None,
        finish: Mapping[str, Finish | None] | None = None,
        trend_weight: NonNegative = 0.5,
        hold_weight: NonNegative = 0.6,
    ) -> None:
        for key, value in {"terms": terms or {}, "stages": stages, "finish": finish or {}}.items():
            if not isinstance(value, Mapping):
                raise InputError(f"schedule.{key} must be a mapping by name, not {value!r}.")
        self._start, self._terms, self._without = _as_start(start), dict(terms or {}), without
        self._marks, self._symmetry, self._tiles = marks, symmetry, tiles
        self._scene_weights = {"trend": trend_weight, "to_held": hold_weight, "from_held": hold_weight}
        names = ["descriptor", *self._terms]
        if without is not None and without not in names:
            raise InputError(f"schedule.without must be null or one of {', '.join(names)}, not {without!r}.")
        self.stages = _as_stages(stages, names, optimiser)
        own = [(name, each) for name, each in (finish or {}).items() if each is not None]
        if not all(isinstance(each, Finish) for _, each in own):
            raise InputError("Each entry of schedule.finish must be a ppgd.synthesis.Finish, or null.")
        has_jitter = any(isinstance(each, Jitter) for _, each in own)
        self._finishes = own if has_jitter else [("jitter", Jitter(jitter)), *own]
        if keep_hard_core:
            self._finishes.append(("hard_core", KeepHardCore()))

    def __repr__(self) -> str:
        return f"<Schedule: {' ▸ '.join(stage.name for stage in self.stages) or 'no stages'}>"

    def packs(self, model: Model) -> bool:
        return all(descriptor.movable for descriptor in self._descriptors(model).values())

    def check(self, task: Task, model: Model) -> None:
        descriptors = self._descriptors(model)
        if not descriptors and self.stages:
            raise InputError(
                "This schedule has no term to descend: choose a descriptor, such as descriptor=wph."
            )
        for descriptor in descriptors.values():
            descriptor.check(task.survey, task.canvas)
        self._start.check(task.canvas)
        for _, finish in self._finishes:
            finish.check(task.survey, task.canvas)

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return self._sampler(task, model, seed)

    def _sampler(self, task: Task, model: Model, seed: int) -> DescentSampler:
        survey, canvas, descriptors = task.survey, task.canvas, self._descriptors(model)
        main = descriptors.get("descriptor")
        context = Context(
            side=survey.spacing * survey.n ** (1 / canvas.dimension),
            threads=model.threads,
            symmetry=self._symmetry,
            pixel=main.finest_pixel(survey) if main else None,
            device=resolve_device(model.device),
            recall=model.fits.recall,
            varies=model.variability != "none",
        )
        descriptors |= {term: each for term, each in _scene_terms().items() if term not in self._terms}
        terms = Terms(descriptors, context, seed)
        with repeatable(context.device):
            start = self._start.fit(survey, canvas, seeded(context, seed, "start"))
            finishes = [
                (name, fitted)
                for name, each in self._finishes
                if each.forms in (None, *start.lacks)
                and (fitted := each.fit(survey, canvas, seeded(context, seed, "finish")))
            ]
            stages = self._with_energies(start, {name for name, _ in finishes}, terms, task)
        if model.budget is not None:
            stages, finishes = _within(model.budget, stages, finishes)
        schedule = FittedSchedule(survey, canvas, start, stages, finishes, terms)
        return DescentSampler(task, model, seed, schedule, self._marks, self._tiles)

    def _descriptors(self, model: Model) -> dict[str, Descriptor]:
        """Those that some stage uses, by term."""
        used = {term for stage in self.stages for term in [*stage.terms, *stage.conditions]}
        every = {"descriptor": model.descriptor, **self._terms}
        return {
            term: as_descriptor(each, term)
            for term, each in every.items()
            if term in used and term != self._without and each is not None
        }

    def _with_energies(
        self, start: Start, finishes: set[str], terms: Terms, task: Task
    ) -> list[tuple[Stage, Energies]]:
        """The stages that form what is lacking and have something to match, with the scene's terms added."""
        needed = [
            stage
            for stage in self.stages
            if stage.forms in (None, *start.lacks) and stage.unless not in finishes
        ]
        added = {term: weight for term, weight in self._scene_weights.items() if term not in self._terms}
        stages = [
            replace(stage, weights={**stage.weights, **added}, rate=min(stage.rate, start.most_step))
            for stage in needed
        ]
        if "clusters" in start.lacks:
            stages = [replace(stage, skip_above={}) if stage.spares_detail else stage for stage in stages]
        fits = zip(needed, stages, terms.fit(stages, task.survey, task.canvas), strict=True)
        fitted = [(stage, energies) for own, stage, energies in fits if energies.keys() & own.terms]
        if needed and not fitted:
            raise InputError(
                "The schedule's terms have nothing to match in this pattern: its window may be too small for "
                "their scales, or have no border. Choose another descriptor, or finer stages."
            )
        for stage, energies in fitted:
            optimiser_for(stage, energies)  # Refuses a line search on a stochastic term now, not in a sample.
        return fitted


def _as_start(start: object) -> Start:
    if isinstance(start, Start):
        return start
    if isinstance(start, str) and start in _STARTS:
        return _STARTS[start]()
    raise InputError(
        f"schedule.start must be a ppgd.synthesis.Start, or one of {', '.join(_STARTS)}, not {start!r}."
    )


def _as_stages(settings: Mapping[str, Any], terms: list[str], optimiser: Any) -> list[Stage]:
    stages, names = [], list(settings)
    for place, name in enumerate(names):
        if settings[name] is None:
            continue
        stage = Stage.from_config(name, settings[name], terms)
        if stage.needs not in [None, *names[:place]]:
            warn(f"The stage {name!r} never runs: it needs {stage.needs!r}, which is not before it.")
        key = "schedule.optimiser" if optimiser else f"schedule.stages.{name}.optimiser"
        if stage.iterations:
            stages.append(replace(stage, optimiser=as_optimiser(optimiser or stage.optimiser, key) or "auto"))
    return stages


def _scene_terms() -> dict[str, Descriptor]:
    """The terms that hold a trend, and the distances to a held type. In other scenes they have no energy."""
    return {
        "trend": LargeScales(),
        "to_held": Anchors(_HELD_RANKS, "points"),
        "from_held": Anchors(_HELD_RANKS, "anchors"),
    }


def _within(
    budget: int, stages: Sequence[tuple[Stage, Energies]], finishes: Sequence[tuple[str, Finish]]
) -> tuple[list[tuple[Stage, Energies]], list[tuple[str, Finish]]]:
    """Stages and finishes whose iterations add up to the budget, and keep their proportions."""
    own = np.array([stage.iterations for stage, _ in stages] + [each.iterations for _, each in finishes])
    ends = np.rint(own.cumsum() * budget / max(own.sum(), 1))
    shares = iter(np.diff(ends, prepend=0).astype(int).tolist())
    stages = [(replace(stage, iterations=next(shares)), terms) for stage, terms in stages]
    return stages, [
        (name, finish.with_iterations(share) if share else finish)
        for (name, finish), share in zip(finishes, shares, strict=True)
        if share or not finish.iterations
    ]


class Reconstruction(Schedule):
    """A schedule that says that it copies, and starts again when its first stage ends in a false minimum.

    Args:
        attempts: the most starts. The one whose first stage ends lowest goes on.
        found_below: a first stage that ends above this energy is in a false minimum.
        **schedule: the arguments of `Schedule`.
    """

    @checked
    def __init__(
        self,
        attempts: Annotated[Integer, Field(ge=1, le=_MOST_ATTEMPTS)],
        found_below: NonNegative,
        **schedule: Any,
    ) -> None:
        super().__init__(**schedule)
        self._attempts, self._found_below = attempts, found_below

    def check(self, task: Task, model: Model) -> None:
        if not task.is_plain:
            raise InputError(
                "The model reconstruction can only redraw the window of one observation: it takes no --into, "
                "--keep, --count, --trend, --hold or --pool. The default model takes them all."
            )
        super().check(task, model)

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        warn(
            "The model reconstruction returns a near-copy of the observation, up to a translation. For new "
            "patterns with its structure, which ecologists call reconstructions, use the default model."
        )
        sampler = self._sampler(task, model, seed)
        # No pattern has resampled statistics, so there is no true minimum to wait for. A budget has no room.
        if model.variability != "none" or model.budget or self._attempts == 1 or not self.stages:
            return sampler
        return _Retrying(sampler, self._attempts, self._found_below)


class _Retrying(Sampler):
    def __init__(self, sampler: DescentSampler, attempts: int, found_below: float) -> None:
        super().__init__(sampler.task, sampler.model, sampler.seed, sampler.matched)
        self._sampler, self._attempts, self._found_below = sampler, attempts, found_below
        self._first_stage = copy(sampler)
        self._first_stage.fitted = sampler.fitted._replace(stages=sampler.fitted.stages[:1], finishes=[])

    def describe(self) -> list[str]:
        return self._sampler.describe()

    def sample(self, index: int, callback: Callback | None) -> Sample:
        ends: dict[int, float] = {}
        for start in range(index * _MOST_ATTEMPTS, index * _MOST_ATTEMPTS + self._attempts):
            ends[start] = self._first_stage.sample(start, None).stages[0].last
            if ends[start] <= self._found_below:
                break
        relabelled = (lambda step: callback(step._replace(sample=index))) if callback else None
        return self._sampler.sample(min(ends, key=ends.__getitem__), relabelled)
