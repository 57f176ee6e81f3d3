"""Users' descriptors, which inherit from nothing, as a `Descriptor`. Only this module probes them."""

import inspect
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, Window
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._statistics import Averages
from ppgd.geometry import Batch, Canvas, Replicate, Survey, like


def as_descriptor(descriptor: Any, term: str) -> Descriptor:
    """A shipped descriptor as it is, or a plug-in with `statistics` or `fit` in an adapter."""
    if isinstance(descriptor, Descriptor):
        return descriptor
    if callable(getattr(descriptor, "fit", None)):
        return _WithGradient(descriptor)
    if callable(getattr(descriptor, "statistics", None)):
        return _WithStatistics(descriptor)
    raise InputError(
        f"The term {term!r} ({type(descriptor).__name__}) is not a descriptor: it needs a method "
        "statistics(positions, window) in torch, or a method fit(observation, context) that returns an "
        "energy."
    )


class _PlugIn(Descriptor):
    movable = False  # A plug-in may depend on where the points are.

    def __init__(self, plug_in: Any) -> None:
        self.plug_in, self.name = plug_in, type(plug_in).__name__
        self.matched = tuple(getattr(plug_in, "matched", ()))

    def check(self, survey: Survey, canvas: Canvas) -> None:
        if hasattr(self.plug_in, "check"):
            for replicate in survey.replicates:
                self.plug_in.check(replicate.pattern)

    def describe(self, survey: Survey) -> str | None:
        if not hasattr(self.plug_in, "describe"):
            return None
        return self.plug_in.describe(survey.replicates[0].pattern)


class _WithStatistics(_PlugIn):
    """A plug-in that has `statistics(positions, window)` in torch, or takes the context too."""

    def __init__(self, plug_in: Any) -> None:
        super().__init__(plug_in)
        signature = inspect.signature(plug_in.statistics)
        self._takes_context = _takes_context(signature)
        self.gridded = self._takes_context and getattr(plug_in, "gridded", True)
        try:
            signature.bind(*["positions", "window", "context"][: 3 if self._takes_context else 2])
        except TypeError:
            raise InputError(
                f"{self.name} needs a method statistics(positions, window) or statistics(positions, window, "
                f"context), but has statistics{signature}."
            ) from None

    def statistics(self, positions: Batch, window: Window, context: Context) -> Batch:
        if not self._takes_context:
            return self.plug_in.statistics(positions, window)
        # Random choices, such as directions, must be the same for the observation and at every step.
        return self.plug_in.statistics(positions, window, replace(context, rng=deepcopy(context.rng)))

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages | None:
        import torch

        pattern = replicate.pattern
        positions = torch.tensor(pattern.positions, requires_grad=True)
        values = self.statistics(positions, pattern.window, replace(context, weights=replicate.weights))
        if values is None and self._takes_context:
            return None
        if not (isinstance(values, torch.Tensor) and values.requires_grad):
            raise InputError(
                f"{self.name}.statistics must return a torch tensor, computed from the positions by "
                f"operations that have a gradient. It returned a {type(values).__name__} without one."
            )
        if not values.isfinite().all():
            raise InputError(f"{self.name}.statistics is not finite on the observation.")
        weight = float(replicate.weight_at(pattern.positions).sum())
        return Averages({"target": values.detach().numpy()}, weight, {"spacing": survey.spacing})

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> Energy:
        scale = canvas.spacing / statistics.choices["spacing"]
        return _SquaredGap(self, np.asarray(statistics.values["target"]), canvas.window, scale, context)


def _takes_context(signature: inspect.Signature) -> bool:
    """Whether there is a third argument. One with a default is the plug-in's own, unless so named."""
    third = list(signature.parameters.values())[2:3]
    return any(
        each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        and (each.default is each.empty or each.name == "context")
        for each in third
    )


class _SquaredGap(Energy):
    """The squared gap to the observation's statistics, over their squared norm."""

    from_plug_in = True

    def __init__(
        self, descriptor: _WithStatistics, target: Array, window: Window, scale: float, context: Context
    ) -> None:
        self._descriptor, self._target, self._scale, self._context = descriptor, target, scale, context
        self._norm = float(np.sum(np.abs(target) ** 2)) or 1.0
        # Under a scene's count, the plug-in sees the sample at the observation's scale.
        self._window = window.scaled(1 / scale) if scale != 1 else window

    def definition(self, starts: Batch) -> Definition:
        import torch

        descriptor, target = self._descriptor, like(self._target, starts)

        def energies(positions: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            values = torch.stack(
                [descriptor.statistics(each / self._scale, self._window, self._context) for each in positions]
            )
            if values.shape[1:] != target.shape:
                raise InputError(
                    f"{descriptor.name}.statistics has the shape {tuple(target.shape)} on the observation "
                    f"and {tuple(values.shape[1:])} on a sample. It must not depend on the count or the "
                    "window."
                )
            return (values - target).abs().square().reshape(len(values), -1).sum(1) / self._norm

        return energies


class _WithGradient(_PlugIn):
    """A plug-in whose `fit(observation, context)` returns an energy that gives its own gradient."""

    def __init__(self, plug_in: Any) -> None:
        super().__init__(plug_in)
        self.gridded = getattr(plug_in, "gridded", True)

    def check(self, survey: Survey, canvas: Canvas) -> None:
        if canvas.dimension not in getattr(self.plug_in, "dimensions", (2,)):
            raise InputError(
                f"The descriptor {self.name} is taken to be planar, and this pattern is in space. "
                "If it takes n × 3 positions, give it the attribute `dimensions = (2, 3)`."
            )
        first, *others = survey.replicates
        same = (canvas.window, canvas.spacing) == (first.pattern.window, first.canvas.spacing)
        bare = canvas.without is None and canvas.trend is None and canvas.anchors is None
        if others or not same or not bare:
            raise InputError(
                f"The descriptor {self.name} has fit(observation, context), which can only redraw the "
                "window of one observation. For other scenes and pooled patterns, give it "
                "statistics(positions, window) instead."
            )
        super().check(survey, canvas)

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Energy | None:
        [replicate] = survey.replicates
        observation = replicate.pattern
        energy = self.plug_in.fit(observation, replace(context, weights=replicate.weights))
        if energy is None:
            return None
        if not callable(energy) or not isinstance(getattr(energy, "stochastic", None), bool):
            raise InputError(
                f"{self.name}.fit must return an energy: a callable (positions, rng) -> (value, gradient) "
                f"with the attribute `stochastic`, True or False. It returned {energy!r}."
            )
        rng = np.random.default_rng(0)
        positions = observation.window.uniform(observation.n, rng)
        result = energy(positions, rng)
        if not isinstance(result, tuple) or len(result) != 2 or np.ndim(result[0]) != 0:
            raise InputError(f"The energy of {self.name} must return a pair: a number, and its gradient.")
        if not isinstance(result[1], np.ndarray) or result[1].shape != positions.shape:
            raise InputError(
                f"The gradient of {self.name}'s energy must be a NumPy array shaped like the positions, "
                f"{positions.shape}, not a {type(result[1]).__name__} of shape {np.shape(result[1])}."
            )
        return _PlugInEnergy(energy)


class _PlugInEnergy(Energy):
    from_plug_in = True

    def __init__(self, energy: Any) -> None:
        self._energy, self.stochastic, self.chance = energy, energy.stochastic, getattr(energy, "chance", 0.0)

    def for_sample(self, start: Array) -> Evaluate:
        return self._energy.for_sample(start) if hasattr(self._energy, "for_sample") else self._energy
