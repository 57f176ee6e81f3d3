"""Synthesis in a packed window, for a diagonal strip or plots that lie far apart."""

from collections.abc import Callable, Iterator, Sequence

from ppgd.core import PointPattern, warn
from ppgd.geometry import Packing
from ppgd.synthesis._sample import Sample
from ppgd.synthesis._sampler import Progress, Sampler
from ppgd.synthesis._task import Task

_LEAST_FILL = 0.03


def packed(observation: PointPattern) -> PointPattern:
    packing = Packing.around(observation)
    return packing.pack(observation) if packing else observation


def fit_packed(observation: PointPattern, fit: Callable[[Task], Sampler]) -> Sampler:
    """For methods that do not care where a window lies, or which way up."""
    packing = Packing.around(observation)
    window = packing.window if packing else observation.window
    if (fill := window.area / window.extent.prod()) < _LEAST_FILL:
        warn(
            f"The window fills only {fill:.2%} of the rectangle that is worked on, and time goes with that "
            "rectangle, so this will be slow. Compact pieces of the window, taken one by one, are faster."
        )
    return _Unpacking(fit(Task(packing.pack(observation))), packing) if packing else fit(Task(observation))


class _Unpacking(Sampler):
    def __init__(self, sampler: Sampler, packing: Packing) -> None:
        self._sampler, self._packing = sampler, packing
        self.steps, self.matched = sampler.steps, sampler.matched

    def describe(self) -> list[str]:
        note = "The work is done on the window packed into a smaller box: turned, or with its parts closer"
        return [*self._sampler.describe(), note]

    def _samples(self, indices: Sequence[int], progress: Progress) -> Iterator[Sample]:
        for sample in self._sampler.draw(indices, progress):
            yield Sample(self._packing.unpack(sample), sample.stages, sample.losses, sample.notes)

    def sample(self, index: int, progress: Progress) -> Sample:
        return next(self.draw([index], progress))
