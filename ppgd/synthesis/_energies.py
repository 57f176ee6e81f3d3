"""Fitting each stage's terms to the observation, and holding plug-ins to their contract."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ppgd.core import InputError, PointPattern, stream
from ppgd.descriptors import Context, Descriptor, Energy
from ppgd.synthesis._stage import Stage

Energies = dict[str, dict[str, Energy]]
"""By stage, then by term. A stage none of whose terms applies is left out."""


def fit_energies(
    observation: PointPattern,
    descriptors: Mapping[str, Descriptor],
    stages: Sequence[Stage],
    seed: int,
    context: Context,
) -> Energies:
    fitted: dict[tuple[Any, ...], Energy | None] = {}
    energies: Energies = {}
    for stage in stages:
        energies[stage.name] = {}
        for term in dict.fromkeys([*stage.terms, *stage.conditions]):
            if term not in descriptors:
                continue
            descriptor = descriptors[term]
            key = (term, stage.level, stage.blur) if getattr(descriptor, "gridded", True) else (term,)
            if key not in fitted:
                here = replace(context, level=stage.level, blur=stage.blur, rng=stream(seed, f"fit {term}"))
                fitted[key] = descriptor.fit(observation, here)
                if not is_built_in(descriptor):
                    _check_energy(type(descriptor).__name__, fitted[key], observation)
            if (energy := fitted[key]) is not None:
                energies[stage.name][term] = energy
        stochastic = [
            term for term in stage.terms if getattr(energies[stage.name].get(term), "stochastic", 0)
        ]
        if stochastic and stage.optimiser in ("lbfgs", "gradient"):
            raise InputError(
                f"Stage {stage.name!r} uses {stage.optimiser}, which needs a deterministic energy, "
                f"but the term {stochastic[0]!r} is stochastic. Set its optimiser to adam or auto."
            )
    in_use = {
        stage.name: energies[stage.name] for stage in stages if energies[stage.name].keys() & stage.terms
    }
    if stages and not in_use:
        raise InputError(
            "The schedule's terms have nothing to match in this pattern: its window may be too small for "
            "their scales, or have no border. Choose another descriptor, or finer stages."
        )
    return in_use


def is_built_in(descriptor: Descriptor) -> bool:
    return type(descriptor).__module__.startswith("ppgd.")


def _check_energy(name: str, energy: Any, observation: PointPattern) -> None:
    if energy is None:
        return
    if not callable(energy) or not isinstance(getattr(energy, "stochastic", None), bool):
        raise InputError(
            f"{name}.fit must return an energy: a callable (positions, rng) -> (value, gradient) "
            f"with the attribute `stochastic`, True or False. It returned {energy!r}."
        )
    rng = np.random.default_rng(0)
    positions = observation.window.uniform(observation.n, rng)
    result = energy(positions, rng)
    if not isinstance(result, tuple) or len(result) != 2 or np.ndim(result[0]) != 0:
        raise InputError(f"The energy of {name} must return a pair: a number, and its gradient.")
    if not isinstance(result[1], np.ndarray) or result[1].shape != positions.shape:
        raise InputError(
            f"The gradient of {name}'s energy must be a NumPy array shaped like the positions, "
            f"{positions.shape}, not a {type(result[1]).__name__} of shape {np.shape(result[1])}."
        )
