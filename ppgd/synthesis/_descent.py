"""Taking samples through one stage: one by one on the CPU kernels, or together on a torch device."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppgd.core import Array, PointPattern, stream
from ppgd.descriptors import Energy
from ppgd.geometry import Border
from ppgd.synthesis._adam import descend_adam
from ppgd.synthesis._lbfgs import descend_lbfgs
from ppgd.synthesis._model import Progress
from ppgd.synthesis._sample import Loss, StageResult
from ppgd.synthesis._stage import Objective, Stage


@dataclass
class Draft:
    """A sample on its way."""

    index: int
    start: Array
    positions: Array
    stages: list[StageResult] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)


class Descent:
    def __init__(self, observation: PointPattern, seed: int, device: str | None, threads: int = 1) -> None:
        self._threads = threads
        self.border = Border(observation.window, observation.spacing, reach=3 * observation.spacing)
        self._spacing, self._seed, self._device = observation.spacing, seed, device

    def run(
        self, drafts: list[Draft], stage: Stage, energies: Mapping[str, Energy], progress: Progress
    ) -> None:
        if self._device is not None and self._can_batch(stage, energies):
            self._run_together(drafts, stage, energies, progress, self._device)
        else:
            for draft in drafts:
                self._run_one(draft, stage, energies, progress)

    def _run_one(
        self, draft: Draft, stage: Stage, energies: Mapping[str, Energy], progress: Progress
    ) -> None:
        began, rng = time.perf_counter(), stream(self._seed, f"stage {stage.name}", draft.index)
        if stage.is_skipped(energies, draft.positions, rng):
            draft.stages.append(StageResult(stage.name, "skipped", 0, 0.0, 0.0, time.perf_counter() - began))
            progress(stage.iterations)
            return
        terms = {term: energies[term] for term in stage.terms if term in energies}
        objective = Objective(stage, terms, draft.start, rng, self._threads)
        arguments = objective, draft.positions, stage, self.border, self._spacing, progress
        if stage.optimiser == "adam" or any(energy.stochastic for energy in terms.values()):
            draft.positions, stop = descend_adam(*arguments, rng)
        else:
            draft.positions, stop = descend_lbfgs(*arguments)
        totals, seconds = objective.totals, time.perf_counter() - began
        progress(stage.iterations + 1 - len(totals))
        draft.stages.append(StageResult(stage.name, stop, len(totals) - 1, totals[0], totals[-1], seconds))
        draft.losses += objective.losses

    def _can_batch(self, stage: Stage, energies: Mapping[str, Energy]) -> bool:
        return (
            self.border.window.is_box
            and stage.optimiser != "adam"
            and not stage.conditions
            and all(hasattr(energy, "on_device") for energy in energies.values())
        )

    def _run_together(
        self, drafts: list[Draft], stage: Stage, energies: Mapping[str, Any], progress: Progress, device: str
    ) -> None:
        from ppgd.synthesis._batched import descend_batch

        began, window = time.perf_counter(), self.border.window
        terms = {term: energy.on_device(device) for term, energy in energies.items()}
        starts = np.stack([draft.positions for draft in drafts])
        ends, losses = descend_batch(terms, starts, stage, window, self._spacing, progress, device)
        seconds = (time.perf_counter() - began) / len(drafts)
        for draft, end, values in zip(drafts, ends, losses, strict=True):
            first, last = (values[[0, -1]] @ [stage.weights[term] for term in terms]).tolist()
            draft.positions = self.border.reflect(end, end)
            draft.stages.append(StageResult(stage.name, "iterations", stage.iterations, first, last, seconds))
            for iteration, row in enumerate(values.tolist()):
                draft.losses += [Loss(stage.name, iteration, *item) for item in zip(terms, row, strict=True)]
