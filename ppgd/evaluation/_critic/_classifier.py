"""What the near and the wide critic have in common."""

from typing import Protocol

from ppgd.core import Array
from ppgd.evaluation._surroundings import Surroundings


class Classifier(Protocol):
    """One kind of view, and a way to learn from it."""

    name: str
    points_seen: int
    """About how many points one view shows."""

    def gap(self, dimension: int) -> float:
        """How far, in spacings, views that train it must lie from views that score it."""

    def views(self, surroundings: Surroundings, centres: Array, spacing: float) -> Array:
        """A view for each of the points whose indices are `centres`."""

    def scores(self, views: Array, is_sample: Array, unseen: Array, share: float, seed: int) -> Array:
        """Learn from `views`, with `share` of its effort, and say how like a sample each of `unseen` is."""
