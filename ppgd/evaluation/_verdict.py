"""The verdict: one calibrated test of whether the samples differ from real patterns, put into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern, Raster, listed, stream
from ppgd.estimators import Recording, lengths, null_fault
from ppgd.evaluation._blocks import BLOCKS, LEVEL, Counts, Exchange, blocks_of, exchange_test
from ppgd.evaluation._measures import MOST_PLACES, Measure, Survey, surveys
from ppgd.evaluation._protocol import OBSERVED, REFERENCES, SAMPLES, Case, Finding, Result, about, two_figures

VERDICT = "verdict"
"""The name under which the test's result is kept beside the evaluators'."""
_QUANTILES = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])
"""Where each measure is cut, to give shares of points."""
_FEWEST_READ, _MOST_READ = 5, 20
"""Of each kind of pattern. More would leave fewer of the places to the observation."""
_MOST_PIECES = 8
_PLAIN_ENOUGH = 0.6
_FEWEST_NULLS = 19


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether the samples differ from real patterns, and what they are good for.

    Attributes:
        headline: The first line. It begins with "Differs" or "No difference found", or with "No verdict" if
            evaluation was off or broke.
        use: The second line: what the samples are good for. It is empty if there is no verdict.
        findings: The details, with failures first.
    """

    headline: str
    use: str = ""
    findings: Sequence[Finding] = ()

    @property
    def summary(self) -> str:
        """The first two lines."""
        return f"{self.headline}\n{self.use}".rstrip()

    def __repr__(self) -> str:
        signs = {False: "NO", True: "ok", None: " -"}
        details = "\n".join(f"  {signs[passed]}  {text}" for passed, text in self.findings)
        return f"{self.summary}\n\n{details}".rstrip()

    def _repr_html_(self) -> str:
        return f"<p><b>{escape(self.headline)}</b><br>{escape(self.use)}</p>"


class _Share(NamedTuple):
    """The share of points at which a measure is at most `limit`."""

    measure: Measure
    limit: float
    length: float | None


def conclude(case: Case, results: Mapping[str, Result], errors: Mapping[str, str]) -> tuple[Verdict, Result]:
    """The verdict, and its test's numbers. An evaluator's failure, such as a copy, is a difference too."""
    if not case.samples:
        return Verdict("No verdict: there are no samples, only the observation."), Result()
    errors = {f"evaluator {name}": why for name, why in errors.items()}
    try:
        first_line, tested = _test(_comparable(case))
    except (ArithmeticError, LookupError, MemoryError, ValueError) as error:
        first_line, tested, errors = "", Result(), {"test": f"{type(error).__name__}: {error}", **errors}

    findings = [each for result in results.values() for each in result.findings]
    differs = first_line.startswith("Differs")
    if failure := next((each for each in findings if each.passed is False), None):
        findings.remove(failure)
        if differs:
            findings.insert(0, Finding(False, first_line))
        first_line, differs = f"Differs. {failure.text}", True
        # A copy would win by any measure of likeness, and so a failure gets the worst score.
        tested = replace(tested, metrics={**tested.metrics, "difference": 1.0})
    findings += [
        *tested.findings,
        *(Finding(False, f"The {what} failed: {why}") for what, why in errors.items()),
    ]
    novelty = [result for result in results.values() if result.figure == "novelty"]
    copies = any(failure in result.findings for result in novelty)
    if not novelty:
        findings.append(Finding(None, "Copies were not looked for: the evaluator novelty does that."))
    findings.sort(key=lambda each: (False, True, None).index(each.passed))
    if errors and not differs:
        return Verdict(f"No verdict: the {next(iter(errors))} failed.", "", findings), tested
    return Verdict(
        first_line, _use(case, differs, copies, tested.metrics.get("clumping", 0) > 0), findings
    ), tested


def _comparable(case: Case) -> Case:
    """The patterns that the test reads, with samples and true samples rounded as the observation was."""
    most = int(np.clip(MOST_PLACES / 2 / case.observed[0].n, _FEWEST_READ, _MOST_READ))
    groups = {
        OBSERVED: case.observed[:_MOST_READ],
        SAMPLES: case.samples[:most],
        REFERENCES: case.references[:most],
    }
    recording = Recording.of(case.observed[0])
    # Fixed places, such as a planting grid, are the pattern itself: samples must not be given them.
    if recording.lattice is not None and not recording.fixed:
        rounding, rng = Recording(recording.lattice), stream(case.seed, "rounding")
        for label in (SAMPLES, REFERENCES) if case.scene.count is None else (REFERENCES,):
            groups[label] = [rounding.apply(each, rng) for each in groups[label]]
    return replace(case, patterns=groups)


