"""The energy shared by descriptors that look at the nearest neighbours of points, or of probes."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Array, InputError, Integer, check
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._law import Law
from ppgd.descriptors._statistics import Draws
from ppgd.geometry import Batch, Canvas, Nearest, NeighbourLists, Replicate, Survey, like

PullBack = Callable[[Array], Array]
"""Takes a gradient in the features back to one in the offsets."""

Directions = Annotated[Integer, Field(ge=0, le=1024)]

_REFRESH, _SPARE = 12, 3
_PROBES_REFRESH = 5
"""Each search takes another set of probes, so that the points do not fit one set alone."""
_LEAST_DEVIATION = 0.02
_CHANCE = 15
"""Two samples of n points from one process are up to about this much over n apart."""


class Features:
    """Numbers that describe a neighbourhood, from the offsets of the neighbours of these `ranks`."""

    ranks: Sequence[int]

    def emphasis(self, count: int) -> Array:
        """How much each of the `count` features matters."""
        return np.ones(count)

    def definition(self, offsets: Batch) -> Batch:
        """From `samples × dimension × ranks × centres` to `samples × features × centres`, in torch."""
        raise NotImplementedError

    def __call__(self, nearest: Nearest) -> tuple[Array, PullBack]:
        """The same for one sample in NumPy, with the way back. A kernel overrides this use of autograd."""
        import torch

        offsets = torch.from_numpy(np.ascontiguousarray(nearest.components(nearest.offset))).requires_grad_()
        features = self.definition(offsets[None])[0]
        return features.detach().numpy(), lambda pull: torch.autograd.grad(
            features, offsets, torch.from_numpy(pull)
        )[0].numpy()

    def seen(self, replicate: Replicate, points: Array, probes: Array | None = None) -> Draws:
        """The features of the points' neighbourhoods, or of the probes'."""
        nearest = NeighbourLists(replicate.canvas.window, replicate.canvas.spacing, self.ranks)(
            points, probes
        )
        return Draws.at(points if probes is None else probes, self(nearest)[0], replicate, features=self)


class LocalEnergy(Energy):
    """The sliced Wasserstein distance between the laws of local features. Lengths are in mean spacings.

    The neighbourhoods are the points' own; or those of one of several sets of `probes`, among the points;
    or those of the points, among `anchors`. If `exact`, neighbours are searched for at every call.
    """

    def __init__(
        self,
        draws: Draws,
        canvas: Canvas,
        directions: int,
        context: Context,
        *,
        probes: Array | None = None,
        anchors: Array | None = None,
        exact: bool = False,
    ) -> None:
        self._features: Features = draws.choices["features"]
        self._canvas, self._probes, self._anchors = canvas, probes, anchors
        self._places, self._weights = draws.places, draws.weights_on(canvas)
        emphasis = self._features.emphasis(len(draws.values))
        self._law = Law(draws.values, self._weights, directions, _LEAST_DEVIATION, context.rng, emphasis)
        self.stochastic, self.chance = not exact, _CHANCE / min(canvas.count, draws.band_areas.sum())

    def reweighted(self, survey: Survey, canvas: Canvas) -> "LocalEnergy":
        """The same energy with the weights that the survey now has. Nothing is measured again."""
        replicates = {id(replicate.pattern): replicate for replicate in survey.replicates}
        weights = np.hstack([replicates[id(pattern)].weight_at(places) for pattern, places in self._places])
        energy = copy(self)
        energy._canvas, energy._law = canvas, self._law.reweighted(self._weights * weights)
        return energy

    def definition(self, starts: Batch) -> Definition:
        lists, law, probes = self._lists(), self._law.definition(starts), None
        sets, anchors = (
            None if each is None else like(each, starts) for each in (self._probes, self._anchors)
        )

        def energies(positions: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            nonlocal probes
            if sets is not None and lists.will_search:
                probes = sets[like([rng.integers(len(sets)) for rng in rngs], starts)]
            among, centres = (
                (positions, probes) if anchors is None else (anchors.expand(len(rngs), -1, -1), positions)
            )
            return law(self._features.definition(lists.definition(among, centres)), rngs)

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        lists, probes = self._lists(), None

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            nonlocal probes
            if self._probes is not None and lists.will_search:
                probes = self._probes[rng.integers(len(self._probes))]
            nearest = lists(positions, probes) if self._anchors is None else lists(self._anchors, positions)
            features, pull_back = self._features(nearest)
            value, pull = self._law(features, rng)
            if self._anchors is None:
                gradient = nearest.gradient(pull_back(pull), len(positions), probes is None)
            else:
                gradient = -nearest.components(pull_back(pull)).sum(axis=1, dtype=float).T
            return value, gradient / self._canvas.spacing

        return evaluate

    def _lists(self) -> NeighbourLists:
        canvas, ranks = self._canvas, self._features.ranks
        if not self.stochastic:
            return NeighbourLists(canvas.window, canvas.spacing, ranks)
        refresh, spare = (_REFRESH, _SPARE) if self._probes is None else (_PROBES_REFRESH, 1)
        return NeighbourLists(
            canvas.window, canvas.spacing, ranks, refresh=refresh, spare=spare, first=canvas.idle
        )


class LocalDescriptor(Descriptor):
    """Base of the descriptors whose energy is a `LocalEnergy`."""

    def refit(self, energy: Energy, survey: Survey, canvas: Canvas, context: Context) -> Energy:
        assert isinstance(energy, LocalEnergy)
        return energy.reweighted(survey, canvas)


def checked_ranks(name: str, ranks: Sequence[int], at_least: int = 1) -> list[int]:
    if not isinstance(ranks, list | tuple) or not ranks:
        raise InputError(f"{name} must be a list of neighbour ranks, such as [2, 4, 8], not {ranks!r}.")
    kind = Annotated[Integer, Field(ge=at_least, le=64)]
    return sorted({check(f"Each of {name}", rank, kind) for rank in ranks})


def usable_ranks(ranks: Sequence[int], survey: Survey) -> list[int]:
    """A small pattern has no high ranks; a sample under the bootstrap may be smaller still."""
    return [rank for rank in ranks if rank <= survey.fewest // 3]
