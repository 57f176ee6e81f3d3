"""One call that runs every evaluator, and the object that holds what they found."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from ppgd import plotting
from ppgd.core import Array, InputError, PointPattern, PpgdError, Scene, require_integer, require_type, warn
from ppgd.evaluation import describe
from ppgd.judging._descent import descent_checks
from ppgd.judging._verdict import Verdict, conclude
from ppgd.runs import LossRow, StageRow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ppgd.evaluation import Evaluator, Result

Patterns = PointPattern | Iterable[PointPattern]
_WORDS = ("method", "differences", "cautions", "doubts", "blind_spot", "too_few", "figure")


@runtime_checkable
class _Matching(Protocol):
    """A sample from a model or from a run folder."""

    matched: Sequence[str]
    notes: Sequence[str]


@runtime_checkable
class _Descended(Protocol):
    """A sample fresh from a model."""

    stages: Sequence[Any]
    losses: Sequence[Any]
    scene: Scene


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation:
    """What `evaluate` found. It prints its first line, and shows its verdict and picture in Jupyter.

    Attributes:
        observed: The observations.
        samples: The patterns that were judged.
        references: The true samples, if any.
        scene: What the samples were drawn for.
        results: Each evaluator's `Result`, by name.
        summaries: What each evaluator made of each pattern.
        errors: For each evaluator that failed, why.
    """

    observed: Sequence[PointPattern]
    samples: Sequence[PointPattern]
    references: Sequence[PointPattern]
    scene: Scene
    results: Mapping[str, Result]
    summaries: Mapping[str, Any]
    errors: Mapping[str, str]

    @property
    def metrics(self) -> dict[str, float]:
        """Every number, by names such as "critic/near"."""
        return {
            f"{name}/{_safe(metric)}": value
            for name, result in self.results.items()
            for metric, value in result.metrics.items()
        }

    @cached_property
    def verdict(self) -> Verdict:
        """The first line and every finding. Print it to read them."""
        made = list(enumerate(each for each in self.samples if isinstance(each, _Descended)))
        stages = [StageRow(index, *row) for index, each in made for row in each.stages]
        losses = [LossRow(index, *row) for index, each in made for row in each.losses]
        notes = Counter(note for each in self.samples if isinstance(each, _Matching) for note in each.notes)
        return conclude(
            self.entries(),
            descent_checks(stages, losses),
            sample_warnings(notes, len(self.samples)),
            knows_model=bool(self.matched),
        )

    @property
    def matched(self) -> tuple[str, ...]:
        """The statistics that the samples say they were fitted to."""
        return _matched(self.samples)

    def entries(self) -> dict[str, dict[str, Any]]:
        """Each evaluator's words, or its error, as plain data."""
        entries: dict[str, dict[str, Any]] = {name: {"error": why} for name, why in self.errors.items()}
        for name, result in self.results.items():
            entries[name] = {key: value for key, value in vars(result).items() if key in _WORDS}
            for key, lines in (("findings", result.findings), ("checks", result.checks)):
                entries[name][key] = [
                    [None if passed is None else bool(passed), text] for passed, text in lines
                ]
        return entries

    def to_pandas(self) -> pd.DataFrame:
        """A row for each metric, with the columns `value`, `meaning` and `direction`."""
        import pandas as pd

        rows = [(name, value, *describe(name)[1:3]) for name, value in self.metrics.items()]
        return pd.DataFrame(rows, columns=["metric", "value", "meaning", "direction"]).set_index("metric")

    def findings(self) -> pd.DataFrame:
        """A row for each line of the verdict, with the columns `section`, `passed` and `text`."""
        import pandas as pd

        rows = [(title, *line) for title, lines in self.verdict.sections.items() for line in lines]
        return pd.DataFrame(rows, columns=["section", "passed", "text"]).astype({"passed": "boolean"})

    def pictures(self) -> dict[str, plotting.Picture]:
        """The report's pictures, by name. Each shows itself in Jupyter, and has a matplotlib `figure`."""
        pictures = list(plotting.pattern_pictures(self.observed, dict(enumerate(self.samples)), self.scene))
        for name, result in self.results.items():
            pictures += plotting.result_pictures(
                name, result.figure, result.arrays, result.metrics, result.method, self.observed[0].window
            )
        return {picture.name: picture for picture in pictures}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the first sample, coloured by where the critic sees a difference, if it ran.

        Args:
            ax: Where to draw. By default, pyplot's current axes.

        Returns:
            The axes.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        maps = [result.arrays["near"] for result in self.results.values() if result.figure == "critic"]
        if maps:
            plotting.plot_critic(ax, maps[0], self.observed[0].window)
        else:
            plotting.plot_pattern(ax, self.samples[0], colour=plotting.COLOURS["samples"])
        return ax

    def __repr__(self) -> str:
        count = f"{len(self.samples)} sample{'s' * (len(self.samples) != 1)}"
        return f"Evaluation of {count}. {self.verdict.headline}\nSee .verdict, .to_pandas() and .pictures()."

    def _repr_html_(self) -> str:
        picture = next(
            plotting.pattern_pictures(self.observed, dict(enumerate(self.samples[:2])), self.scene)
        )
        return self.verdict._repr_html_() + picture._repr_html_()


