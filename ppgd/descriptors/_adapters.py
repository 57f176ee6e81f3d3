"""Descriptors that inherit from nothing, made to look like `DescriptorBase`. Only this probes plug-ins."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Window
from ppgd.descriptors._contract import (
    Context,
    Definition,
    DescriptorBase,
    Evaluate,
    TorchEnergy,
    WorkspaceEnergy,
    for_sample,
)
from ppgd.descriptors._statistics import Averages
from ppgd.geometry import Batch, Canvas, Replicate, Survey, like


def as_descriptor(descriptor: Any, name: str = "descriptor") -> DescriptorBase:
    """Any of the three kinds of descriptor, with the interface of `DescriptorBase`.

    Args:
        descriptor: a `DescriptorBase`; an object with `statistics(positions, window)` in torch; or one
            with `fit(observation, context)`.
        name: the term's, for messages.

    Returns:
        The descriptor itself, or an adapter.
    """
    if isinstance(descriptor, DescriptorBase) and type(descriptor).fit is DescriptorBase.fit:
        return descriptor
    if callable(getattr(descriptor, "fit", None)):
        return _OwnGradient(descriptor)
    if callable(getattr(descriptor, "statistics", None)):
        return _OneMethod(descriptor)
    raise InputError(
        f"The term {name!r} ({type(descriptor).__name__}) is not a descriptor: it needs a method "
        "statistics(positions, window) in torch, or a method fit(observation, context) that returns an "
        "energy."
    )


class _Adapter(DescriptorBase):
    movable = False  # A plug-in may depend on where the points are.

    def __init__(self, plug_in: Any) -> None:
        self._plug_in, self._name = plug_in, type(plug_in).__name__
        self.matched = tuple(getattr(plug_in, "matched", ()))

    def check(self, observation: PointPattern) -> None:
        if hasattr(self._plug_in, "check"):
            self._plug_in.check(observation)

    def describe(self, observation: PointPattern | Survey) -> str | None:
        pattern = observation.replicates[0].pattern if isinstance(observation, Survey) else observation
        return self._plug_in.describe(pattern) if hasattr(self._plug_in, "describe") else None


class _OwnGradient(_Adapter):
    def __init__(self, plug_in: Any) -> None:
        super().__init__(plug_in)
        self.gridded = getattr(plug_in, "gridded", True)

    def check_scene(self, survey: Survey, canvas: Canvas) -> None:
        if canvas.dimension not in getattr(self._plug_in, "dimensions", (2,)):
            raise InputError(
                f"The descriptor {self._name} is taken to be planar, and this pattern is in space. "
                "If it takes n × 3 positions, give it the attribute `dimensions = (2, 3)`."
            )
        [replicate, *others] = survey.replicates
        same = (canvas.window, canvas.spacing) == (replicate.pattern.window, replicate.canvas.spacing)
        if (
            others
            or not same
            or any(each is not None for each in (canvas.without, canvas.trend, canvas.anchors))
        ):
            raise InputError(
                f"The descriptor {self._name} has fit(observation, context), which can only redraw the "
                "window of one observation. For other scenes and pooled patterns, give it "
                "statistics(positions, window) instead."
            )

    def finest_pixel(self, survey: Survey) -> float | None:
        return self._plug_in.finest_pixel(survey) if isinstance(self._plug_in, DescriptorBase) else None

    def fit_scene(self, survey: Survey, canvas: Canvas, context: Context) -> WorkspaceEnergy | None:
        [(observation, _, weights)] = survey.replicates
        energy = self._plug_in.fit(observation, replace(context, weights=weights))
        if energy is None:
            return None
        if not callable(energy) or not isinstance(getattr(energy, "stochastic", None), bool):
            raise InputError(
                f"{self._name}.fit must return an energy: a callable (positions, rng) -> (value, gradient) "
                f"with the attribute `stochastic`, True or False. It returned {energy!r}."
            )
        rng = np.random.default_rng(0)
        positions = observation.window.uniform(observation.n, rng)
        result = energy(positions, rng)
        if not isinstance(result, tuple) or len(result) != 2 or np.ndim(result[0]) != 0:
            raise InputError(f"The energy of {self._name} must return a pair: a number, and its gradient.")
        if not isinstance(result[1], np.ndarray) or result[1].shape != positions.shape:
            raise InputError(
                f"The gradient of {self._name}'s energy must be a NumPy array shaped like the positions, "
                f"{positions.shape}, not a {type(result[1]).__name__} of shape {np.shape(result[1])}."
            )
        return _Foreign(energy)


class _Foreign(WorkspaceEnergy):
    def __init__(self, energy: Any) -> None:
        self._energy, self.stochastic, self.chance = energy, energy.stochastic, getattr(energy, "chance", 0.0)

    def for_sample(self, start: Array) -> Evaluate:
        return for_sample(self._energy, start)

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        return self._energy(positions, rng)


class _OneMethod(_Adapter):
    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages:
        import torch

        pattern = replicate.pattern
        values = self._plug_in.statistics(torch.tensor(pattern.positions, requires_grad=True), pattern.window)
        if not (isinstance(values, torch.Tensor) and values.requires_grad):
            raise InputError(
                f"{self._name}.statistics must return a torch tensor, computed from the positions by "
                f"operations that have a gradient. It returned a {type(values).__name__} without one."
            )
        if not values.isfinite().all():
            raise InputError(f"{self._name}.statistics is not finite on the observation.")
        weight = float(replicate.weight_at(pattern.positions).sum())
        return Averages({"target": values.detach().numpy()}, weight, {"spacing": survey.spacing})

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> TorchEnergy:
        scale = canvas.spacing / statistics.choices["spacing"]
        return _Gap(self._plug_in, np.asarray(statistics.values["target"]), canvas.window, scale)


class _Gap(TorchEnergy):
    """The squared gap to the observation's statistics, over their squared norm."""

    def __init__(self, plug_in: Any, target: Array, window: Window, scale: float) -> None:
        self._plug_in, self._target, self._scale = plug_in, target, scale
        self._norm = float(np.sum(np.abs(target) ** 2)) or 1.0
        # Under a scene's count, the plug-in sees the sample at the observation's scale.
        self._window = window.scaled(1 / scale) if scale != 1 else window

    def definition(self, starts: Batch) -> Definition:
        import torch

        target = like(self._target, starts)

        def energies(positions: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            values = torch.stack(
                [self._plug_in.statistics(each / self._scale, self._window) for each in positions]
            )
            if values.shape[1:] != target.shape:
                raise InputError(
                    f"{type(self._plug_in).__name__}.statistics has the shape {tuple(target.shape)} on the "
                    f"observation and {tuple(values.shape[1:])} on a sample. It must not depend on the count "
                    "or the window."
                )
            return (values - target).abs().square().reshape(len(values), -1).sum(1) / self._norm

        return energies
