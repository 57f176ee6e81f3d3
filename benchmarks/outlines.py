"""Uniform points in a kidney-shaped section: with --window auto, they must not test as clustered."""

from collections.abc import Iterator

import numpy as np
import shapely

from benchmarks._tools import Row
from ppgd import PointPattern, Window, read
from ppgd.inference import envelope_test

_SECTIONS, _POINTS, _SAMPLES = 100, 800, 19
_OVAL = shapely.affinity.scale(shapely.Point(0, 0).buffer(1), 1.5, 1)
_KIDNEY = Window.polygon(_OVAL - shapely.Point(0, 0.9).buffer(0.6))


def run(sections: int = _SECTIONS, section: Window = _KIDNEY) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    rejected, errors = 0, []
    for _ in range(sections):
        observed = read(section.uniform(_POINTS, rng), window="auto", notify=None)
        window = observed.window
        samples = [PointPattern(window.uniform(_POINTS, rng), window) for _ in range(_SAMPLES)]
        rejected += envelope_test(observed, samples).p_value <= 0.05
        errors.append(window.area / section.area - 1)
    share, worst = rejected / sections, np.abs(errors).max()
    yield Row(f"Sections rejected by L at 5%, of {sections}", f"{share:.0%}")
    yield Row("Error in their area: mean, worst", f"{np.mean(errors):+.1%}, {worst:.1%}")
