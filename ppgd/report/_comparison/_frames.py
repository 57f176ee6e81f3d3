"""A comparison's data frames, and their CSV."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ppgd.io import defuse
from ppgd.report._comparison._ranking import Ranking, estimate
from ppgd.report._comparison._runs import Run
from ppgd.report._comparison._words import topology_method

if TYPE_CHECKING:
    import pandas as pd


def summary_frame(rankings: Sequence[Ranking], keys: Sequence[str], first: str | None) -> pd.DataFrame:
    rows = []
    for ranking in rankings:
        for setting, *_ in ranking.places:
            names = {name for run in setting.finished for name in run.metrics}
            for name in sorted(names, key=lambda name: (name != first, name)):
                scores = ranking.group.scores(setting, name)
                rows.append([*setting.values.values(), name, *estimate(scores.values())])
    return _frame(rows, [*keys, "metric", "n", "mean", "low", "high"])


def ranking_frame(rankings: Sequence[Ranking], keys: Sequence[str]) -> pd.DataFrame:
    rows = [
        [
            *setting.values.values(),
            rank,
            *found,
            *behind[1:],
            rank == 1 and ranking.is_decided,
            ranking.group.label,
        ]
        for ranking in rankings
        for setting, found, rank, behind in ranking.places
    ]
    scores = ["rank", "n", "mean", "low", "high", "behind", "behind_low", "behind_high", "best", "group"]
    return _frame(rows, [*keys, *scores]).astype({"rank": "Int64"})


def runs_frame(runs: Sequence[Run]) -> pd.DataFrame:
    settings = [
        {key: run.record[key] for key in ("process", "model") if key in run.record}
        | run.config
        | {"samples": run.samples, "code": run.record["code"], "ran_on": run.record["device"]}
        for run in runs
    ]
    scores: list[dict[str, Any]] = [
        run.metrics | ({"topology/method": method} if (method := topology_method(run)) else {})
        for run in runs
    ]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if len({each.get(key) for each in settings}) > 1]
    columns = list(dict.fromkeys([*differing, *sorted(set().union(*scores))]))
    rows = [
        [name, run.status, *map((setting | score).get, columns), str(run.folder.path)]
        for name, run, setting, score in zip(_distinct_names(runs), runs, settings, scores, strict=True)
    ]
    return _frame(rows, ["run", "status", *columns, "folder"])


def as_csv(frame: pd.DataFrame) -> str:
    def cell(value: Any) -> Any:
        return defuse(value) if isinstance(value, str) else value

    return str(frame.rename(columns=defuse).map(cell).to_csv(index=False, lineterminator="\n"))


def _frame(rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)


def _distinct_names(runs: Sequence[Run]) -> list[str]:
    names = [run.name for run in runs]
    for suffixes in ([run.record["id"][:6] for run in runs], range(1, len(runs) + 1)):
        counts = Counter(names)
        names = [
            name if counts[name] == 1 else f"{name} ({end})"
            for name, end in zip(names, suffixes, strict=True)
        ]
    return names