def evaluate(
    observed: Patterns,
    samples: Patterns,
    references: Patterns = (),
    *,
    evaluator: str | Sequence[str] | Mapping[str, Evaluator] = "default",
    scene: Scene | None = None,
    seed: int = 0,
) -> Evaluation:
    """Judge samples against the observation: are they like it, and are they new?

    Args:
        observed: The observation, or several that one model pooled.
        samples: The patterns to judge, from any tool and in any window.
        references: Fresh samples of the true process, if it is known. They make every test stronger.
        evaluator: An evaluator config ("default", "full", "critic"…), a list of them, or evaluators by name.
        scene: What the samples were drawn for. Samples fresh from a model know it themselves.
        seed: For whatever the evaluators draw at random.

    Returns:
        The verdict, the metrics and the pictures.

    >>> import numpy as np, ppgd
    >>> rng, square = np.random.default_rng(0), ppgd.Window.rectangle(0, 1, 0, 1)
    >>> observed = ppgd.PointPattern(square.uniform(300, rng), square)
    >>> mirrored = ppgd.PointPattern(1 - observed.positions, square)
    >>> evaluate(observed, mirrored, evaluator="novelty").verdict.headline
    'Differs: the samples are not new, but copy the observation.'
    """
    from tqdm.auto import tqdm

    groups = {"observed": observed, "samples": samples, "references": references}
    checked = {name: _checked(name, group) for name, group in groups.items()}
    if len({each.window.dimension for group in checked.values() for each in group}) > 1:
        raise InputError("Patterns in the plane cannot be compared with patterns in space.")
    require_integer("seed", seed, at_least=0)
    first = checked["samples"][0]
    scene = scene or (first.scene if isinstance(first, _Descended) else Scene())
    require_type("scene", scene, Scene, "make one with `ppgd.Scene`")
    evaluators = _evaluators(evaluator)
    with tqdm(desc="Evaluating", total=len(evaluators), unit=" evaluators", delay=2, leave=False) as bar:
        return evaluated(checked, evaluators, scene, seed, None, bar.update)


def evaluated(
    patterns: Mapping[str, Sequence[PointPattern]],
    evaluators: Mapping[str, Evaluator],
    scene: Scene,
    seed: int,
    theory_spectrum: Callable[[Array], Array | None] | None,
    after_each: Callable[[], object],
) -> Evaluation:
    """An evaluator that fails stops nothing else. A time limit or a signal stops everything."""
    from ppgd.evaluation import judge

    # A sparse process can draw an empty pattern, of which no statistic is defined.
    patterns = {**patterns, "references": [each for each in patterns["references"] if each.n > 1]}
    matched, results, summaries, errors = _matched(patterns["samples"]), {}, {}, {}
    for name, evaluator in evaluators.items():
        key = _safe(name).replace("/", "_")
        try:
            if judgement := judge(
                evaluator, patterns, seed=seed, scene=scene, matched=matched, theory_spectrum=theory_spectrum
            ):
                summaries[key], results[key] = judgement
        except TimeoutError:
            raise
        except Exception as error:
            errors[key] = str(error) if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"
            warn(f"The evaluator {name} failed; the samples are kept. {errors[key]}")
        after_each()
    observed, samples, references = (patterns[label] for label in ("observed", "samples", "references"))
    return Evaluation(observed, samples, references, scene, results, summaries, errors)


def sample_warnings(counts: Mapping[str, int], samples: int) -> list[str]:
    return [f"In {count} of {samples} samples: {note}" for note, count in counts.items()]


def _checked(name: str, patterns: Patterns) -> list[PointPattern]:
    remedy = "`ppgd.read` makes one from a file, an array or a data frame"
    patterns = patterns.values() if isinstance(patterns, Mapping) else patterns
    group = list(patterns) if isinstance(patterns, Iterable) else [patterns]
    for pattern in group:
        require_type(f"Each of `{name}`", pattern, PointPattern, remedy)
    if name != "references" and (not group or min(map(len, group)) < 2):
        raise InputError(f"`{name}` needs at least one pattern, and each needs at least 2 points.")
    return group


def _evaluators(choice: str | Sequence[str] | Mapping[str, Evaluator]) -> Mapping[str, Evaluator]:
    if isinstance(choice, Mapping):
        return choice
    from ppgd.config import build_evaluators, compose

    names = [choice] if isinstance(choice, str) else choice
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(
            'evaluator takes a config\'s name, a list of names, or a dict such as {"mine": Mine()}.'
        )
    return build_evaluators(compose(f"evaluator={choice if isinstance(choice, str) else list(names)}"))


def _matched(samples: Iterable[PointPattern]) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(name for each in samples if isinstance(each, _Matching) for name in each.matched)
    )


def _safe(name: str) -> str:
    return re.sub(r"[^\w/-]+", "_", str(name), flags=re.ASCII)
