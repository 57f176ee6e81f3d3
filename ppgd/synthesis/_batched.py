"""L-BFGS for a batch of samples on a torch device.

No value is read back inside the loop. Each iteration tries one step for every sample: a sample whose
step fails Armijo's test stays where it is, and tries half of it next.
"""

from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import Tensor

from ppgd.core import Array, RunError, Window
from ppgd.synthesis._lbfgs import HISTORY, SUFFICIENT_DECREASE
from ppgd.synthesis._model import Progress
from ppgd.synthesis._stage import Stage


def descend_batch(
    energies: Mapping[str, Callable[[Tensor], Tensor]],
    starts: Array,
    stage: Stage,
    window: Window,
    spacing: float,
    progress: Progress,
    device: str,
) -> tuple[Array, Array]:
    """The `samples × n × 2` final positions, and the losses as `samples × iterates × terms`."""
    weights = torch.tensor([stage.weights[term] for term in energies], dtype=torch.float64, device=device)
    origin, extent = torch.tensor(window.origin, device=device), torch.tensor(window.extent, device=device)

    def evaluate(flat: Tensor) -> tuple[Tensor, Tensor]:
        flat = flat.detach().requires_grad_()
        terms = torch.stack([energy(flat.view(starts.shape)) for energy in energies.values()], dim=1).double()
        return terms.detach(), torch.autograd.grad((terms @ weights).sum(), flat)[0]

    def confine(flat: Tensor) -> Tensor:
        if window.periodic:
            return flat
        inset = (flat.view(starts.shape) - origin).remainder(2 * extent)
        return (origin + extent - (inset - extent).abs()).flatten(1)

    positions = torch.tensor(starts, device=device).flatten(1)
    terms, gradient = evaluate(positions)
    scale = (
        stage.rate * spacing * starts.shape[1] ** 0.5 / gradient.norm(dim=1, keepdim=True).clamp_min(1e-300)
    )
    length, finite, losses = torch.ones_like(scale), terms.isfinite().all(), [terms]
    memory: list[tuple[Tensor, Tensor, Tensor]] = []
    for _ in range(stage.iterations):
        step = length * _direction(gradient, memory, scale)
        trial = confine(positions + step)
        trial_terms, trial_gradient = evaluate(trial)
        finite = finite & trial_terms.isfinite().all() & trial_gradient.isfinite().all()
        accepted = ((trial_terms - terms) @ weights)[:, None] <= SUFFICIENT_DECREASE * _dot(gradient, step)
        moved, change = trial - positions, trial_gradient - gradient
        curvature = _dot(moved, change)
        curved = accepted & (curvature > 0) & (stage.optimiser != "gradient")
        memory = [*memory[1 - HISTORY :], (moved, change, torch.where(curved, 1 / curvature, 0))]
        grown = torch.where(accepted, 1.5 * length * scale, scale)
        scale = torch.where(curved, curvature / _dot(change, change), grown)
        length = torch.where(accepted, 1, length / 2)
        positions = torch.where(accepted, trial, positions)
        terms = torch.where(accepted, trial_terms, terms)
        gradient = torch.where(accepted, trial_gradient, gradient)
        losses.append(terms)
        progress(len(starts))
    if not finite:
        raise RunError(f"The energy or its gradient is not finite in stage {stage.name!r}.")
    return np.asarray(positions.cpu()).reshape(starts.shape), np.asarray(torch.stack(losses, dim=1).cpu())


def _dot(a: Tensor, b: Tensor) -> Tensor:
    return (a * b).sum(dim=1, keepdim=True)


def _direction(gradient: Tensor, memory: list[tuple[Tensor, Tensor, Tensor]], scale: Tensor) -> Tensor:
    direction, shares = -gradient, []
    for moved, change, inverse_curvature in reversed(memory):
        shares.append(inverse_curvature * _dot(moved, direction))
        direction = direction - shares[-1] * change
    direction = scale * direction
    for (moved, change, inverse_curvature), share in zip(memory, reversed(shares), strict=True):
        direction = direction + (share - inverse_curvature * _dot(change, direction)) * moved
    return direction
