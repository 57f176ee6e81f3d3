"""A schedule is data: a start, named stages of descent, and a finish."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ppgd.core import InputError, PointPattern, require_choice, require_integer, require_number
from ppgd.descriptors import Descriptor
from ppgd.descriptors._symmetry import SYMMETRY_RULES
from ppgd.synthesis._collage import CollageStart
from ppgd.synthesis._energies import is_built_in
from ppgd.synthesis._hard_core import hard_core
from ppgd.synthesis._jitter import SpectralJitter
from ppgd.synthesis._marks import MARK_RULES
from ppgd.synthesis._model import Model, Sampler
from ppgd.synthesis._packed import fit_packed, packed
from ppgd.synthesis._schedule_sampler import ScheduleSampler
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._starts import CoxStart, Start, UniformStart

STARTS: dict[str, type[Start]] = {"uniform": UniformStart, "cox": CoxStart, "collage": CollageStart}


class Schedule:
    """`docs/models.md` explains each setting. A stage set to null is left out."""

    def __init__(
        self,
        stages: Mapping[str, Any],
        start: str = "uniform",
        jitter: float | str = 0.0,
        marks: str = "arrange",
        tiles: int = 6,
        symmetry: str = "auto",
        keep_hard_core: bool = False,
        terms: Mapping[str, Descriptor | None] | None = None,
        without: str | None = None,
    ) -> None:
        require_choice("schedule.start", start, STARTS)
        require_choice("schedule.marks", marks, MARK_RULES)
        require_choice("schedule.symmetry", symmetry, SYMMETRY_RULES)
        require_choice("schedule.keep_hard_core", keep_hard_core, (True, False))
        self._keep_hard_core = keep_hard_core
        self._start, self._marks, self._symmetry = STARTS[start], marks, symmetry
        self._jitter = None if jitter == "auto" else require_number("schedule.jitter", jitter, at_least=0)
        self._tiles = require_integer("schedule.tiles", tiles, at_least=2, at_most=64)
        if not isinstance(terms, Mapping | None):
            raise InputError("schedule.terms must be a mapping from names to descriptors.")
        self._terms = dict(terms or {})
        if not isinstance(stages, Mapping):
            raise InputError("schedule.stages must be a mapping from names to stages.")
        names = ["descriptor", *self._terms]
        require_choice("schedule.without", without, [None, *names])
        self._without = without
        every = [
            Stage.from_config(name, settings, names)
            for name, settings in stages.items()
            if settings is not None
        ]
        self._stages = [stage for stage in every if stage.iterations]

    def check(self, observation: PointPattern, model: Model) -> None:
        descriptors = self._descriptors(model)
        if not descriptors and self._stages:
            raise InputError(
                "This schedule has no term to descend: choose a descriptor, such as descriptor=wph."
            )
        if all(map(is_built_in, descriptors.values())):
            observation = packed(observation)
        for term, descriptor in descriptors.items():
            if not callable(getattr(descriptor, "fit", None)):
                raise InputError(
                    f"The term {term!r} ({type(descriptor).__name__}) is not a descriptor: "
                    "it needs a method fit(observation, context) that returns an energy."
                )
            if hasattr(descriptor, "check"):
                descriptor.check(observation)
        self._start.check(observation)

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:
        descriptors = self._descriptors(model)
        fit = partial(ScheduleSampler, schedule=self, descriptors=descriptors, model=model, seed=seed)
        # A plug-in may depend on where the points are, so it gets the user's coordinates.
        movable = all(map(is_built_in, descriptors.values()))
        return fit_packed(observation, fit) if movable else fit(observation)

    def _descriptors(self, model: Model) -> dict[str, Descriptor]:
        used = {term for stage in self._stages for term in [*stage.terms, *stage.conditions]} - {
            self._without
        }
        every = {"descriptor": model.descriptor, **self._terms}
        return {
            term: descriptor for term, descriptor in every.items() if term in used and descriptor is not None
        }

    def _fit_jitter(self, observation: PointPattern, model: Model) -> float | SpectralJitter:
        """Jitter hides the pixels of the main descriptor. It would break a hard core, so that gets none."""
        pixel = getattr(model.descriptor, "pixel", None)
        if self._jitter == 0 or pixel is None or hard_core(observation):
            return 0.0
        if self._jitter is None:
            return SpectralJitter(observation, pixel(observation))
        return float(self._jitter * pixel(observation))
