"""Several runs in one table, and in joint figures."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ppgd import plotting
from ppgd.core import PointPattern, RunError, warn
from ppgd.io import write_table
from ppgd.report import _html as html
from ppgd.report._evaluate import saved_results
from ppgd.report._figures import Picture
from ppgd.runs import RunFolder, replacing

_NO_EFFECT = ("out", "workers", "threads", "tracking")
_HEADLINE_METRICS = (
    "fidelity/ratio_worst",
    "fidelity/gap_worst",
    "novelty/copy",
    "novelty/piece",
    "topology/separation",
    "topology/diversity",
    "spectrum/log_error",
)
_PATTERNS_A_GROUP = 10
_MOST_PATTERNS = 200
_MOST_SETTINGS_SHOWN = 6
_LEGEND_ROOM = 3.6

Table = dict[str, list[Any]]


def compare_runs(runs: Sequence[RunFolder], out: str | Path, *, spectrum: Any, topology: Any) -> str:
    """Write compare.csv, compare.html and the figures into `out`, and return a short table as text.

    The two evaluators read every run's patterns afresh, so runs compare however they were evaluated.
    """
    out, names = Path(out), _distinct_names(runs)
    settings, scores = _settings(runs), _scores(runs)
    first = {"run": names, "status": [run.status for run in runs]}
    columns = first | settings | scores | {"folder": [str(run.path) for run in runs]}
    write_table({name: _column(values) for name, values in columns.items()}, out / "compare.csv")

    # A key that only some runs have, or a class's name, follows from a choice that has its own column.
    hidden = ("_target_", "evaluator.")
    chosen = [key for key, row in settings.items() if None not in row and not any(h in key for h in hidden)]
    brief = first | {key: settings[key] for key in chosen[:_MOST_SETTINGS_SHOWN]}
    brief |= {name: scores[name] for name in _HEADLINE_METRICS if name in scores}
    parts = [html.table(*_rows(brief))]
    if len(set(scores.get("topology/method", [])) - {None}) > 1:
        caveat = "The runs' topology scores come from different methods: see topology/method in compare.csv."
        warn(caveat)
        parts.append(html.findings([(None, caveat)]))
    for name, title, caption, figure in _pictures(dict(zip(names, runs, strict=True)), spectrum, topology):
        with replacing(out / f"{name}.png") as temporary:
            plotting.save(figure, temporary)
        parts.append(html.picture(out / f"{name}.png", title, caption))
    for title, table in (("Every setting that differs", settings), ("Every metric", scores)):
        parts.append(
            html.folded(title, html.table(["", *names], ([key, *row] for key, row in table.items())))
        )
    with replacing(out / "compare.html") as temporary:
        page = html.page(f"ppgd: {len(runs)} runs compared", parts)
        temporary.write_text(page, encoding="utf-8", errors="backslashreplace")
    return _aligned(*_rows(brief))


def _distinct_names(runs: Sequence[RunFolder]) -> list[str]:
    names = [run.name for run in runs]
    for suffixes in ([run.id[:6] for run in runs], range(1, len(runs) + 1)):
        counts = Counter([*names, *plotting.COLOURS])
        names = [
            name if counts[name] == 1 else f"{name} ({end})"
            for name, end in zip(names, suffixes, strict=True)
        ]
    return names


def _settings(runs: Sequence[RunFolder]) -> Table:
    """The settings in which the runs differ."""
    configs = [
        {key: run.record[key] for key in ("process", "model") if key in run.record}
        | dict(_flattened({key: value for key, value in run.config.items() if key not in _NO_EFFECT}))
        for run in runs
    ]
    keys = dict.fromkeys(key for config in configs for key in config)
    table = {key: [config.get(key) for config in configs] for key in keys}
    return {key: values for key, values in table.items() if len(set(map(str, values))) > 1}


def _flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value)


def _scores(runs: Sequence[RunFolder]) -> Table:
    scores: list[dict[str, Any]] = [run.metrics() for run in runs]
    for run, own in zip(runs, scores, strict=True):
        results = saved_results(run).items()
        own |= {
            f"{name}/method": entry["method"] for name, entry in results if entry.get("kind") == "Topology"
        }
    return {key: [own.get(key) for own in scores] for key in sorted(set().union(*scores))}


def _column(values: list[Any]) -> list[Any]:
    missing = np.nan if any(isinstance(value, float) for value in values) else ""
    return [missing if value is None else value for value in values]


def _rows(table: Table) -> tuple[list[str], list[tuple[Any, ...]]]:
    return list(table), list(zip(*table.values(), strict=True))


def _aligned(header: list[str], rows: list[tuple[Any, ...]]) -> str:
    lines = [header, *([html.cell_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _pictures(runs: Mapping[str, RunFolder], spectrum: Any, topology: Any) -> Iterator[Picture]:
    from ppgd.evaluation import judge

    groups = _patterns(runs)
    looks = plotting.styles([*runs, *groups])
    height = max(3.2, 0.19 * len(groups))
    if losses := {name: rows for name, run in runs.items() if (rows := run.losses())}:
        figure, (ax,) = plotting.panels(1, width=6.5, height=height, right=_LEGEND_ROOM)
        plotting.plot_losses(ax, losses, looks=looks)
        yield Picture(
            "losses", "Descent", "Energies compare only between runs that share a descriptor.", figure
        )

    if spectra := judge(spectrum, groups):
        arrays = spectra.result.arrays
        figure, (ax,) = plotting.panels(1, width=6.5, height=height, right=_LEGEND_ROOM)
        plotting.plot_spectrum(ax, arrays["k"], plotting.groups_of(arrays, "power"), bands=False, looks=looks)
        plotting.legend(ax, beside=True)
        yield Picture("spectra", "Power spectra", "The mean of each run's samples.", figure)

    try:
        result = topology.compare(
            {label: list(map(topology.summarise, group)) for label, group in groups.items()}
        )
    except RunError as error:
        warn(f"There is no joint MDS. {error}")
        return
    figure, (ax,) = plotting.panels(1, width=6.5, height=max(height, 5), right=_LEGEND_ROOM)
    plotting.plot_mds(
        ax, result.arrays["mds"], result.arrays["labels"], metrics=result.metrics, beside=True, looks=looks
    )
    figure.suptitle(result.method, fontsize=8, y=0.995)
    caption = f"Patterns with like topology lie close together ({result.method})."
    if len({run.window.bounds for run in runs.values()}) > 1:
        caption += " The windows differ, and distances are in each one's own units."
    yield Picture("mds", "Joint MDS", caption, figure)


def _patterns(runs: Mapping[str, RunFolder]) -> dict[str, list[PointPattern]]:
    """Each distinct observation, each process's true samples, and each run's samples."""
    observed = {}
    truths: dict[str, RunFolder] = {}
    for run in runs.values():
        pattern = run.observed()
        observed[pattern.positions.tobytes()] = pattern
        if run.reference_indices():
            truths.setdefault(str(run.config.get("process")), run)
    each = int(np.clip(_MOST_PATTERNS // (len(runs) + len(truths)), 1, _PATTERNS_A_GROUP))
    groups = {"observed": list(observed.values())}
    for name, run in runs.items():
        if run in truths.values():
            label = "references" if len(truths) == 1 else f"true samples of {name}"
            groups[label] = [pattern for pattern in run.references()[:each] if pattern.n > 1]
        groups[name] = [run.sample(index) for index in run.sample_indices()[:each]]
    return groups