def _test(case: Case) -> tuple[str, Result]:
    """The first line, and the result behind it."""
    real = len(case.observed) + len(case.references)
    shares: list[_Share] = []
    tables: list[Counts] = []
    pieces: list[int] = []
    for survey in surveys(case):
        pieces = pieces or _pieces(survey)
        blocks = [
            blocks_of(each.places, each.window, BLOCKS * count)
            for each, count in zip(survey.seen, pieces, strict=True)
        ]
        for measure in survey.measures:
            values = [measure.of(each) for each in survey.seen]
            limits = _limits(values[:real], values[real:])
            length = _length(measure, survey, real)
            shares += [
                _Share(measure, limit, limit if measure.neighbours == 0 else length) for limit in limits
            ]
            tables.append(_counts(values, limits, blocks, pieces))
    counts = Counts(*(np.concatenate(arrays, axis=2) for arrays in zip(*tables, strict=True)))
    numbers = np.repeat(np.arange(len(tables)), [each.hits.shape[2] for each in tables])
    rows = sum(pieces[: len(case.observed)]), sum(pieces[:real])
    return _in_words(case, shares, numbers, exchange_test(counts, *rows, numbers, stream(case.seed, "deals")))


def _pieces(survey: Survey) -> list[int]:
    """A window that is larger than the others counts as several, so that all blocks are alike in size."""
    areas = np.array([each.window.area for each in survey.seen])
    return (2 ** np.log2(areas / areas.min()).round()).clip(max=_MOST_PIECES).astype(int).tolist()


