"""The default model before the critics, its whole shapes and its cost.

python -m benchmarks.model [PROCESS ...] [KEY=VALUE ...]
"""

import sys
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

import ppgd
from benchmarks._other_processes import LATER
from benchmarks._pywph import unit
from benchmarks._tools import Row, seconds
from benchmarks.critic import PAIRS, PROCESSES, verdict
from benchmarks.fidelity import draw
from ppgd import PointPattern
from ppgd.evaluation import piece_score
from ppgd.synthesis import Sample, Sampler

RADIUS = 10 / 256
"""That of `circles_small`."""


def on_whole_circles(pattern: PointPattern) -> float:
    """The share of the points on circles of the true radius.

    A circle has at least 14 points within 0.05 spacings of it, in six of its octants, and clearly more than
    its flanks hold.
    """
    z, tree, band = pattern.positions @ [1, 1j], KDTree(pattern.positions, boxsize=1), 0.05 * pattern.spacing
    first, second = tree.query_pairs(2 * RADIUS, output_type="ndarray")[::3].T
    chord = z[second] - z[first] - np.rint(z[second] - z[first])
    rise = 1j * chord / abs(chord) * np.sqrt((RADIUS**2 - abs(chord) ** 2 / 4).clip(0))
    centres = np.concatenate([z[first] + chord / 2 + side * rise for side in (1, -1)])

    def within(width: float) -> np.ndarray:
        places = np.column_stack([centres.real, centres.imag]) % 1
        outer, inner = (
            tree.query_ball_point(places, RADIUS + each, return_length=True) for each in (width, -width)
        )
        return outer - inner

    counts = within(band)
    flank, found = (within(4 * band) - counts) / 3, np.zeros(pattern.n, bool)
    for centre in centres[(counts >= 14) & (counts > flank + 3 * np.sqrt(flank + 1))]:
        offsets = z - centre - np.rint(z - centre)
        on = abs(abs(offsets) - RADIUS) < band
        if len(np.unique(np.angle(offsets[on]) // (np.pi / 4))) >= 6:
            found |= on
    return float(found.mean())


def measure(name: str, overrides: Sequence[str]) -> Iterator[Row]:
    observations, model = draw(name, PAIRS), ppgd.model("refined", *overrides)
    samplers: list[Sampler] = []
    samples: list[Sample] = []
    fits = [
        seconds(lambda seed=seed: samplers.append(model.fit(observations[seed], seed)), 1)
        for seed in range(PAIRS)
    ]
    draws = [seconds(lambda sampler=sampler: samples.extend(sampler.draw(1)), 1) for sampler in samplers]
    yield Row(
        f"{name}: units to fit, and a sample",
        f"{np.median(fits) / unit():.0f}; {np.median(draws) / unit():.0f}",
    )
    yield Row(f"{name}: six pairs", verdict(observations, samples))
    yield Row(f"{name}: highest piece score", f"{max(map(piece_score, samples, observations)):.3f}")
    if name == "circles_small":
        made, true = (
            np.mean([on_whole_circles(each) for each in group]) for group in (samples, observations)
        )
        yield Row(f"{name}: share of points on whole circles (the truth's)", f"{made:.2f} ({true:.2f})")


def run(names: Sequence[str] = (), overrides: Sequence[str] = ()) -> Iterator[Row]:
    for name in names or (*PROCESSES, *LATER):
        yield from measure(name, overrides)


if __name__ == "__main__":
    words = sys.argv[1:]
    for row in run([word for word in words if "=" not in word], [word for word in words if "=" in word]):
        print(f"{row.what}: {row.measured}", flush=True)
