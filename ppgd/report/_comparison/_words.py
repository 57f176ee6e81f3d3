"""What a comparison comes to, and what must be known to read it, in sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations

from ppgd.core import listed
from ppgd.evaluation import LEAD, Score
from ppgd.report._comparison._design import SCORING, Design, Run, Values, brief, spelt
from ppgd.report._comparison._ranking import Ranking
from ppgd.runs import OUTSIDE_ID, code_warnings, saved_results

_MOST_NAMED = 6
_named = partial(listed, most=_MOST_NAMED, last="and")
_UNEQUAL = 1.2
_UNFINISHED = {"failed": "failed", "interrupted": "interrupted", "running": "still running or killed"}


def conclusions(rankings: Sequence[Ranking], score: Score | None) -> list[str]:
    if not any(ranking.leaders for ranking in rankings):
        return ["No finished run has a score to rank by."]
    contests = [ranking for ranking in rankings if len(ranking.places) > 1 or len(rankings) == 1]
    alone = "Each setting has a pattern, process or window of its own, so none is ranked against another."
    return [conclusion(each, score) for each in contests] or [alone]


def conclusion(ranking: Ranking, score: Score | None) -> str:
    leaders, rivals, contenders = ranking.leaders, ranking.rivals, ranking.contenders
    leader = " or ".join(place.setting.label for place in leaders[:_MOST_NAMED])
    if not leaders:
        text = "No finished run has a score to rank by."
    elif len(ranking.places) == 1:
        text = "These runs are of one setting, so there is nothing to rank."
    elif ranking.is_tied:
        text = _tie(ranking, score)
    elif not rivals:
        text = (
            f"Only {leader} can be ranked." if len(leaders) == 1 else "These settings make the same samples."
        )
    elif ranking.is_decided:
        by = f" by {score.name}" if score and score.name != LEAD.name else ""
        text = f"The best setting{by} is {leader}. It is ahead of {_others(ranking)}, with 95% confidence."
    elif all(place.estimate.n < 2 for place in (*leaders, *rivals)):
        unit = "observation" if ranking.group.observations > 1 else "seed"
        text = f"One {unit} cannot tell which setting is best. {leader} leads, perhaps by luck: "
        text += "the best of many single scores flatters. Run the best few again with seed=0,1,2."
    else:
        names = _named([place.setting.label for place in contenders], most=3)
        names = "any other" if len(contenders) == len(rivals) > 1 else names
        text = "These seeds cannot tell which setting is best. "
        text += f"{leader} leads, but is not clearly ahead of {names}."
    return f"{ranking.group.label}: {text}" if ranking.group.label else text


def _tie(ranking: Ranking, score: Score | None) -> str:
    is_all = not ranking.rivals and len(ranking.leaders) == len(ranking.places)
    names = _named([place.setting.label for place in ranking.leaders], most=3)
    if score and score.name == LEAD.name and not any(place.estimate.mean for place in ranking.leaders):
        which = f"any of the {len(ranking.leaders)} settings" if is_all else names
        text = f"No setting is best: no difference from real patterns was found for {which}."
    else:
        text = f"No setting is best: {'all' if is_all else names} score the same."
    if ranking.contenders:
        names = _named([place.setting.label for place in ranking.contenders], most=3)
        return f"{text} They are not clearly ahead of {names}."
    if ranking.rivals:
        return f"{text} They are ahead of {_others(ranking)}, with 95% confidence."
    return text


def _others(ranking: Ranking) -> str:
    count = len(ranking.rivals)
    return "the other setting" if count == 1 else f"each of the {count} other settings"


def method(rankings: Sequence[Ranking]) -> str:
    if all(ranking.group.observations <= 1 for ranking in rankings):
        unit = "n counts seeds. They share one observation, so the intervals speak of that one alone"
    else:
        unit = "n counts seeds, or observations where several seeds share each"
    return f"Means with 95% intervals; {unit}. Gaps to the leader are paired, so they are the sharper test."


def notes(design: Design, rankings: Sequence[Ranking], score: Score | None, chosen: bool) -> Iterator[str]:
    """`chosen` is whether the user asked for this score."""
    runs = [run for setting in design.settings for run in setting.runs]
    finished = [run for run in runs if run.status == "finished"]
    yield from _left_out(design, runs)
    yield from code_warnings(run.folder for run in finished)
    if score:
        yield from _about_score(score, finished, chosen)
    if 1 < len(design.groups) < len(design.settings):
        yield f"The runs are of {len(design.groups)} patterns, processes or windows, which are ranked apart."
    if copying := [each.name for ranking in rankings for each in ranking.copying]:
        yield f"{_named(copying)}: the samples copy the observation, so they never rank above new patterns."
    if spared := [each.name for ranking in rankings for each in ranking.spared]:
        yield (
            f"{_named(spared)}: the gap to the leader is steady, but the verdicts do not show that the "
            "samples differ from real patterns. The leader may only lie closer to the observation."
        )
    yield from _unequal_effort(rankings)
    yield from _idle_keys(design, rankings)
    if any(len({place.estimate.n for place in each.places} - {0}) > 1 for each in rankings):
        yield "Some settings lack seeds that others have. The ranks allow for that, and the means do not."
    if any(place.behind.n == 0 for ranking in rankings for place in ranking.rivals):
        yield "Some settings share too few seeds with the leader to be paired with it."
    if len(counts := {run.samples for run in finished} - {0}) > 1:
        yield f"The runs hold from {min(counts)} to {max(counts)} samples, on which scores can depend."
    if len({topology_method(run) for run in finished} - {None}) > 1:
        yield "The runs' topology scores come from different methods: see topology/method in compare.csv."


def topology_method(run: Run) -> str | None:
    return saved_results(run.folder).get("topology", {}).get("method")


def _left_out(design: Design, runs: Sequence[Run]) -> Iterator[str]:
    for status, words in _UNFINISHED.items():
        if names := [run.name for run in runs if run.status == status]:
            yield f"Left out, {len(names)} of {len(runs)} runs {words}: {_named(names, most=20)}."
    if paths := [str(run.folder.path) for run in design.repeats]:
        yield f"Left out, {len(paths)} copied or since made anew: {_named(paths)}."
    here = Counter(name for run in runs for name in run.record["sweeps"])
    sweeps = {name: sweep for run in runs for name, sweep in run.record["sweeps"].items()}
    # Another sweep that shares some of these runs is not what is being compared.
    for name in (name for name, count in here.items() if count == len(runs)):
        jobs, swept = sweeps[name].get("jobs") or 0, sweeps[name].get("swept", ())
        if idle := [key for key in swept if key.split(".")[0] in set(OUTSIDE_ID) - set(SCORING)]:
            yield f"Sweeping {_named(idle)} changes no sample: jobs that differ only there are one run."
        elif len(runs) < jobs:
            yield f"Only {len(runs)} of the {jobs} jobs of the sweep {name} have a folder here."


def _about_score(score: Score, finished: Sequence[Run], chosen: bool) -> Iterator[str]:
    if score.name != LEAD.name and not chosen:
        yield (
            f"Not every setting has the lead score, {LEAD.name}. "
            f"{score.name} stands in for it, and a model may have optimised that."
        )
    if score.best is None:
        yield f"ppgd does not know which way {score.name} is better, and ranks the lowest first."
    if names := [run.name for run in finished if score.name not in run.metrics]:
        yield f"Left out, {len(names)} finished without {score.name}: {_named(names)}."


def _unequal_effort(rankings: Sequence[Ranking]) -> Iterator[str]:
    for ranking in rankings:
        settings = [place.setting for place in ranking.places if place.rank]
        counts = [count for each in settings if (count := each.cost("iterations")) > 0]
        has_budget = any(isinstance(each.runs[0].config.get("budget"), int) for each in settings)
        if counts and max(counts) > _UNEQUAL * min(counts) and not has_budget:
            yield (
                f"The settings took from {min(counts):.0f} to {max(counts):.0f} iterations a sample. "
                "budget=N allows each the same number."
            )
            return


def _idle_keys(design: Design, rankings: Sequence[Ranking]) -> Iterator[str]:
    """Keys whose values gave the same samples, byte for byte, and where."""
    # These are not meant to change samples.
    keys = [key for key in design.keys if not key.startswith(("evaluator", "folder", "code"))]
    idle: dict[tuple[str, tuple[int | float | str, ...]], list[Values]] = defaultdict(list)
    for ranking in rankings:
        for twins in ranking.twins:
            explained = False
            for key in design.keys:
                by_context = defaultdict(list)
                for setting in twins:
                    by_context[_context(setting.values, key)].append(setting.values)
                for same in (each for each in by_context.values() if len(each) > 1):
                    explained = True
                    idle[key, tuple(values[key] for values in same)].append(same[0])
            if not explained:
                yield f"{_named([each.name for each in twins])} make the same samples."
    for (key, values), places in idle.items():
        if key in keys:
            where = _where(key, values, places, [each.values for each in design.settings if each.finished])
            spelling = ",".join(map(brief, values[:_MOST_NAMED]))
            if len(values) > _MOST_NAMED:
                spelling += ",…"
            yield f"{key}={spelling} changes nothing{where}: the samples are the same, byte for byte."


def _context(values: Values, key: str) -> tuple[object, ...]:
    return tuple(value for other, value in values.items() if other != key)


def _where(key: str, swept: Iterable[object], places: Sequence[Values], everywhere: Sequence[Values]) -> str:
    """The shortest condition on the other keys that picks out `places`."""
    others = [other for other in places[0] if other != key]
    wanted = {_context(values, key) for values in places}
    counts = Counter(_context(values, key) for values in everywhere if values[key] in swept)
    tried = [values for values in everywhere if counts[_context(values, key)] > 1]
    for by in (keys for size in range(3) for keys in combinations(others, size)):
        conditions = {spelt(values, by): None for values in places}
        if {_context(values, key) for values in tried if spelt(values, by) in conditions} == wanted:
            break
    else:
        conditions = {spelt(values, others): None for values in places}
    return f" at {_named(list(conditions))}" if any(conditions) else ""
