"""`ppgd.evaluate`: plain patterns, and evaluators by their configs' names, as a case to evaluate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ppgd import evaluation
from ppgd.config._build import build_evaluators
from ppgd.config._compose import compose
from ppgd.core import Count, InputError, PointPattern, Scene, check

Patterns = PointPattern | Iterable[PointPattern]


def evaluate(
    observed: Patterns,
    samples: Patterns,
    references: Patterns = (),
    *,
    evaluator: str | Sequence[str] | Mapping[str, evaluation.Evaluator] = "default",
    scene: Scene | None = None,
    seed: int = 0,
) -> evaluation.Evaluation:
    """Judge samples against the observation: do they differ from it, and what are they good for?

    Args:
        observed: The observation, or several that one model pooled.
        samples: The patterns to judge, from any tool and in any window.
        references: Fresh samples of the true process, if it is known. They make the test stronger.
        evaluator: An evaluator config ("default", "full", "critic"…), a list of them, or evaluators by name.
        scene: What the samples were drawn for. Samples fresh from a model know it themselves.
        seed: For whatever is drawn at random.

    Returns:
        The verdict, the metrics and the pictures.

    >>> import numpy as np, ppgd
    >>> rng, square = np.random.default_rng(0), ppgd.Window.rectangle(0, 1, 0, 1)
    >>> observed = ppgd.PointPattern(square.uniform(300, rng), square)
    >>> mirrored = ppgd.PointPattern(1 - observed.positions, square)
    >>> evaluate(observed, mirrored, evaluator="novelty").verdict.headline[:58]
    'Differs. The samples are not new, but copy the observation'
    """
    from tqdm.auto import tqdm

    groups = {"observed": observed, "samples": samples, "references": references}
    patterns = {label: _listed(label, group) for label, group in groups.items()}
    scene = scene or getattr(patterns["samples"][0], "scene", Scene())
    if not isinstance(scene, Scene):
        raise InputError(f"scene must be made with `ppgd.Scene`, and is {scene!r:.60}.")
    case, evaluators = evaluation.Case(patterns, scene, check("seed", seed, Count)), _evaluators(evaluator)
    with tqdm(desc="Evaluating", total=len(evaluators), unit=" evaluators", delay=2, leave=False) as bar:
        return evaluation.evaluate(case, evaluators, bar.update)


def _listed(label: str, patterns: Patterns) -> list[PointPattern]:
    patterns = patterns.values() if isinstance(patterns, Mapping) else patterns
    group = list(patterns) if isinstance(patterns, Iterable) else [patterns]
    for pattern in group:
        if not isinstance(pattern, PointPattern):
            raise InputError(
                f"Each of `{label}` must be a PointPattern, not {type(pattern).__name__}. "
                "`ppgd.read` makes one from a file, an array or a data frame."
            )
    if label != "references" and (not group or min(map(len, group)) < 2):
        raise InputError(f"`{label}` needs at least one pattern, and each needs at least 2 points.")
    return group


def _evaluators(
    choice: str | Sequence[str] | Mapping[str, evaluation.Evaluator],
) -> Mapping[str, evaluation.Evaluator]:
    if isinstance(choice, Mapping):
        return choice
    names = [choice] if isinstance(choice, str) else choice
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(
            'evaluator takes a config\'s name, a list of names, or a dict such as {"mine": Mine()}.'
        )
    return build_evaluators(compose(f"evaluator={choice if isinstance(choice, str) else list(names)}"))
