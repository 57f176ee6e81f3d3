from collections.abc import Sequence

from ppgd.geometry import Batch
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._sampler import Stop


class Optimiser:
    """Base of optimisers: give `descend`. The config group is `schedule/optimiser`."""

    searches_lines = False
    """Whether it compares energies along a step, which a stochastic term would upset."""

    def descend(self, objective: Objective, positions: Batch) -> tuple[Batch, Sequence[Stop]]:
        """Take up to `objective.stage.iterations` steps, calling `objective.record()` first and after each.

        Args:
            objective: the energy, its gradient, and the border.
            positions: `samples × n × dimension`, as a NumPy array or, on a torch device, a tensor.

        Returns:
            The last positions, and why each sample stopped: "iterations", "converged" or "stalled".
        """
        raise NotImplementedError
