"""A fitted model, which draws samples."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ppgd.core import InputError, Scene, Window, require_integer, warn
from ppgd.synthesis._sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Progress = Callable[[int], object]
"""Is told of each step done."""


class Sampler:
    """A fitted model. Sample i depends on the seed and on i, never on which others are drawn.

    A model of your own subclasses this, and gives `sample`.

    Attributes:
        steps: the progress that one sample reports.
        matched: the summary functions that samples share with the observation by construction.
        window: the samples'.
        scene: what they are drawn for.
        scale: the factor on every length, which is 1 unless the scene has a count.
        fixed: how many leading points of each sample stay as they were observed.
    """

    steps: int = 1
    matched: tuple[str, ...] = ()
    window: Window
    scene: Scene = Scene()
    scale: float = 1.0
    fixed: int = 0

    def describe(self) -> list[str]:
        """What was chosen from the data, in the user's units."""
        return []

    def draw(self, indices: int | Iterable[int], progress: Progress | None = None) -> Iterator[Sample]:
        """Samples, each as soon as it is made.

        Args:
            indices: which samples; a number n means the first n.
            progress: is told of each step. By default a bar appears after two seconds.

        Returns:
            An iterator: `list(sampler.draw(3))` makes three samples.
        """
        if isinstance(indices, Integral):
            indices = range(require_integer("The number of samples", indices, at_least=0))
        if isinstance(indices, str) or not isinstance(indices, Iterable):
            raise InputError(
                f"draw takes a number of samples or their indices, as in draw(3), not {indices!r}."
            )
        return self._labelled([require_integer("An index", index, at_least=0) for index in indices], progress)

    def sample(self, index: int, progress: Progress) -> Sample:
        """Make one sample. `draw` calls this.

        Args:
            index: Which sample, from 0.
            progress: To be called with amounts that add up to `steps`.

        Returns:
            The sample.
        """
        raise NotImplementedError

    def plot(self, ax: "Axes | None" = None, sample: int = 0, **style: Any) -> "Axes":
        """Make one sample, and draw it.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.
            sample: The sample's index.
            **style: As for `PointPattern.plot`.

        Returns:
            The Axes.
        """
        return next(self.draw([sample])).plot(ax, **style)

    def _samples(self, indices: Sequence[int], progress: Progress) -> Iterator[Sample]:
        return (self.sample(index, progress) for index in indices)

    def _labelled(self, indices: Sequence[int], progress: Progress | None) -> Iterator[Sample]:
        from tqdm import tqdm

        shown = progress is None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        layout = "Synthesis {percentage:3.0f}% |{bar:30}| {remaining} left"
        with tqdm(
            total=self.steps * len(indices), bar_format=layout, delay=2, leave=False, disable=not shown
        ) as bar:
            for sample in self._samples(indices, progress or bar.update):
                sample.matched, sample.scene = tuple(self.matched), self.scene
                for note in sample.notes if progress is None else ():
                    warn(note)
                yield sample

    def __repr__(self) -> str:
        return "\n  ".join(["<Sampler: call draw(n) for n samples", *self.describe()]) + ">"
