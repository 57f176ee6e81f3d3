"""What a family's mismatch means on the ground."""

import numpy as np

from ppgd.core import Array, Window
from ppgd.evaluation._families import LEVELS, RADII
from ppgd.evaluation._protocol import about

TOPICS = {
    "nn": ("G", "the distances between neighbours"),
    "knn": ("G", "the distances between neighbours"),
    "void": ("F", "the sizes of empty spaces"),
    "pcf": ("pcf", "the strength of clustering"),
    "L_": ("L", "the strength of clustering"),
    "lin": ("shape", "how points line up"),
    "flat": ("shape", "how points lie in sheets"),
    "h": ("topology", "the holes that points enclose"),
}
"""By the start of a family's name: its name in `Sample.matched`, and what it is about."""
_NEIGHBOURS = {"nn": "nearest", "nn3": "3rd nearest", "nn8": "8th nearest"}
_SHARES = {
    10: "one time in ten it is under",
    50: "half the time it is under",
    90: "nine times in ten it is under",
}


def topic(family: str) -> tuple[str, str]:
    return next(value for start, value in TOPICS.items() if family.startswith(start))


def on_the_ground(family: str, ours: Array, theirs: Array, spacing: float, window: Window) -> str:
    """One sentence on how the samples' mean statistic, `ours`, departs from the observation's."""

    def length(spacings: float) -> str:
        return about(spacings * spacing, window)

    def law(subject: str, part: slice = slice(None)) -> str:
        level = max(_SHARES, key=lambda level: abs(ours[part][level] - theirs[part][level]))
        lengths = length(ours[part][level]), length(theirs[part][level])
        return (
            f"{subject} differs: {_SHARES[level]} {lengths[0]} in the samples, and {lengths[1]} as observed"
        )

    gap = ours - theirs
    worst = int(np.abs(gap).argmax())
    if family in _NEIGHBOURS:
        return law(f"The distance to a point's {_NEIGHBOURS[family]} neighbour")
    if family == "knn":
        first, second = np.abs(gap).reshape(2, -1).sum(axis=1)
        rank, start = (4, 0) if first > second else (16, len(LEVELS))
        return law(f"The distance to a point's {rank}th nearest neighbour", slice(start, None))
    if family == "void":
        return law("The distance from a random spot to the nearest point")
    if family == "pcf" or family.startswith("L_"):
        radius = length(RADII[window.dimension][worst])
        where = f"about {radius} apart" if family == "pcf" else f"within {radius} of each other"
        return f"Samples have too {'many' if gap[worst] > 0 else 'few'} pairs of points {where}"
    if family.startswith("h"):
        holes = "Cells and rings of points" if family == "h1" else "Cavities walled by points"
        how = "smaller, fewer or left open" if gap.sum() < 0 else "larger or more closed"
        return f"{holes} are {how} in the samples"
    count, figure = family.lstrip("linfat"), "a line" if family.startswith("lin") else "a plane"
    how = "less" if gap.sum() > 0 else "more"
    return f"A point and its {count} nearest neighbours lie {how} nearly on {figure} in the samples"
