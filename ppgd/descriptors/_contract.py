"""What a descriptor and its energy offer.

A descriptor measures replicates, the statistics pool, and an energy is the pooled statistics on a canvas.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ppgd.core import Array, PointPattern, ShowsSettings
from ppgd.geometry import Batch, Canvas, Replicate, Survey, like, on_host

Evaluate = Callable[[Array, np.random.Generator], tuple[float, Array]]
"""From one sample's positions and its random stream, to the energy and its gradient."""
Definition = Callable[[Batch, Sequence[np.random.Generator]], Batch]
"""From a tensor of several samples' positions and their streams, to a tensor of their energies."""


def _learn_anew(name: str, learn: Callable[[], Any]) -> Any:
    return learn()


@dataclass(frozen=True)
class Context:
    """The circumstances of one fit. A descriptor takes from it what applies.

    Args:
        rng: For random choices that last as long as the fit.
        threads: How many one evaluation may use.
    """

    level: int = 0
    """Grids are 2^level times coarser than the descriptor's finest."""
    blur: float = 1.0
    """The deviation of the splat, in pixels of that coarser grid."""
    weights: Callable[[Array], Array] | None = None
    """Under the bootstrap, the weight of each position in the observation's averages."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    threads: int = 1
    symmetry: str = "auto"
    """Whether the observation may be turned and flipped: "none", "isotropic", or "auto" to ask the data."""
    pixel: float | None = None
    """The finest pixel of the model's main descriptor, in mean spacings, if it has pixels."""
    device: str | None = None
    """The torch device that the model runs on, or None for the CPU's kernels."""
    recall: Callable[[str, Callable[[], Any]], Any] = field(default_factory=lambda: _learn_anew)
    """For what is slow to learn: `recall(name, learn)` gives the arrays kept under a name, or learns them."""

    def weight_at(self, positions: Array) -> Array:
        """How much positions count in the observation's averages.

        Args:
            positions: `n × dimension` coordinates.

        Returns:
            A weight for each: 1, except under the bootstrap.
        """
        return np.ones(len(positions)) if self.weights is None else self.weights(positions)


class Energy(Protocol):
    """How far positions are from the observation. It never changes once fitted.

    It may also have `for_sample` and `chance`, as `WorkspaceEnergy` does.
    """

    stochastic: bool
    """Whether two calls at the same positions may differ. L-BFGS needs that they do not."""

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        """The value, and its gradient in the positions, which are in the observation's units."""
        ...


class Descriptor(Protocol):
    """A descriptor that brings its own gradient, and serves only to redraw one observation's window.

    It may also have `check`, `describe`, `matched` and `gridded`, as `DescriptorBase` does.
    """

    def fit(self, observation: PointPattern, context: Context) -> Energy | None:
        """Measure a pattern, in order to redraw its window.

        Args:
            observation: The pattern.
            context: The stage's grid, the bootstrap's weights and the random stream.

        Returns:
            The energy, or None if the descriptor has nothing to say of this pattern in this context.
        """
        ...


class WorkspaceEnergy:
    """Base of energies written in NumPy or numba: give `for_sample`."""

    stochastic = False
    chance = 0.0
    """The value that a true sample would get, which a stage's conditions discount."""
    replayable = False
    """Whether its definition only launches the same torch operations at each call, which a GPU can replay."""

    def for_sample(self, start: Array) -> Evaluate:
        """Prepare one descent.

        Args:
            start: The positions that it begins at.

        Returns:
            The function that it calls, which owns any buffers and whatever is kept between steps.
        """
        raise NotImplementedError

    def definition(self, starts: Batch) -> Definition:
        """The same for a batch in torch. This default sends each sample to `for_sample` and back.

        :meta private:
        """
        kernels = [self.for_sample(start) for start in on_host(starts)]

        def energies(positions: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            results = [kernel(*pair) for kernel, *pair in zip(kernels, on_host(positions), rngs, strict=True)]  # type: ignore[arg-type]
            values, gradients = (like(part, positions, "float64") for part in zip(*results, strict=True))
            return values + ((positions - positions.detach()) * gradients).sum((1, 2))

        return energies

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        return self.for_sample(positions)(positions, rng)


class TorchEnergy(WorkspaceEnergy):
    """Base of energies written in torch: give `definition`, and autograd finds the gradient.

    A kernel for the CPU is optional. It overrides `for_sample`, and must give what the definition gives.
    """

    def definition(self, starts: Batch) -> Definition:
        """The energy of a batch of samples that began at `starts`, a float64 tensor on the device to use."""
        raise NotImplementedError

    def for_sample(self, start: Array) -> Evaluate:
        import torch

        energies = self.definition(torch.tensor(start[None]))

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            batch = torch.tensor(positions[None], requires_grad=True)
            value = energies(batch, [rng])[0]
            return value.item(), torch.autograd.grad(value, batch)[0][0].numpy()

        return evaluate


class DescriptorBase(ShowsSettings):
    """Base of descriptors that serve any scene: give `measure` and `energy`."""

    matched: tuple[str, ...] = ()
    """The summary functions that it all but fixes, and that are therefore no evidence of a good sample."""
    gridded = False
    """Whether a stage's level and blur matter. If not, one fit serves every stage."""
    movable = True
    """Whether the window may be turned and its parts moved closer, to save time."""

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Any:
        """The statistics of one of the survey's replicates, such as `Averages` or `Draws`; or None for none.

        :meta private:
        """
        raise NotImplementedError

    def energy(self, statistics: Any, canvas: Canvas, context: Context) -> WorkspaceEnergy | None:
        """How far points on this canvas are from the statistics; None if they do not apply there.

        :meta private:
        """
        raise NotImplementedError

    def check(self, observation: PointPattern) -> None:
        """Raise InputError, before any work, if a pattern cannot be measured.

        Args:
            observation: The pattern.
        """
        self.check_scene(Survey.of(observation), Canvas.of(observation))

    def check_scene(self, survey: Survey, canvas: Canvas) -> None:
        """Raise InputError, before any work, if the survey's statistics cannot be matched on this canvas.

        :meta private:
        """

    def describe(self, observation: PointPattern | Survey) -> str | None:
        """Say what was chosen from the data.

        Args:
            observation: The pattern.

        Returns:
            A line for the user, or None.
        """
        return None

    def finest_pixel(self, survey: Survey) -> float | None:
        """In mean spacings, if the descriptor sees nothing finer than a pixel.

        :meta private:
        """
        return None

    def fit_scene(self, survey: Survey, canvas: Canvas, context: Context) -> WorkspaceEnergy | None:
        """Measure every replicate, pool the statistics, and put them on the canvas.

        :meta private:
        """
        measured = [
            each
            for replicate in survey.replicates
            if (each := self.measure(replicate, survey, context)) is not None
        ]
        return self.energy(type(measured[0]).pool(measured), canvas, context) if measured else None

    def fit(self, observation: PointPattern, context: Context) -> Any:
        """Measure a pattern, in order to redraw its window.

        Args:
            observation: The pattern.
            context: The stage's grid, the bootstrap's weights and the random stream.

        Returns:
            The energy, or None if the descriptor has nothing to say of this pattern in this context.
        """
        return self.fit_scene(Survey.of(observation, context.weights), Canvas.of(observation), context)


def for_sample(energy: Energy, start: Array) -> Evaluate:
    """Prepare one descent of any energy.

    Args:
        energy: A fitted energy.
        start: The positions that the descent begins at.

    Returns:
        The function that it calls: that of the energy's `for_sample`, or else the energy itself.
    """
    return energy.for_sample(start) if hasattr(energy, "for_sample") else energy
