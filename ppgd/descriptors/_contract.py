"""The bases of descriptors and energies.

A descriptor measures each replicate, the statistics pool, and an energy is the gap to them on a canvas.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppgd.core import Array, ShowsSettings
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
    """The stage's grids are 2^level times coarser than the descriptor's finest."""
    blur: float = 1.0
    """The deviation of a point's Gaussian, in pixels of that coarser grid."""
    side: float = 1.0
    """That of a square, or a cube, as large as the observed window: one length for every scene."""
    weights: Callable[[Array], Array] | None = None
    """Under the bootstrap, the weight of each position in the observation's averages."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    threads: int = 1
    symmetry: str = "auto"
    """Whether the observation may be turned and flipped: "none", "isotropic", or "auto" to ask the data."""
    pixel: float | None = None
    """The finest pixel of the model's main descriptor, in mean spacings, if it has pixels."""
    varies: bool = True
    """Whether samples are to vary as the process does, and not all have the same targets."""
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


class Descriptor(ShowsSettings):
    """Base of the shipped descriptors, which serve any scene: give `measure` and `energy`."""

    matched: tuple[str, ...] = ()
    """The summary functions that it all but fixes, and that are therefore no evidence of a good sample."""
    gridded = False
    """Whether a stage's level and blur matter. If not, one fit serves every stage."""
    movable = True
    """Whether the window may be turned and its parts moved closer, to save time."""

    def check(self, survey: Survey, canvas: Canvas) -> None:
        """Raise InputError, before any work, if the survey's statistics cannot be matched on this canvas.

        :meta private:
        """

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Energy | None:
        """The energy of the survey's pooled statistics on the canvas, or None if there is nothing to match.

        :meta private:
        """
        measured = [self.measure(replicate, survey, context) for replicate in survey.replicates]
        if not (measured := [each for each in measured if each is not None]):
            return None
        return self.energy(type(measured[0]).pool(measured), canvas, context)

    def refit(self, energy: Energy, survey: Survey, canvas: Canvas, context: Context) -> Energy | None:
        """The energy that `fit` gave for a survey, once that has the weights of a draw of the bootstrap.

        :meta private:
        """
        return self.fit(survey, canvas, context)

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Any:
        """The statistics of one replicate, such as `Averages` or `Draws`; or None for none.

        :meta private:
        """
        raise NotImplementedError

    def energy(self, statistics: Any, canvas: Canvas, context: Context) -> Energy | None:
        """How far points on this canvas are from the statistics; None if they do not apply there.

        :meta private:
        """
        raise NotImplementedError

    def describe(self, survey: Survey) -> str | None:
        """A line for the user on what was chosen from the data.

        :meta private:
        """
        return None

    def finest_pixel(self, survey: Survey) -> float | None:
        """The side of a pixel in mean spacings, if the descriptor sees nothing finer.

        :meta private:
        """
        return None


class Energy:
    """How far positions are from the observation. It never changes once fitted.

    Give `definition`, in torch, or `for_sample`, in NumPy: each is made from the other by default. An energy
    that has both is held to one answer by the tests.
    """

    stochastic = False
    """Whether two calls at the same positions may differ. L-BFGS needs that they do not."""
    chance = 0.0
    """The value that a true sample would get, which a stage's conditions discount."""
    from_plug_in = False
    """Whether a user wrote it, so that its gradient is checked when a descent finds no way down."""

    def definition(self, starts: Batch) -> Definition:
        """The energies of a batch of samples that began at `starts`, a float64 tensor on their device."""
        kernels = [self.for_sample(start) for start in on_host(starts)]

        def energies(positions: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            calls = zip(kernels, on_host(positions), rngs, strict=True)
            results = [kernel(points, rng) for kernel, points, rng in calls]
            values, gradients = (like(part, positions, "float64") for part in zip(*results, strict=True))
            return values + ((positions - positions.detach()) * gradients).sum((1, 2))

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        """The function that one descent from `start` calls. It owns whatever is kept between steps."""
        import torch

        energies = self.definition(torch.tensor(start[None]))

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            batch = torch.tensor(positions[None], requires_grad=True)
            value = energies(batch, [rng])[0]
            return value.item(), torch.autograd.grad(value, batch)[0][0].numpy()

        return evaluate
