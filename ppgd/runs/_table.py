"""Runs as tables: their samples as one long table, and each run as a row of settings and costs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppgd.core import Array, InputError, own_crs, point_columns, protect_inputs, same_crs, warn
from ppgd.io import write_table
from ppgd.runs._folder import OUTSIDE_ID, RunFolder
from ppgd.runs._versions import current

if TYPE_CHECKING:
    import pandas as pd


def export(folder: str | Path, path: str | Path | None = None, *, observed: bool = False) -> pd.DataFrame:
    """All samples of a run, or of a folder of runs, in one table and in the user's coordinates.

    Args:
        folder: a run's folder. For a folder of several, the table starts with the run and its swept keys.
        path: where to save it too, as .csv, .tsv, .xlsx, .npy, .geojson or .gpkg.
        observed: adds the observation, as sample -1.

    Returns:
        A row for each point: sample, x, y and perhaps z, then the marks.
    """
    import pandas as pd

    found = RunFolder.find(folder)
    runs = found[:1] if RunFolder(folder).exists() else current(found)
    if not runs:
        raise InputError(f"Every run under {folder} has been set aside. To export one, name its own folder.")
    if len(runs) < len(found) and not RunFolder(folder).exists():
        warn(
            f"{len(found) - len(runs)} runs are left out, as others of newer data or code replace them. "
            "To export one, name its own folder."
        )
    table = _long_table(runs, observed=observed, named=not RunFolder(folder).exists())
    if path is not None:
        target = Path(path).expanduser().resolve()
        protect_inputs([path], (each for run in found for each in run.record.get("inputs", ())))
        for run in found:
            if any(
                target.is_relative_to(own.resolve()) for own in (run.path / "run.json", *run.reserved_files())
            ):
                raise InputError(f"{path} is part of the run's record. Choose another name.")
        systems = [own_crs(run.window.crs) for run in runs]
        crs = systems[0] if all(own and same_crs(own, systems[0]) for own in systems) else None
        write_table(
            table, path, crs=crs, like=max((run.window for run in runs), key=lambda own: own.dimension)
        )
    return pd.DataFrame(table)


def _long_table(runs: Sequence[RunFolder], *, observed: bool, named: bool) -> dict[str, Array]:
    """The columns of `export`. The patterns of a pooled observation are the samples -1, -2 and so on."""
    blocks: list[dict[str, Array]] = []
    labels: dict[str, None] = {}
    for run in runs:
        if run.status != "finished":
            warn(f"{run.path} is not finished: the table has the {len(run.sample_indices())} samples so far.")
        if run.record.get("earlier_makers"):
            warn(f"{run.path} holds samples of several codes or devices: see earlier_makers in its run.json.")
        about = {"run": run.path.name, **run.record.get("swept", {})} if named else {}
        labels |= dict.fromkeys(about)
        observations = run.observations() if observed else []
        samples = ((index, run.sample(index)) for index in run.sample_indices())
        for index, pattern in [
            *zip(range(-1, -len(observations) - 1, -1), observations, strict=True),
            *samples,
        ]:
            block = {name: np.full(pattern.n, _scalar(value)) for name, value in about.items()}
            block |= {"sample": np.full(pattern.n, index)}
            blocks.append(block | point_columns(pattern, taken=block))
    if not blocks:
        raise InputError(f"There is no sample in {runs[0].path}.")
    names = labels | dict.fromkeys(name for block in blocks for name in block)
    return {name: _column(name, blocks) for name in names}


def _scalar(value: Any) -> int | float | str:
    return value if type(value) in (int, float) else str(value)


def _column(name: str, blocks: Sequence[dict[str, Array]]) -> Array:
    is_text = any(block[name].dtype.kind == "U" for block in blocks if name in block)
    absent = "" if is_text else np.nan
    return np.concatenate(
        [block[name] if name in block else np.full(len(block["x"]), absent) for block in blocks]
    )


def flat_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that can change a sample, by dotted key.

    >>> flat_settings({"descriptor": {"J": 3}, "workers": 4})
    {'descriptor.J': 3}
    """
    return dict(_flattened({key: value for key, value in config.items() if key not in OUTSIDE_ID}))


def swept_settings(record: Mapping[str, Any]) -> dict[str, Any]:
    """A run's values of the keys that any of its sweeps varied."""
    return {key: value for each in record["sweeps"].values() for key, value in each.get("swept", {}).items()}


def costs(folder: RunFolder) -> dict[str, float]:
    """The mean `iterations` of a run's samples, and their median seconds with a share of the fit's."""
    if not (stages := folder.stages()):
        return {}
    seconds: dict[int, float] = defaultdict(float)
    for stage in stages:
        seconds[stage.sample] += stage.seconds
    fitting = folder.record.get("fit_seconds") or 0
    return {
        "iterations": sum(stage.iterations for stage in stages) / len(seconds),
        # The median, as the first sample of a process pays for compiling.
        "seconds_per_sample": float(np.median(list(seconds.values()))) + fitting / len(seconds),
    }


def _flattened(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
