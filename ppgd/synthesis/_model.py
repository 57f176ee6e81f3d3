"""A model is fitted to observations, and then draws samples."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from html import escape
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from ppgd.core import (
    Count,
    InputError,
    Integer,
    PointPattern,
    Scene,
    axes_or_new,
    check_fields,
    checked,
    require_type,
)
from ppgd.synthesis._cautions import warn_about
from ppgd.synthesis._devices import device_name, require_device_word
from ppgd.synthesis._fits import FitStore
from ppgd.synthesis._sampler import Callback, Sample, Sampler
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._task import Task

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Observations = PointPattern | Sequence[PointPattern]


class Method:
    """Base of what the config group `schedule` names, a schedule of descents or a baseline: give `fit`."""

    stages: Sequence[Stage] = ()
    """Its stages of descent, if it has any."""

    def packs(self, model: "Model") -> bool:
        """Whether a thin or scattered window may be turned, and its parts moved closer, to save time.

        Args:
            model: The model that this is the schedule of.

        Returns:
            False, unless it does not care where the window lies, or which way up.
        """
        return False

    def check(self, task: Task, model: "Model") -> None:
        """Raise InputError, before any work, if it cannot do the task.

        Args:
            task: The observations, and where samples go.
            model: The model that this is the schedule of.
        """

    def fit(self, task: Task, model: "Model", seed: int) -> Sampler:
        """Learn from the observations. `Model.fit` calls this.

        Args:
            task: The observations, and where samples go.
            model: The model that this is the schedule of.
            seed: The same seed gives the same samples.

        Returns:
            The fitted model.
        """
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class Model:
    """A descriptor and a schedule. `ppgd.model(name)` makes one from the shipped configs.

    Args:
        descriptor: the statistics that the schedule's term `descriptor` matches; None for a baseline.
        schedule: how samples are made.
        variability: "none" gives every sample the observation's statistics. "process" fits each to a
            reweighted observation, so that samples vary as the process does. "bootstrap" also varies
            their count.
        device: "auto", "cpu", "cuda", "cuda:INDEX" or "torch_cpu".
        threads: for one sample.
        fits: keeps what is slow to learn, for other scenes and later fits. By default it is kept in memory.
        budget: the most iterations of one sample in all, shared among the stages as the schedule shares them.
        snapshots: how many frames of its descent each sample keeps.
    """

    descriptor: Any
    schedule: Method
    variability: Literal["none", "process", "bootstrap"] = "none"
    device: str = "auto"
    threads: Annotated[Integer, Field(ge=1, le=1024)] = 1
    fits: FitStore = field(default_factory=FitStore, compare=False)
    budget: Annotated[Integer, Field(ge=1, le=1_000_000)] | None = None
    snapshots: Annotated[Integer, Field(ge=0, le=1000)] = 0

    def __post_init__(self) -> None:
        check_fields(self)
        require_device_word(self.device)
        require_type("The schedule", self.schedule, Method, "extend ppgd.synthesis.Method")

    def device_name(self) -> str:
        """What `fit` would use on this machine, such as "cpu". Raises InputError if the device is absent."""
        return device_name(self.device)

    def check(self, observation: Observations, scene: Scene | None = None) -> Task:
        """Work out the task, and raise InputError, before any work, if `fit` would refuse it.

        Args:
            observation, scene: As for `fit`.

        Returns:
            The task, which `fit` takes in place of the observation and the scene.
        """
        task = Task(observation, scene, self.schedule.packs(self))
        self.schedule.check(task, self)
        return task

    @checked
    def fit(self, observation: Observations | Task, seed: Count = 0, scene: Scene | None = None) -> Sampler:
        """Learn from one pattern, or from several at once.

        Args:
            observation: a pattern, or a list of patterns of one process, which are pooled; or a task
                from `check`.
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
        task = observation if isinstance(observation, Task) else self.check(observation, scene)
        self.device_name()
        warn_about(task)
        return self.schedule.fit(task, self, seed)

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

    def _table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = pd.MultiIndex.from_tuples(
            [(each.name, each.iterations) for each in self.schedule.stages], names=["stage", "most steps"]
        )
        return pd.DataFrame([each.weights for each in self.schedule.stages], rows, dtype=float)

    def _repr_html_(self) -> str:
        table = self._table().to_html(na_rep="", float_format="{:g}".format) if self.schedule.stages else ""
        return f"<p>{escape(repr(self))}</p>{table}"

    def __repr__(self) -> str:
        parts = [type(part).__name__ for part in (self.descriptor, self.schedule) if part is not None]
        if count := len(self.schedule.stages):
            parts[-1] += " of 1 stage" if count == 1 else f" of {count} stages"
        changed = [
            f"{each.name}={getattr(self, each.name)}"
            for each in fields(self)
            if each.default not in (MISSING, getattr(self, each.name))
        ]
        return f"<Model: {', '.join(parts + changed)}>"


@checked
def synthesize(
    observation: Observations,
    model: Model,
    seed: int = 0,
    index: Count = 0,
    scene: Scene | None = None,
    callback: Callback | None = None,
) -> Sample:
    """One new pattern like the observation. For many, fit once: `model.fit(observation).draw(39)`.

    Args:
        observation: a pattern, or a list of patterns of one process, which are pooled.
        model: such as `ppgd.model("refined")`.
        seed: the same seed gives the same samples.
        index: which of that seed's samples.
        scene: where the sample goes; by default, the observed window.
        callback: gets an `Iteration` at each step of the descent.

    Returns:
        The sample: a pattern that also says how it was reached.

    >>> import ppgd
    >>> trees = ppgd.PointPattern([[i / 120, i * 0.618 % 1] for i in range(120)], ppgd.Window.box(0, 1, 0, 1))
    >>> ppgd.synthesize(trees, ppgd.model("uniform"), scene=ppgd.Scene(ppgd.Window.box(0, 3, 0, 1)))
    <Sample: 360 points in [0, 3] × [0, 1]>
    """
    require_type("The model", model, Model, 'call synthesize(observation, ppgd.model("refined"))')
    return next(model.fit(observation, seed, scene).draw([index], callback))
