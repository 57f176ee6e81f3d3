"""A model is fitted to observations, and then draws samples."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, Protocol

from ppgd.core import (
    InputError,
    PointPattern,
    Scene,
    axes_or_new,
    require_choice,
    require_integer,
    require_type,
)
from ppgd.synthesis._cautions import warn_about
from ppgd.synthesis._devices import device_name, require_device_word
from ppgd.synthesis._fits import FitStore
from ppgd.synthesis._sample import Sample
from ppgd.synthesis._sampler import Sampler
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._task import Task

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Observations = PointPattern | Sequence[PointPattern]


class Method(Protocol):
    """What the config group `schedule` names: a schedule of descents, or a baseline.

    To serve other scenes than the observed window, both methods also take `task: Task | None = None`.
    """

    def check(self, observation: PointPattern, model: "Model") -> None:
        """Raise InputError, before any work, if the observation will not do.

        Args:
            observation: The pattern to learn from.
            model: The model that this is the schedule of.
        """

    def fit(self, observation: PointPattern, model: "Model", seed: int) -> Sampler:
        """Learn from the observation. `Model.fit` calls this.

        Args:
            observation: The pattern to learn from.
            model: The model that this is the schedule of.
            seed: The same seed gives the same samples.

        Returns:
            The fitted model.
        """


@dataclass(frozen=True, repr=False)
class Model:
    """A descriptor and a schedule. `ppgd.model(name)` makes one from the shipped configs.

    Args:
        descriptor: the statistics that the schedule's term `descriptor` matches; None for a baseline.
        schedule: how samples are made.
        variability: "bootstrap" fits each sample to a reweighted observation, so that samples vary more.
        device: "auto", "cpu", "cuda", "cuda:INDEX" or "torch_cpu".
        threads: for one sample.
        fits: keeps what is slow to learn, for other scenes and later fits. By default it is kept in memory.
    """

    descriptor: Any
    schedule: Method
    variability: str = "none"
    device: str = "auto"
    threads: int = 1
    fits: FitStore = field(default_factory=FitStore, compare=False)

    def __post_init__(self) -> None:
        require_choice("variability", self.variability, ("none", "bootstrap"))
        require_integer("threads", self.threads, at_least=1, at_most=1024)
        require_device_word(self.device)

    def device_name(self) -> str:
        """What `fit` would use on this machine, such as "cpu". Raises InputError if the device is absent."""
        return device_name(self.device)

    def check(self, observation: Observations, scene: Scene | None = None) -> None:
        """Raise InputError, before any work, if `fit` would refuse.

        Args:
            observation, scene: As for `fit`.
        """
        self._check(Task(observation, scene))

    def fit(self, observation: Observations, seed: int = 0, scene: Scene | None = None) -> Sampler:
        """Learn from one pattern, or from several at once.

        Args:
            observation: a pattern, or a list of patterns of one process, which are pooled.
            seed: the same seed gives the same samples.
            scene: where samples go; by default, the window of the (first) pattern.

        Returns:
            The fitted model, whose `draw(n)` gives samples.

        >>> import numpy as np, ppgd
        >>> observed = ppgd.process("thomas").sample(ppgd.Window.unit_torus(), np.random.default_rng(0))
        >>> sampler = ppgd.model("thomas_fit").fit(observed, scene=ppgd.Scene(count=500))
        >>> [sample.n for sample in sampler.draw(2)]
        [500, 500]
        """
        require_integer("seed", seed, at_least=0)
        task = Task(observation, scene)
        extra = self._check(task)
        self.device_name()
        warn_about(task)
        sampler = self.schedule.fit(task.observations[0], self, seed, **extra)
        facts = {
            "window": task.canvas.window,
            "scene": task.scene,
            "scale": task.scale,
            "fixed": len(task.staying),
        }
        # A plug-in's own attributes come first.
        vars(sampler).update(facts | vars(sampler))
        return sampler

    def _check(self, task: Task) -> dict[str, Task]:
        extra = {} if task.is_plain else {"task": task}
        if extra and "task" not in inspect.signature(self.schedule.fit).parameters:
            raise InputError(
                f"The model's schedule ({type(self.schedule).__name__}) can only redraw the window of one "
                "observation: it takes no --into, --keep, --count, --trend, --hold or --pool. The model "
                "refined takes them all."
            )
        self.schedule.check(task.observations[0], self, **extra)
        return extra

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each stage as a bar of its terms' weights. To see a sample, call `fit(observed).plot()`.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.

        Returns:
            The Axes.
        """
        if (table := self._table()).empty:
            raise InputError(f"{self} has no stages to draw. To see a sample, call `fit(observed).plot()`.")
        ax = table[::-1].plot.barh(
            stacked=True, ax=axes_or_new(ax), xlabel="weight", ylabel="stage, most steps"
        )
        ax.legend(title="term", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return ax

    def _stages(self) -> list[Stage]:
        from ppgd.synthesis._schedule import Schedule

        return self.schedule._stages if isinstance(self.schedule, Schedule) else []

    def _table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = pd.MultiIndex.from_tuples(
            [(each.name, each.iterations) for each in self._stages()], names=["stage", "most steps"]
        )
        return pd.DataFrame([each.weights for each in self._stages()], rows, dtype=float)

    def _repr_html_(self) -> str:
        table = self._table().to_html(na_rep="", float_format="{:g}".format) if self._stages() else ""
        return f"<p>{escape(repr(self))}</p>{table}"

    def __repr__(self) -> str:
        parts = [type(part).__name__ for part in (self.descriptor, self.schedule) if part is not None]
        if count := len(self._stages()):
            parts[-1] += f" of {count} stage{'s' * (count > 1)}"
        defaults = {"variability": "none", "device": "auto", "threads": 1}
        changed = [
            f"{name}={value}" for name, value in vars(self).items() if defaults.get(name, value) != value
        ]
        return f"<Model: {', '.join(parts + changed)}>"


def synthesize(
    observation: Observations, model: Model, seed: int = 0, index: int = 0, scene: Scene | None = None
) -> Sample:
    """One new pattern like the observation. For many, fit once: `model.fit(observation).draw(39)`.

    Args:
        observation: a pattern, or a list of patterns of one process, which are pooled.
        model: such as `ppgd.model("refined")`.
        seed: the same seed gives the same samples.
        index: which of that seed's samples.
        scene: where the sample goes; by default, the observed window.

    Returns:
        The sample: a pattern that also says how it was reached.

    >>> import ppgd
    >>> trees = ppgd.PointPattern([[i / 120, i * 0.618 % 1] for i in range(120)], ppgd.Window.box(0, 1, 0, 1))
    >>> ppgd.synthesize(trees, ppgd.model("uniform"), scene=ppgd.Scene(ppgd.Window.box(0, 3, 0, 1)))
    <Sample: 360 points in [0, 3] × [0, 1]>
    """
    require_type("The model", model, Model, 'call synthesize(observation, ppgd.model("refined"))')
    require_integer("index", index, at_least=0)
    return next(model.fit(observation, seed, scene).draw([index]))
