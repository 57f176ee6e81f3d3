"""A stage's terms at work on a batch of samples: all that an optimiser sees."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ppgd.core import Array, RunError
from ppgd.descriptors import Energy
from ppgd.geometry import Batch, Canvas, NeighbourLists, library, like, on_host, shortest
from ppgd.synthesis._stage import Stage

Term = Callable[[Batch], tuple[Batch, Batch]]
Watcher = Callable[[int, Batch, Batch], object]
"""Gets each iteration's number, positions, and `samples × terms` values."""
Result = TypeVar("Result")


class Objective:
    """The weighted terms of a stage.

    Positions are those of the moving points, as `samples × n × dimension`: a NumPy array, for the kernels,
    or a torch tensor, for the definitions. Calling it with positions gives each sample's energy and its
    gradient. Nothing here reads a tensor back until the stage has ended.

    Attributes:
        stage: the settings, such as `iterations` and `rate`.
        spacing: the mean distance between points.
    """

    def __init__(
        self,
        stage: Stage,
        energies: Mapping[str, Energy],
        canvas: Canvas,
        starts: Batch,
        rngs: Sequence[np.random.Generator],
        threads: int = 1,
        watch: Watcher | None = None,
    ) -> None:
        """ppgd makes one for each stage.

        Args:
            stage, energies, canvas, starts, rngs, threads, watch: Not part of the public interface.
        """
        self.stage, self.spacing = stage, canvas.spacing
        self._canvas, self._rngs, self._watch, self._xp = canvas, rngs, watch, library(starts)
        self._fixed = like(np.tile(canvas.fixed, (len(starts), 1, 1)), starts) if len(canvas.fixed) else None
        # A stream for each term lets them run side by side, in any order.
        streams = zip(*(rng.spawn(len(energies)) for rng in rngs), strict=True)
        bind = _kernel if self._xp is np else _definition
        self._terms = {
            term: bind(energy, self._whole(starts), own)
            for (term, energy), own in zip(energies.items(), streams, strict=True)
        }
        self._threads = _Threads(energies, threads if self._xp is np else 1)
        self._values: dict[str, Batch] = {}
        self._balanced: dict[str, Batch] = {}
        self._rows: list[Batch] = []
        self._evaluated = self._iterate = starts

    def __call__(self, positions: Batch) -> tuple[Batch, Batch]:
        """Each sample's weighted sum of the terms, and its gradient."""
        gradients, weights = self.gradients(positions, self._terms), self.stage.weights
        value = sum(weights[term] * self._values[term] for term in self._terms)
        return value, sum(weights[term] * gradient for term, gradient in gradients.items())

    def balanced_gradient(self, positions: Batch) -> Batch:
        """The weighted sum of the terms' gradients, each scaled to a unit root mean square.

        :meta private:
        """
        step, every = len(self._rows), self.stage.every
        due = [
            term for term in self._terms if step % every.get(term, 1) == 0 or step == self.stage.iterations
        ]
        for term, gradient in self.gradients(positions, due).items():
            flat = gradient.reshape(len(gradient), -1)
            size = self._xp.sqrt(self._xp.linalg.vecdot(flat, flat) / gradient.shape[1]) + 1e-150
            self._balanced[term] = gradient * (self.stage.weights[term] / size)[:, None, None]
        return sum(self._balanced.values())

    def gradients(self, positions: Batch, terms: Iterable[str]) -> dict[str, Batch]:
        """These terms' gradients, unweighted. Their values are kept for `record`.

        :meta private:
        """
        xp, whole, gradients = self._xp, self._whole(positions), {}
        self._evaluated = positions
        for term, (value, gradient) in self._threads.run(
            lambda term: self._terms[term](whole), terms
        ).items():
            finite = xp.isfinite(value + gradient.sum(axis=(1, 2)))
            if xp is not np:
                value, gradient = value.where(finite, xp.nan), gradient.where(finite[:, None, None], 0)
            elif not finite.all():
                raise self._not_finite(term)
            self._values[term], gradients[term] = value, gradient[:, len(self._canvas.fixed) :]
        return gradients

    def record(self, moved: Batch | None = None) -> None:
        """Note the last evaluation as the next iterate, for the losses and the callback.

        Args:
            moved: Which samples took a step. By default, all.
        """
        row = self._xp.stack([self._values[term] for term in self._terms], 1)
        if moved is None:
            self._iterate = self._evaluated
        else:
            row = self._xp.where(moved[:, None] | (row != row), row, self._rows[-1])
            self._iterate = self._xp.where(moved[:, None, None], self._evaluated, self._iterate)
        if self._watch:
            self._watch(len(self._rows), self._iterate, row)
        self._rows.append(row)

    def confine(self, positions: Batch, before: Batch) -> Batch:
        """Bring points back to where they may be, by mirroring or wrapping.

        Args:
            positions: After a step.
            before: Where they came from.

        Returns:
            Positions inside.
        """
        return self._canvas.border.reflect(positions, before)

    def shortest(self, moves: Batch) -> Batch:
        """Differences of positions, the short way round a periodic window.

        :meta private:
        """
        return shortest(moves, self._canvas.window)

    def noise(self, positions: Batch) -> Batch:
        """Standard normal numbers shaped like the positions, from each sample's own stream.

        :meta private:
        """
        return like(
            [rng.standard_normal(tuple(positions.shape[1:]), np.float32) for rng in self._rngs], positions
        )

    def neighbour_distance(self, positions: Batch, rank: int) -> Batch:
        """From each point to its neighbour of this rank, in mean spacings.

        :meta private:
        """
        canvas, whole = self._canvas, self._whole(positions)
        lists = NeighbourLists(canvas.window, canvas.spacing, [rank], first=len(canvas.fixed))
        if self._xp is np:
            return np.array([lists(each).distance[0] for each in whole])
        return lists.definition(whole)[:, :, 0].norm(dim=1)

    def losses(self) -> Array:
        """What was recorded, as `samples × iterates × terms`.

        :meta private:
        """
        losses = on_host(self._xp.stack(self._rows, 1))
        for term, finite in zip(self._terms, np.isfinite(losses).all(axis=(0, 1)), strict=True):
            if not finite:
                raise self._not_finite(term)
        return losses

    def _whole(self, positions: Batch) -> Batch:
        return positions if self._fixed is None else self._xp.concatenate([self._fixed, positions], 1)

    def _not_finite(self, term: str) -> RunError:
        return RunError(f"The term {term!r} or its gradient is not finite in stage {self.stage.name!r}.")


