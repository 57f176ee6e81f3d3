"""A fitted model, the samples that it draws, and what it tells of their descent."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from tqdm import tqdm

from ppgd.core import Array, Count, InputError, PointPattern, Scene, check, stream, warn
from ppgd.geometry import Canvas, Survey
from ppgd.synthesis._task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ppgd.synthesis._model import Model

Stop = Literal["iterations", "converged", "stalled", "skipped", "wrong_gradient"]


class Iteration(NamedTuple):
    """One iteration of one sample's descent, as a callback gets it.

    Attributes:
        sample: The sample's index.
        stage: The name of the stage, or of a finish that takes many steps, such as a denoiser.
        iteration: Counted within the stage. 0 is its start.
        loss: The weighted sum of the stage's terms. A finish has none.
        positions: All the sample's points, `n × dimension`.
        progress: The share of the sample's work that is done, from 0 to 1.
    """

    sample: int
    stage: str
    iteration: int
    loss: float | None
    positions: Array
    progress: float


Callback = Callable[[Iteration], object]


class Loss(NamedTuple):
    """The value of one term, at one iteration of one stage.

    Attributes:
        stage, iteration, term: Which value this is.
        value: The term's energy there.
    """

    stage: str
    iteration: int
    term: str
    value: float


class StageResult(NamedTuple):
    """How one stage ended.

    Attributes:
        name: The stage's.
        stop: It used its iterations; reached its tolerance or a minimum; found no way down, though it is at
            no minimum; was not needed; or met a gradient of the wrong sign.
        iterations: How many it made.
        first, last: The weighted sum of its terms at its start and at its end. Both are 0 if it has no terms.
        seconds: Its time. The first stage's includes the start, and the last one's the finishes and marks.
    """

    name: str
    stop: Stop
    iterations: int
    first: float
    last: float
    seconds: float


class Sample(PointPattern):
    """A synthesised pattern, which also says how it was reached.

    Args:
        pattern: its points, window and marks.
        stages: how each stage ended.
        losses: every term at every iteration.
        notes: what went wrong, such as a hard core that could not be kept.
        matched: the summary functions that it shares with the observation by construction.
        totals: the weighted sum of the terms at every iteration, as the term "total".
    """

    scene = Scene()
    """What it was drawn for."""
    snapshots: Array | None = None
    """Under `snapshots=K`, the positions in K frames of its descent, from the start to the sample itself."""

    def __init__(
        self,
        pattern: PointPattern,
        stages: Sequence[StageResult] = (),
        losses: Sequence[Loss] = (),
        notes: Sequence[str] = (),
        matched: Sequence[str] = (),
        totals: Sequence[Loss] = (),
    ) -> None:
        super().__init__(pattern.positions, pattern.window, pattern.marks)
        self.stages, self.losses, self.totals = tuple(stages), tuple(losses), tuple(totals)
        self.notes, self.matched = tuple(notes), tuple(matched)


class Sampler:
    """A fitted model. Sample i depends on the seed and on i, never on which others are drawn.

    It pickles with all that it has learnt. A method of your own subclasses it, and gives `sample`.

    Args:
        task, model, seed: As `Method.fit` got them.
        matched: the summary functions that samples share with the observation by construction.

    Attributes:
        window: the samples'.
        scene: what they are drawn for.
        scale: the factor on every length, which is 1 unless the scene has a count.
        fixed: how many leading points of each sample stay as they were observed.
    """

    def __init__(self, task: Task, model: Model, seed: int, matched: Iterable[str] = ()) -> None:
        self.task, self.model, self.seed, self.matched = task, model, seed, tuple(dict.fromkeys(matched))
        self.window, self.scene, self.scale = task.window, task.scene, task.scale
        self.fixed = len(task.staying)

    def describe(self) -> list[str]:
        """What was chosen from the data, in the user's units."""
        return self.task.describe()

    def draw(self, indices: int | Iterable[int], callback: Callback | None = None) -> Iterator[Sample]:
        """Samples, each as soon as it is made.

        Args:
            indices: which samples; a number n means the first n.
            callback: gets an `Iteration` at each step of each descent. It replaces the progress bar,
                and the warnings that a sample's `notes` otherwise give.

        Returns:
            An iterator: `list(sampler.draw(3))` makes three samples.
        """
        if isinstance(indices, Integral):
            indices = range(check("The number of samples", indices, Count))
        if isinstance(indices, str) or not isinstance(indices, Iterable):
            raise InputError(
                f"draw takes a number of samples or their indices, as in draw(3), not {indices!r}."
            )
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be a function of one iteration, not {callback!r}.")
        return self._draw([check("An index", index, Count) for index in indices], callback)

    def sample(self, index: int, callback: Callback | None) -> Sample:
        """Make one sample. `draw` calls this.

        Args:
            index: Which sample, from 0.
            callback: If given, a method that iterates calls it at each step.

        Returns:
            The sample.
        """
        raise NotImplementedError

    def resampled(self, tiles: int, index: int) -> tuple[Survey, Canvas]:
        """One sample's draw of the bootstrap: the reweighted survey, and the canvas with its count.

        :meta private:
        """
        rng = stream(self.seed, "bootstrap", index)
        return self.task.resampled(tiles, rng, keep_count=self.model.variability == "process")

    def plot(self, ax: Axes | None = None, sample: int = 0, **style: Any) -> Axes:
        """Make one sample, and draw it.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.
            sample: The sample's index.
            **style: As for `PointPattern.plot`.

        Returns:
            The Axes.
        """
        return next(self.draw([sample])).plot(ax, **style)

    def _samples(self, indices: Sequence[int], callback: Callback | None) -> Iterator[Sample]:
        """A sampler that can make several at once overrides this."""
        return (self.sample(index, callback) for index in indices)

    def _draw(self, indices: Sequence[int], callback: Callback | None) -> Iterator[Sample]:
        shown = callback is None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        layout = "Synthesis {percentage:3.0f}% |{bar:30}| {remaining} left"
        frames: dict[int, _Frames] = defaultdict(lambda: _Frames(self.model.snapshots))
        done: dict[int, float] = defaultdict(float)

        def advance(index: int, progress: float) -> None:
            bar.update(min(progress - done[index], len(indices) - bar.n))
            done[index] = progress

        def watch(step: Iteration) -> None:
            if self.model.snapshots:
                frames[step.sample].add(step.positions)
            if callback:
                callback(step)
            advance(step.sample, step.progress)

        # Unwatched, a descent on a GPU reads nothing back.
        samples = self._samples(indices, watch if shown or callback or self.model.snapshots else None)
        with tqdm(total=len(indices), bar_format=layout, delay=2, leave=False, disable=not shown) as bar:
            for index, sample in zip(indices, samples, strict=True):
                advance(index, 1.0)
                sample.matched, sample.scene = self.matched, self.scene
                if index in frames:
                    sample.snapshots = frames.pop(index).ending_at(sample.positions)
                if callback is None:
                    for note in sample.notes:
                        warn(note)
                yield sample

    def __repr__(self) -> str:
        return "\n  ".join(["<Sampler: call draw(n) for n samples", *self.describe()]) + ">"


class _Frames:
    """Evenly spaced frames of a descent whose length is not known in advance, in bounded memory."""

    def __init__(self, count: int) -> None:
        self._count, self._seen, self._stride = count, 0, 1
        self._kept: list[Array] = []

    def add(self, positions: Array) -> None:
        if self._seen % self._stride == 0:
            self._kept.append(positions)
        self._seen += 1
        if len(self._kept) == 4 * self._count:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def ending_at(self, last: Array) -> Array:
        frames = [*self._kept, last]
        chosen = np.linspace(len(frames) - 1, 0, self._count)[::-1].round().astype(int)
        return np.array([frames[index] for index in chosen])
