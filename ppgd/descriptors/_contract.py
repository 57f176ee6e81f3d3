"""What a descriptor and its energy must offer. Plug-ins need not inherit from these."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ppgd.core import Array, PointPattern

Evaluate = Callable[[Array, np.random.Generator], tuple[float, Array]]


@dataclass(frozen=True)
class Context:
    """The circumstances of one fit. A descriptor takes from it what applies."""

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

    def weight_at(self, positions: Array) -> Array:
        return np.ones(len(positions)) if self.weights is None else self.weights(positions)


class Energy(Protocol):
    """How far positions are from the observation. It never changes once fitted.

    It may also have `for_sample(start)`, which gives the function that one descent, begun at those
    positions, calls in its place. That function owns the buffers and whatever is kept between steps.
    And it may have `chance`, the value that a true sample would get, which a stage's conditions discount.
    """

    stochastic: bool
    """Whether two calls at the same positions may differ. L-BFGS needs that they do not."""

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        """The value, and its gradient in the `n × 2` positions, which are in the observation's units."""
        ...


class Descriptor(Protocol):
    """A family of statistics.

    It may also have `check(observation)`, which raises InputError before any work; `describe(observation)`,
    a line for the user; `matched`, the names of the summary functions that it all but fixes; and
    `gridded = False` if level and blur mean nothing to it, so that one fit serves every stage.
    """

    def fit(self, observation: PointPattern, context: Context) -> Energy | None:
        """The energy, or None if the descriptor has nothing to say of this pattern in this context."""
        ...


class WorkspaceEnergy:
    """Base of the energies that keep buffers or lists during a descent."""

    stochastic = False

    def for_sample(self, start: Array) -> Evaluate:
        raise NotImplementedError

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        return self.for_sample(positions)(positions, rng)


def for_sample(energy: Energy, start: Array) -> Evaluate:
    return energy.for_sample(start) if hasattr(energy, "for_sample") else energy