def _kernel(energy: Energy, starts: Array, rngs: Sequence[np.random.Generator]) -> Term:
    kernels = [energy.for_sample(start) for start in starts]

    def evaluate(positions: Array) -> tuple[Array, Array]:
        results = [kernel(each, rng) for kernel, each, rng in zip(kernels, positions, rngs, strict=True)]
        values, gradients = zip(*results, strict=True)
        return np.array(values, float), np.array(gradients, float)

    return evaluate


def _definition(energy: Energy, starts: Batch, rngs: Sequence[np.random.Generator]) -> Term:
    energies, torch = energy.definition(starts), library(starts)

    def evaluate(positions: Batch) -> tuple[Batch, Batch]:
        positions = positions.detach().requires_grad_()
        with torch.enable_grad():
            values = energies(positions, rngs).double()
            return values.detach(), torch.autograd.grad(values.sum(), positions)[0]

    return evaluate


class _Threads:
    """Shares the same few terms among threads, step after step.

    Those that have cost the most start first, and the calling thread takes the costliest. Its heap is warm,
    while a helper thread's gives large temporaries back to the system at every step.
    """

    def __init__(self, names: Iterable[str], threads: int) -> None:
        self._spent = dict.fromkeys(names, 0.0)
        self._helpers = ThreadPoolExecutor(threads - 1) if threads > 1 and len(self._spent) > 1 else None

    def run(self, work: Callable[[str], Result], due: Iterable[str]) -> dict[str, Result]:
        """`work(name)` for each name that is due, in their own order."""
        names = list(due)
        if self._helpers is None or not names:
            return {name: work(name) for name in names}

        def timed(name: str) -> Result:
            began = time.perf_counter()
            result = work(name)
            self._spent[name] += time.perf_counter() - began
            return result

        costliest, *others = sorted(names, key=self._spent.__getitem__, reverse=True)
        futures = {name: self._helpers.submit(timed, name) for name in others}
        own = {costliest: timed(costliest)}
        own |= {name: timed(name) for name, future in futures.items() if future.cancel()}
        return {name: own[name] if name in own else futures[name].result() for name in names}
