"""The settings of one stage of a schedule."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal

from pydantic import Field

from ppgd.core import InputError, Integer, NonNegative, Number, Positive, PositiveCount, check, check_fields


@dataclass(frozen=True)
class Stage:
    """One descent of a weighted sum of terms.

    Args:
        name: its key in the schedule.
        iterations: the most steps.
        weights: each term's.
        level: grids are 2^level times coarser than the descriptor's finest.
        blur: the deviation of the splat, in pixels of that grid.
        optimiser: a name, a torch class or an `Optimiser`.
        rate: the first step, in mean spacings.
        noise: Adam's Gaussian noise, as a share of the step.
        tolerance: L-BFGS stops once ten iterations gain less than this share of the energy.
        skip_below: the stage is skipped if all these terms are below their limits.
        skip_above: or if any of these is above its limit.
        spares_detail: `skip_above` does not count after a start that lacks clusters.
        needs: or if the earlier stage of this name did not run.
        every: under Adam, these terms are evaluated only every so many steps, and keep their last gradient.
        forms: the stage is left out, unless the start lacks these.
        unless: the stage is left out if the finish of this name runs.
    """

    name: str
    iterations: Annotated[Integer, Field(ge=0, le=1_000_000)]
    weights: Mapping[str, float]
    level: Annotated[Integer, Field(ge=-2, le=12)] = 0
    blur: Annotated[Number, Field(ge=0.25, le=64)] = 1.0
    optimiser: Any = "auto"
    rate: Positive = 0.1
    noise: NonNegative = 0.0
    tolerance: NonNegative = 0.0
    skip_below: Mapping[str, float] = field(default_factory=dict)
    skip_above: Mapping[str, float] = field(default_factory=dict)
    needs: str | None = None
    every: Mapping[str, int] = field(default_factory=dict)
    spares_detail: Literal[True, False] = False
    forms: Literal["clusters", "shapes"] | None = None
    unless: str | None = None

    @classmethod
    def from_config(cls, name: str, settings: Any, terms: list[str]) -> "Stage":
        """A stage from its mapping in a schedule that has these terms. Raises InputError if it is wrong."""
        key, known = f"schedule.stages.{name}", [setting.name for setting in fields(cls)][1:]
        if not isinstance(settings, Mapping) or not {"iterations", "weights"} <= set(settings):
            raise InputError(f"{key} must be a mapping with at least `iterations` and `weights`.")
        if unknown := set(settings) - set(known):
            raise InputError(f"{key} has no setting {min(unknown)!r}; there are {', '.join(known)}.")
        stage = cls(name, **settings)
        try:
            check_fields(stage)
        except InputError as error:
            raise InputError(f"{key}.{error}") from None
        for setting, part in (("needs", "an earlier stage"), ("unless", "a finish")):
            if not isinstance(named := getattr(stage, setting), str | None):
                raise InputError(f"{key}.{setting} must name {part}, not be {named!r}.")
        for setting in ("weights", "skip_below", "skip_above", "every"):
            if not isinstance(by_term := getattr(stage, setting), Mapping):
                raise InputError(f"{key}.{setting} must map terms to numbers, not be {by_term!r}.")
            for term, value in by_term.items():
                if term not in terms:
                    raise InputError(f"{key}.{setting} has no term {term!r}; there are {', '.join(terms)}.")
                check(f"{key}.{setting}.{term}", value, PositiveCount if setting == "every" else NonNegative)
        return stage

    @property
    def terms(self) -> list[str]:
        return [term for term, weight in self.weights.items() if weight > 0]

    @property
    def conditions(self) -> list[str]:
        """The terms that decide whether the stage runs."""
        return [*self.skip_below, *self.skip_above]

    def is_skipped(self, excess: Mapping[str, float]) -> bool:
        """Given how far each condition's term is above the level of a true sample."""
        below, above = (
            [excess[term] - limit for term, limit in limits.items() if term in excess]
            for limits in (self.skip_below, self.skip_above)
        )
        return max(below, default=0) < 0 or max(above, default=0) > 0
