"""The one rule for whether samples are a valid null model for a question."""

import shlex
from collections.abc import Collection, Sequence

import numpy as np

from ppgd.core import PointPattern, Raster, Scene

_OF_POSITIONS = {"K", "pcf", "G", "F", "J", "spectrum"}


def null_fault(
    observed: PointPattern,
    samples: Sequence[PointPattern],
    question: str | Raster | None = None,
    *,
    types: Sequence[str] = (),
    matched: Collection[str] = (),
    scene: Scene | None = None,
    source: str = "FILE",
    raster_flag: str = "--habitat RASTER",
) -> str | None:
    """Why samples cannot test a question, and the command that can.

    Args:
        observed: the pattern to test.
        samples: patterns of the null model.
        question: the name of a statistic, or a raster. None asks only whether the samples can stand in for
            the observation at all.
        types: the two types of a statistic between types.
        matched: statistics that the samples were fitted to, beyond those that they name themselves.
        scene: what the samples were drawn for, if they do not say so themselves.
        source, raster_flag: the observation and the raster, as the command is to name them.

    Returns:
        Two or three sentences, or None if the test is valid.
    """
    scene = scene or getattr(samples[0], "scene", Scene())
    asked = f"--statistic {question}" if isinstance(question, str) else raster_flag
    if types:
        asked += " --from {} --to {}".format(*map(shlex.quote, types))
    model = "refined"
    if isinstance(question, str):
        model = "labels" if family_of(question) == "marks" else "uniform"
    command = f"`ppgd test {source} {asked} --model {model}`"
    if reason := _unlike(observed, samples, scene):
        return f"{reason}, so they cannot stand in for it. {command} draws nulls that can."
    if isinstance(question, Raster):
        trend = scene.trend
        if isinstance(trend, Raster) and np.array_equal(trend.values, question.values, equal_nan=True):
            return f"The samples follow this very raster (--trend), so they cannot test it. {command} can."
        return None
    names = {*matched, *(name for sample in samples for name in getattr(sample, "matched", ()))}
    fitted = set(map(family_of, names))
    if "shifted" in names:
        # What is not held moves as one piece, so only its relation to the held points is free.
        held = _held_types(observed, samples[0])
        fitted |= set() if held else _OF_POSITIONS
        fitted |= set() if len(held & set(types)) == 1 and len(set(types)) == 2 else {"marks"}
    if not isinstance(question, str):
        return None
    if "spectrum" in fitted and family_of(question) in _OF_POSITIONS - fitted:
        return (
            f"The samples were fitted to the observation's spectrum, so their {question} follows it and "
            f"varies too little. {command} tests it against uniform points."
        )
    if family_of(question) not in fitted:
        return None
    if family_of(question) == "marks":
        return (
            f"The samples keep the observed relations between marks, so they match {question} by "
            f"construction. {command} tests for random labelling, "
            "and `ppgd interact` for attraction between types."
        )
    return (
        f"The samples were fitted to the observation's {question}, so they cannot test it. "
        f"{command} tests it against uniform points."
    )


def family_of(statistic: str) -> str:
    """The name under which a statistic is matched. K, L and their edge corrections hold the same facts."""
    if statistic.startswith(("cross_", "mark_")):
        return "marks"
    name = statistic.partition("_")[0]
    return "K" if name == "L" else name


def _unlike(observed: PointPattern, samples: Sequence[PointPattern], scene: Scene) -> str | None:
    """Why samples cannot stand in for the observation in any test, if they cannot."""
    own = observed.window
    if scene.keep:
        return "The samples contain the observation (--keep)"
    for other in (sample.window for sample in samples):
        if other is not own and not (
            (other.bounds, other.periodic) == (own.bounds, own.periodic)
            and np.isclose(other.area, own.area, 1e-9, 0)
        ):
            return f"The samples fill another window ({other}) than the observation ({own})"
    if scene.count not in (None, observed.n):
        return "The samples have another count and scale (--count) than the observation"
    if scene.hold and all(np.array_equal(sample.positions, observed.positions) for sample in samples):
        return "These points were held (--hold): every sample has those of the observation"
    return None


def _held_types(observed: PointPattern, sample: PointPattern) -> set[str]:
    """The types whose points are the same in both."""
    return {
        str(name)
        for mark in observed.marks.keys() & sample.marks.keys()
        if observed.is_categorical(mark)
        for name in np.unique(observed.marks[mark])
        if np.array_equal(*(each.positions[each.marks[mark] == name] for each in (observed, sample)))
    }
