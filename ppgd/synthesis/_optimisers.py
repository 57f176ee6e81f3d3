"""Optimisers move a batch of samples down an objective. They run alike on arrays and on tensors."""

import itertools
import math
import pkgutil
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ppgd.core import Count, InputError, NonNegative, Number, Positive, PositiveCount, check, checked
from ppgd.descriptors import Energy
from ppgd.geometry import Batch, library, on_host
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._sampler import Stop
from ppgd.synthesis._stage import Stage

_MOST_HALVINGS = 15
"""After this many refused steps L-BFGS has stalled, and forgets the curvature. At twice that it ends."""
_PATIENCE = 10
_VANISHED = 1e-20
"""An energy has converged at this share of its start."""
_LOCAL_RANK, _UNIFORM_DISTANCE = 6, {2: 1.35, 3: 1.1}
"""Among uniform points, the sixth neighbour is this many mean spacings away."""

Decay = Annotated[NonNegative, Field(le=0.9999)]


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


class LBFGS(Optimiser):
    """L-BFGS with Armijo backtracking.

    Each iteration tries one step. A sample whose step fails stays where it is, and tries half of it next. So
    a batch moves in lockstep, and no value is read back from a GPU inside the loop.

    Args:
        history: how many past steps shape the next; 0 is plain gradient descent.
        sufficient_decrease: the share of the promised gain that a step must deliver.
    """

    searches_lines = True

    @checked
    def __init__(
        self,
        history: Annotated[Count, Field(le=1000)] = 20,
        sufficient_decrease: Annotated[NonNegative, Field(le=0.5)] = 1e-4,
    ) -> None:
        self._history, self._sufficient = history, sufficient_decrease

    def descend(self, objective: Objective, positions: Batch) -> tuple[Batch, Sequence[Stop]]:
        xp, stage = library(positions), objective.stage
        value, gradient = objective(positions)
        objective.record()
        first = value = value[:, None, None]
        values = deque([value], _PATIENCE + 1)
        hessian = _InverseHessian(positions, min(self._history, stage.iterations))
        flat = _dot(gradient, gradient) == 0
        failures, converged = xp.zeros_like(value) + flat * 2 * _MOST_HALVINGS, flat & (value == 0)

        def first_scale() -> Batch:
            """With nothing known of the curvature, points move by `rate` spacings."""
            size = xp.sqrt(_dot(gradient, gradient) / gradient.shape[1])
            return stage.rate * objective.spacing / (size + 1e-150)

        scale = first_scale()
        for _ in range(stage.iterations):
            active = ~converged & (failures < 2 * _MOST_HALVINGS)
            if xp is np and not active.any():
                break
            lost, length, plain = (
                failures >= _MOST_HALVINGS,
                0.5 ** (failures % _MOST_HALVINGS),
                first_scale(),
            )
            step = -length * xp.where(lost, plain * gradient, hessian.times(gradient, scale))
            trial = objective.confine(positions + step, positions)
            trial_value, trial_gradient = objective(trial)
            trial_value = trial_value[:, None, None]
            accepted = active & (trial_value < value + self._sufficient * _dot(gradient, step))

            moved, change = objective.shortest(trial - positions), trial_gradient - gradient
            curvature, stiffness = _dot(moved, change), _dot(change, change) + 1e-300
            convex = curvature > 1e-10 * xp.sqrt(_dot(moved, moved) * stiffness)
            curved = accepted & convex & bool(self._history)
            hessian.update(moved, change, xp.where(curved, curvature, 0))
            grown = xp.where(accepted, 1.5 * length * xp.where(lost, plain, scale), scale)
            scale = xp.where(curved, curvature / stiffness, grown)

            positions, value = xp.where(accepted, trial, positions), xp.where(accepted, trial_value, value)
            gradient = xp.where(accepted, trial_gradient, gradient)
            failures = xp.where(accepted, 0, failures + 1)
            objective.record(accepted[:, 0, 0])
            values.append(value)
            slow = (len(values) > _PATIENCE) & accepted & (values[0] - value < stage.tolerance * value)
            converged = converged | slow | (abs(value) <= _VANISHED * abs(first))
        ends = zip(on_host(converged).ravel(), on_host(failures >= _MOST_HALVINGS).ravel(), strict=True)
        return positions, [
            "converged" if done else "stalled" if stalled else "iterations" for done, stalled in ends
        ]


