"""The paper's topological distances between patterns of several runs, and their MDS."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppgd import __version__, config
from ppgd.core import Array, PointPattern, replacing
from ppgd.evaluation import mds, separation
from ppgd.plotting import plot_mds
from ppgd.runs import RunFolder

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAVED = Path("outputs", "maps")


class Map(NamedTuple):
    labels: Array
    distances: Array

    @classmethod
    def of(cls, groups: Mapping[str, Sequence[PointPattern]]) -> Map:
        """Saved under a checksum of the patterns: it takes far longer than the drawing."""
        settings = config.compose("evaluator=topology")
        digest = hashlib.sha256(json.dumps([__version__, settings["evaluator"]]).encode())
        for pattern in (pattern for group in groups.values() for pattern in group):
            digest.update(pattern.positions.tobytes())
        path = _SAVED / f"{digest.hexdigest()[:16]}.npy"
        labels = np.array([label for label, group in groups.items() for _ in group])
        if not path.exists():
            print(f"Comparing the persistence diagrams of {len(labels)} patterns.", file=sys.stderr)
            topology = config.build_evaluators(settings)["topology"]
            summaries = {label: list(map(topology.summarise, group)) for label, group in groups.items()}
            distances = topology.compare(summaries).arrays["distances"]
            with replacing(path) as temporary:
                np.save(temporary, distances)
        return cls(labels, np.load(path))

    def part(self, names: Mapping[str, str]) -> Map:
        """The patterns with these labels, under new ones."""
        rows = np.flatnonzero(np.isin(self.labels, list(names)))
        return Map(
            np.array([names[label] for label in self.labels[rows]]), self.distances[np.ix_(rows, rows)]
        )

    def separation(self, first: str, second: str = "references") -> float:
        """The mean distance between two groups over that within them: 1 if they mix."""
        return separation(self.distances, *self._rows((first, second))).separation

    def diversity(self, first: str, second: str = "references") -> float:
        """The mean distance within the first group over that within the second."""
        return separation(self.distances, *self._rows((first, second))).diversity

    def mean_distance(self, first: str, second: str) -> float:
        return float(self.distances[np.ix_(*self._rows((first, second)))].mean())

    def distance_to_truth(self, label: str) -> tuple[float, float]:
        """A group's mean distance to the true samples over theirs to one another, and its standard error."""
        rows, truth = self._rows((label, "references"))
        among = self.distances[np.ix_(truth, truth)].sum() / (len(truth) * (len(truth) - 1))
        ratios = self.distances[np.ix_(rows, truth)].mean(axis=1) / among
        return float(ratios.mean()), float(ratios.std(ddof=1) / np.sqrt(len(ratios)))

    def show(self, ax: Axes, title: str, *, key: bool = True) -> None:
        points, stress = mds(self.distances)
        plot_mds(ax, points, self.labels, beside=True)
        if not key:
            ax.legend().remove()
        ax.set_title(f"{title} (stress {stress:.2f})", fontsize=10)

    def _rows(self, labels: Iterable[str]) -> list[Array]:
        return [np.flatnonzero(self.labels == label) for label in labels]


def patterns_of(runs: Mapping[str, RunFolder]) -> dict[str, list[PointPattern]]:
    """The observation and true samples that runs on one process share, then each run's samples."""
    first = next(iter(runs.values()))
    shared = {"observed": [first.observed()], "references": first.references()}
    return shared | {label: run.samples() for label, run in runs.items()}
