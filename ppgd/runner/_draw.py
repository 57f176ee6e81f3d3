"""Draw a run's samples, here or in worker processes. Either way the model is fitted once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ppgd.core import RunError
from ppgd.runner._progress import Progress, naming_compilation
from ppgd.runner._workers import Killed, Workers

if TYPE_CHECKING:
    from ppgd.synthesis import Sample, Sampler


def draw(
    sampler: Sampler, indices: Sequence[int], workers: Workers | None, progress: Progress
) -> Iterator[tuple[int, Sample]]:
    """Each index with its sample, as soon as it is made. `progress` counts in samples."""

    if workers is None:
        yield from zip(indices, _reporting(sampler, indices, progress), strict=True)
        return
    workers.submit(partial(_draw_one, sampler), indices)
    for index, result in workers.results(lambda _, share: progress(share)):
        if isinstance(result, Killed):
            raise RunError("A worker was killed, most often for lack of memory. Try fewer workers.")
        if isinstance(result, Exception):
            raise result
        yield index, result


def _reporting(sampler: Sampler, indices: Sequence[int], progress: Progress) -> Iterator[Sample]:
    done = dict.fromkeys(indices, 0.0)

    def advance(index: int, share: float) -> None:
        progress(share - done[index])
        done[index] = share

    samples = sampler.draw(indices, lambda step: advance(step.sample, step.progress))
    for index, sample in zip(indices, samples, strict=True):
        advance(index, 1.0)
        yield sample


def _draw_one(sampler: Sampler, index: int, progress: Progress) -> Sample:
    with naming_compilation():
        (sample,) = _reporting(sampler, [index], progress)
    return sample