class _InverseHessian:
    """L-BFGS's estimate in the compact form of Byrd, Nocedal and Schnabel: a few matrix products a step.

    The rows of S are the last steps, and those of Y the gradient's changes. R is the upper triangle of S·Yᵀ,
    oldest step first. The newest step takes the row of the oldest.
    """

    def __init__(self, positions: Batch, history: int) -> None:
        samples, rows, size = len(positions), max(history, 1), math.prod(positions.shape[1:])
        self._s, self._y, self._inverse_r, self._curvatures = (
            library(positions).zeros((samples, rows, columns), dtype=positions.dtype, device=positions.device)
            for columns in (size, size, rows, 1)
        )
        self._rows = itertools.cycle(range(rows))

    def update(self, step: Batch, change: Batch, curvature: Batch) -> None:
        """Learn from a step and the gradient's change along it. A curvature of 0 teaches nothing."""
        row, known = next(self._rows), curvature > 0
        reciprocal = known / library(step).where(known, curvature, 1)
        self._s[:, row], self._y[:, row] = step.reshape(len(step), -1), change.reshape(len(step), -1)
        self._inverse_r[:, row] = self._inverse_r[:, :, row] = 0
        column = -reciprocal * (self._inverse_r @ (self._s @ self._y[:, row, :, None]))
        self._inverse_r[:, :, row] = column[..., 0]
        self._inverse_r[:, row, row], self._curvatures[:, row] = reciprocal[:, 0, 0], curvature[:, 0]

    def times(self, gradient: Batch, scale: Batch) -> Batch:
        """The product with a gradient. `scale` stands for the estimate along directions not yet met."""
        s, y, vector = self._s, self._y, gradient.reshape(len(gradient), -1, 1)
        alphas = self._inverse_r @ (s @ vector)
        unmet = scale * (vector - y.mT @ alphas)
        met = s.mT @ (self._inverse_r.mT @ (self._curvatures * alphas - y @ unmet))
        return (unmet + met).reshape(gradient.shape)


def _dot(a: Batch, b: Batch) -> Batch:
    return a.reshape(len(a), 1, -1) @ b.reshape(len(b), -1, 1)


class Adam(Optimiser):
    """Adam for particles: one second moment a point, a step that follows the local spacing, and noise.

    Each term's gradient is scaled to a unit root mean square, so weights are shares of the step. The step
    begins at the stage's rate, and decays as a cosine.

    Args:
        first_decay: the share of the mean gradient that each step keeps.
        second_decay: the same for its mean square.
        least_step: the local spacing counts as at least this share of the mean,
        most_step: and at most this.
        refresh: it is measured every so many steps.
    """

    @checked
    def __init__(
        self,
        first_decay: Decay = 0.75,
        second_decay: Decay = 0.99,
        least_step: Positive = 0.1,
        most_step: float = 2.0,
        refresh: PositiveCount = 40,
    ) -> None:
        self._first, self._second, self._least, self._refresh = first_decay, second_decay, least_step, refresh
        self._most = check("most_step", most_step, Annotated[Number, Field(ge=least_step)])

    def descend(self, objective: Objective, positions: Batch) -> tuple[Batch, Sequence[Stop]]:
        xp, stage, mean, square = library(positions), objective.stage, 0.0, 0.0
        gradient = objective.balanced_gradient(positions)
        objective.record()
        for t in range(stage.iterations):
            if t % self._refresh == 0:
                local = (
                    objective.neighbour_distance(positions, _LOCAL_RANK)
                    / _UNIFORM_DISTANCE[positions.shape[2]]
                )
                local = objective.spacing * local.clip(self._least, self._most)[..., None]
            mean = self._first * mean + (1 - self._first) * gradient
            square = self._second * square + (1 - self._second) * xp.einsum("sij,sij->si", gradient, gradient)
            size = (xp.sqrt(square / (1 - self._second ** (t + 1))) + 1e-8) * (1 - self._first ** (t + 1))
            step = -mean / size[..., None]
            if stage.noise:
                step = step + stage.noise * objective.noise(positions)
            rate = stage.rate * (1 + math.cos(math.pi * t / stage.iterations)) / 2
            positions = objective.confine(positions + rate * local * step, positions)
            gradient = objective.balanced_gradient(positions)
            objective.record()
        return positions, ["iterations"] * len(positions)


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


_NAMED = {"auto": None, "lbfgs": LBFGS(), "gradient": LBFGS(history=0), "adam": Adam()}


def as_optimiser(setting: Any, key: str) -> Optimiser | None:
    """The optimiser that a setting names, or None for `auto`."""
    if isinstance(setting, Optimiser):
        return setting
    if isinstance(setting, str) and setting in _NAMED:
        return _NAMED[setting]
    if callable(setting) or (isinstance(setting, str) and "." in setting):
        return TorchOptimiser(setting)
    raise InputError(
        f"{key} must be one of {', '.join(_NAMED)}, a class such as torch.optim.RMSprop, or a "
        f"ppgd.synthesis.Optimiser; not {setting!r}."
    )


def optimiser_for(stage: Stage, energies: Mapping[str, Energy]) -> Optimiser:
    """The stage's own optimiser. By default it is L-BFGS, or Adam if a term is stochastic."""
    stochastic = [term for term in stage.terms if term in energies and energies[term].stochastic]
    optimiser = as_optimiser(stage.optimiser, "optimiser") or (Adam() if stochastic else LBFGS())
    if stochastic and optimiser.searches_lines:
        raise InputError(
            f"The optimiser of stage {stage.name!r} needs a deterministic energy, but the term "
            f"{stochastic[0]!r} is stochastic. Set its optimiser to adam or auto."
        )
    return optimiser
