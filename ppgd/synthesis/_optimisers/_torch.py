"""Any of torch's optimisers, driving a stage."""

import math
import pkgutil
from collections.abc import Callable, Sequence
from typing import Any

from ppgd.core import InputError
from ppgd.geometry import Batch, on_host
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._optimisers._contract import Optimiser
from ppgd.synthesis._sampler import Stop


class TorchOptimiser(Optimiser):
    """Drives a stage with a `torch.optim` class, one instance for each sample.

    Its parameters are the points' moves in mean spacings, and its loss is the stage's energy, scaled so that
    the first gradient has a unit root mean square. So the stage's rate, which is the learning rate unless
    `lr` is given, means about the same for every class.

    Args:
        optimiser: the class, or its name, such as "torch.optim.RMSprop".
        decay: whether the learning rate falls as a cosine.
        **settings: further arguments of the class.
    """

    def __init__(self, optimiser: str | Callable[..., Any], decay: bool = True, **settings: Any) -> None:
        import torch

        try:
            self._make = pkgutil.resolve_name(optimiser) if isinstance(optimiser, str) else optimiser
            self._make([torch.zeros(2, 2, requires_grad=True)], **settings).param_groups  # noqa: B018
        except (ImportError, AttributeError, TypeError, ValueError) as error:
            raise InputError(
                f"The optimiser {optimiser} cannot be built as a torch.optim class: {error}."
            ) from None
        self._decay, self._settings = decay, settings

    def descend(self, objective: Objective, positions: Batch) -> tuple[Batch, Sequence[Stop]]:
        import torch

        stage, spacing, samples = objective.stage, objective.spacing, len(positions)
        tensor: Callable[[Batch], torch.Tensor] = torch.as_tensor
        moves = [torch.zeros_like(each, requires_grad=True) for each in tensor(positions)]
        optimisers = [self._make([each], **{"lr": stage.rate} | self._settings) for each in moves]
        start, (value, gradient) = positions, objective(positions)
        objective.record()
        scale = 1 / (spacing * tensor(gradient).square().sum(2).mean(1).sqrt() + 1e-150)

        def proposed() -> Batch:
            total = torch.stack(moves).detach()
            return objective.confine(
                start + spacing * (total if isinstance(start, torch.Tensor) else on_host(total)), positions
            )

        def closure(sample: int) -> torch.Tensor:
            """The first call of a step is at the positions just evaluated. Only line searches call again."""
            nonlocal value, gradient
            if sample in called:
                value, gradient = objective(proposed())
            called.add(sample)
            moves[sample].grad = tensor(gradient[sample]) * (spacing * scale[sample])
            return tensor(value)[sample] * scale[sample]

        rate = optimisers[0].param_groups[0]["lr"]
        for t in range(stage.iterations):
            called: set[int] = set()
            for sample, optimiser in enumerate(optimisers):
                optimiser.param_groups[0]["lr"] = (
                    rate * (1 + math.cos(math.pi * t / stage.iterations * self._decay)) / 2
                )
                optimiser.step(lambda sample=sample: closure(sample))
            positions = proposed()
            with torch.no_grad():
                for each, kept in zip(moves, tensor(objective.shortest(positions - start)), strict=True):
                    each.copy_(kept / spacing)
            value, gradient = objective(positions)
            objective.record()
        return positions, ["iterations"] * samples