def _limits(*sides: Sequence[Array]) -> Array:
    """Quantiles in which the sides weigh alike. They are rounded, so that the verdict can quote them."""
    pools = [np.concatenate(side) for side in sides]
    pools = [np.sort(pool[np.isfinite(pool)]) for pool in pools]
    evenly = [pool[np.arange(1000) * len(pool) // 1000] for pool in pools if len(pool)]
    quantiles = np.quantile(np.concatenate(evenly or [np.zeros(1)], dtype=float), _QUANTILES, method="lower")
    return np.unique([two_figures(each) for each in quantiles])


def _length(measure: Measure, survey: Survey, real: int) -> float | None:
    """The usual distance, in real patterns, to the last neighbour that a measure reads."""
    if not measure.neighbours:
        return None
    last = np.concatenate([each.offsets[:, measure.neighbours - 1] for each in survey.seen[:real]])
    return float(np.median(lengths(last)))


def _counts(values: Sequence[Array], limits: Array, blocks: Sequence[Array], pieces: Sequence[int]) -> Counts:
    tables, bins = [], len(limits) + 1
    for own, block, count in zip(values, blocks, pieces, strict=True):
        cells = (block * bins + np.searchsorted(limits, own))[np.isfinite(own)]
        tables.append(np.bincount(cells, minlength=count * BLOCKS * bins).reshape(count, BLOCKS, bins))
    below = np.concatenate(tables).cumsum(axis=2)
    return Counts(below[..., :-1], below[..., -1:].repeat(len(limits), axis=2))


def _in_words(case: Case, shares: Sequence[_Share], numbers: Array, found: Exchange) -> tuple[str, Result]:
    window, topics = case.observed[0].window, np.array([share.measure.topic for share in shares])
    whose = "the real patterns" if case.references else "the observation"

    def where(index: int) -> str:
        length = shares[index].length
        return topics[index] if length is None else f"{topics[index]}, at about {about(length, window)}"

    def claim(index: int, link: str) -> str:
        measure, limit, _ = shares[index]
        return f"{measure.subject}{link}{measure.claim(limit)}"

    def difference(index: int) -> str:
        real, made = f"{found.real[index]:.0%}", f"{found.samples[index]:.0%}"
        observed = f"{real} of the {claim(index, f' in {whose} ')}"
        return f"Differs in {where(index)}: {observed}, against {made} in the samples."

    def by_measure(values: Array) -> Array:
        return np.maximum.reduceat(values, np.flatnonzero(np.diff(numbers, prepend=-1))).clip(0, 1)

    # Differences that were shown rank by their size, and the others by how nearly they were shown.
    shown, hidden = found.difference - found.margin, found.difference + found.margin
    order = np.argsort(-np.where(shown > 0, shown, found.difference / found.margin - 1), kind="stable")
    leads = order[np.sort(np.unique(topics[order], return_index=True)[1])]
    failed, passed = leads[shown[leads] > 0], leads[shown[leads] <= 0]
    of_all = np.array([share.measure.subject in ("points", "places") for share in shares])
    typical, worst = np.median(by_measure(hidden)[np.unique(numbers[of_all])]), (hidden * of_all).argmax()

    # Wrong spacing shows in every other measure too, and is the plainer cause.
    if len(failed):
        is_plain = (topics[failed] == "spacing") & (shown[failed] > _PLAIN_ENOUGH * shown[failed[0]])
        failed = failed[np.argsort(~is_plain, kind="stable")]
    findings = [Finding(False, difference(index)) for index in failed[1:]]
    if "trend" in topics[failed] and case.scene.trend is None:
        findings.append(Finding(None, "Samples get a new layout. `--trend auto` keeps the trend in place."))
    if len(passed):
        findings.append(Finding(True, f"No difference found in {listed(topics[passed], last='or')}."))
    if len(failed):
        first_line = difference(failed[0])
    else:
        first_line = (
            f"No difference found. With {_amounts(case)}, a difference in about {typical:.0%} of the points "
            f"could be hidden (at most {min(hidden[worst], 1):.0%}, in {where(worst)})."
        )
    metrics = {
        "difference": float(by_measure(shown).mean()),
        "p_value": found.p_value,
        "hidden": float(typical),
    }
    is_wide = np.array([(share.length or 0) > case.spacing / 2 for share in shares])
    metrics["clumping"] = float(shown[is_wide & np.isin(topics, ["spacing", "gaps"])].max(initial=0))
    arrays = {
        "topics": topics[leads],
        "claims": np.array([claim(index, " that ") for index in leads]),
        "real": found.real[leads],
        "samples": found.samples[leads],
        "low": (found.right[0] - found.margin)[leads],
        "high": (found.right[1] + found.margin)[leads],
    }
    method = (
        f"One test of {numbers[-1] + 1} measures at the {LEVEL:.0%} level, on {_amounts(case)}: "
        f"p = {found.p_value:.2g}"
    )
    return first_line, Result(metrics, arrays, findings, method, VERDICT)


def _amounts(case: Case) -> str:
    counts = {
        "observed point": sum(map(len, case.observed)),
        "sample": len(case.samples),
        "true sample": len(case.references),
    }
    return listed([_counted(count, noun) for noun, count in counts.items() if count], last="and")


def _use(case: Case, differs: bool, copies: bool, clumps_otherwise: bool) -> str:
    """The second line. Which tests are valid is for `null_fault` to say, as in `ppgd test`."""
    observed, count = case.observed[0], len(case.samples)
    pictures = "Good for pictures"
    if differs:
        pictures += " that need not be new" if copies else " in which that does not matter"
    if fault := null_fault(observed, case.samples, scene=case.scene):
        return f"{pictures}, and not for tests. {fault}"
    if clumps_otherwise:
        return (
            f"{pictures}, and for no test but of this model itself: the samples do not clump as the "
            "observation does, which alone can give a small p-value. `ppgd test FILE` draws its own nulls."
        )

    nulls = "as nulls for a habitat or any statistic"
    if fitted := _fitted(observed, case):
        nulls = f"as nulls for a habitat, but not for {listed(fitted, last='or')}, which they match by design"
    if count < _FEWEST_NULLS:
        limit = f"{_counted(count, 'sample')} can give no p-value under {1 / (count + 1):.2f}"
        return f"{pictures}. For tests, {limit}; {_FEWEST_NULLS} or more would do {nulls}."
    return f"{pictures}, and for tests too: {nulls}."


def _fitted(observed: PointPattern, case: Case) -> list[str]:
    questions: dict[str, str | Raster] = {name: name for name in ("K", "pcf", "G", "F", "J")}
    questions["the spectrum"] = "spectrum"
    if observed.marks:
        questions["the marks"] = "mark_correlation"
    if isinstance(case.scene.trend, Raster):
        questions["the raster of --trend"] = case.scene.trend
    return [
        words
        for words, each in questions.items()
        if null_fault(observed, case.samples[:1], each, scene=case.scene)
    ]


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
