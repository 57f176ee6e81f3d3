"""Taking samples through one stage, and saying truly how it ended."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ppgd.core import Array, stream
from ppgd.descriptors import WorkspaceEnergy
from ppgd.geometry import Batch, Canvas, on_host
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._optimisers import optimiser_for
from ppgd.synthesis._sample import Loss, StageResult
from ppgd.synthesis._sampler import Progress
from ppgd.synthesis._stage import Stage

Energies = Mapping[str, WorkspaceEnergy]

_PROBE = 1e-3
"""The step along which a gradient is checked, in mean spacings."""


@dataclass
class Draft:
    """A sample on its way."""

    index: int
    start: Array
    positions: Array
    stages: list[StageResult] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Descent:
    """`device` is torch's, or None for the CPU kernels."""

    canvas: Canvas
    seed: int
    device: str | None
    threads: int = 1

    def run(self, drafts: Sequence[Draft], stage: Stage, energies: Energies, progress: Progress) -> None:
        began, skipped = time.perf_counter(), self._skipped(drafts, stage, energies)
        for draft in np.compress(skipped, drafts):  # type: ignore[arg-type]
            draft.stages.append(
                StageResult(stage.name, "skipped", 0, 0.0, 0.0, (time.perf_counter() - began) / len(drafts))
            )
            progress(stage.iterations)
        if not (drafts := [draft for draft, skip in zip(drafts, skipped, strict=True) if not skip]):
            return
        terms = {term: energies[term] for term in stage.terms if term in energies}
        objective = self._objective(drafts, stage, terms, "stage", progress)
        ends, stops = optimiser_for(stage, terms).descend(
            objective, self._batch([draft.positions for draft in drafts])
        )
        seconds = (time.perf_counter() - began) / len(drafts)
        for draft, end, stop, values in zip(drafts, on_host(ends), stops, objective.losses(), strict=True):
            first, last = (values[[0, -1]] @ [stage.weights[term] for term in terms]).tolist()
            if (stop == "stalled" or last >= first > 0) and (wrong := self._uphill(draft, terms)):
                stop = "wrong_gradient"
                draft.notes.append(
                    f"The gradient of the term {wrong!r} is wrong: its energy rises in the direction in "
                    f"which the gradient says that it falls, so the stage {stage.name!r} could not descend. "
                    "Check its sign."
                )
            draft.positions = end
            draft.stages.append(StageResult(stage.name, stop, len(values) - 1, first, last, seconds))
            for iteration, row in enumerate(values.tolist()):
                draft.losses += [Loss(stage.name, iteration, *item) for item in zip(terms, row, strict=True)]
            progress(stage.iterations + 1 - len(values))

    def _skipped(self, drafts: Sequence[Draft], stage: Stage, energies: Energies) -> list[bool]:
        ran = [{None, *(each.name for each in draft.stages if each.stop != "skipped")} for draft in drafts]
        unmet = [stage.needs not in names for names in ran]
        terms = {term: energies[term] for term in stage.conditions if term in energies}
        if all(unmet) or not terms:
            return unmet
        objective = self._objective(drafts, stage, terms, "conditions", lambda _: None)
        objective.gradients(self._batch([draft.positions for draft in drafts]), terms)
        objective.record()
        excess = objective.losses()[:, 0] - [energy.chance for energy in terms.values()]
        return [
            skip or stage.is_skipped(dict(zip(terms, row, strict=True)))
            for skip, row in zip(unmet, excess.tolist(), strict=True)
        ]

    def _uphill(self, draft: Draft, terms: Energies) -> str | None:
        """A term whose energy falls along its own gradient, where the stage began."""
        start, positions = (self.canvas.with_fixed(each) for each in (draft.start, draft.positions))
        for term, energy in terms.items():

            def at(points: Array, energy: WorkspaceEnergy = energy) -> tuple[float, Array]:
                return energy.for_sample(start)(points, np.random.default_rng(0))

            gradient = at(positions)[1]
            step = gradient * (_PROBE * self.canvas.spacing / (np.abs(gradient).max() + 1e-300))
            if at(positions + step)[0] - at(positions - step)[0] < -0.2 * np.vdot(gradient, step) < 0:
                return term
        return None

    def _objective(
        self, drafts: Sequence[Draft], stage: Stage, terms: Energies, purpose: str, progress: Progress
    ) -> Objective:
        rngs = [stream(self.seed, f"{purpose} {stage.name}", draft.index) for draft in drafts]
        starts = self._batch([draft.start for draft in drafts])
        return Objective(stage, terms, self.canvas, starts, rngs, self.threads, progress)

    def _batch(self, positions: Sequence[Array]) -> Batch:
        if self.device is None:
            return np.array(positions)
        import torch

        return torch.tensor(np.array(positions), device=self.device)
