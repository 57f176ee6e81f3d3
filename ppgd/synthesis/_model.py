"""A model is fitted to an observation, and then draws samples."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from ppgd.core import InputError, PointPattern, Scene, Window, require_choice, require_integer, require_type
from ppgd.descriptors import Descriptor
from ppgd.synthesis._cautions import warn_about
from ppgd.synthesis._devices import resolve_device
from ppgd.synthesis._sample import Sample

Progress = Callable[[int], object]

LEAST_POINTS = 10
MOST_POINTS = 2_000_000


class Sampler:
    """A fitted model. Sample i depends on the seed and on i, never on which others are drawn."""

    steps: int = 1
    """The progress that one sample reports."""
    matched: tuple[str, ...] = ()
    """The summary functions that samples share with the observation by construction."""
    window: Window
    scale: float = 1.0
    fixed: int = 0

    def describe(self) -> list[str]:
        """What was chosen from the data, in the user's units."""
        return []

    def draw(self, indices: Iterable[int], progress: Progress | None = None) -> Iterator[Sample]:
        for index in indices:
            yield self.sample(index, progress or (lambda _: None))

    def sample(self, index: int, progress: Progress) -> Sample:
        raise NotImplementedError


class Method(Protocol):
    """What the config group `schedule` names: a schedule of descents, or a baseline."""

    def check(self, observation: PointPattern, model: "Model") -> None: ...

    def fit(self, observation: PointPattern, model: "Model", seed: int) -> Sampler: ...


@dataclass(frozen=True)
class Model:
    """A descriptor and a schedule. `ppgd.model(name)` makes one from the shipped configs."""

    descriptor: Descriptor | None
    schedule: Method
    variability: str = "none"
    device: str = "auto"
    threads: int = 1

    def __post_init__(self) -> None:
        require_choice("variability", self.variability, ("none", "bootstrap"))
        require_integer("threads", self.threads, at_least=1, at_most=1024)
        if not str(self.device).startswith(("auto", "cuda")):
            resolve_device(self.device)

    def check(self, observation: PointPattern | Sequence[PointPattern], scene: Scene | None = None) -> None:
        """Raise InputError, before any work, if this model cannot take the observation."""
        observation = _only(observation, scene)
        remedy = "`ppgd.read` makes one from a file, an array or a data frame"
        require_type("An observation", observation, PointPattern, remedy)
        if observation.window.dimension != 2:
            raise InputError(
                f"Synthesis works in the plane, not in {observation.window.dimension} dimensions."
            )
        if not LEAST_POINTS <= observation.n <= MOST_POINTS:
            raise InputError(
                f"Synthesis needs at least {LEAST_POINTS} points and takes at most {MOST_POINTS:,}; "
                f"the observation has {observation.n:,}."
            )
        self.schedule.check(observation, self)

    def fit(
        self, observation: PointPattern | Sequence[PointPattern], seed: int = 0, scene: Scene | None = None
    ) -> Sampler:
        observation = _only(observation, scene)
        require_integer("seed", seed, at_least=0)
        self.check(observation)
        warn_about(observation)
        sampler = self.schedule.fit(observation, self, seed)
        sampler.window = observation.window
        return sampler


def _only(observation: PointPattern | Sequence[PointPattern], scene: Scene | None) -> PointPattern:
    patterns = observation if isinstance(observation, list | tuple) else [observation]
    if len(patterns) != 1 or scene not in (None, Scene()):
        raise InputError("This model takes one observation, and redraws its window.")
    return patterns[0]


def synthesize(
    observation: PointPattern | Sequence[PointPattern],
    model: Model,
    seed: int = 0,
    index: int = 0,
    scene: Scene | None = None,
) -> Sample:
    """One new pattern like the observation: sample `index` of the run with this seed.

    For many samples, fit once: `model.fit(observation, seed).draw(range(39))`.
    """
    require_type("The model", model, Model, 'call synthesize(observation, ppgd.model("refined"))')
    require_integer("index", index, at_least=0)
    return next(model.fit(observation, seed, scene).draw([index]))
