"""A run as one row of a table: its settings by dotted key, and what its samples cost."""

from collections.abc import Iterator, Mapping
from typing import Any

from ppgd.runs._folder import OUTSIDE_ID, RunFolder


def flat_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that can change a sample, by dotted key.

    >>> flat_settings({"descriptor": {"J": 3}, "workers": 4})
    {'descriptor.J': 3}
    """
    return dict(_flattened({key: value for key, value in config.items() if key not in OUTSIDE_ID}))


def costs(folder: RunFolder) -> dict[str, float]:
    """The mean `iterations` and `seconds_per_sample` of a run's samples, which share the time of fitting."""
    if not (count := len(folder.sample_indices())) or not (stages := folder.stages()):
        return {}
    seconds = sum(stage.seconds for stage in stages) + (folder.record.get("fit_seconds") or 0)
    return {
        "iterations": sum(stage.iterations for stage in stages) / count,
        "seconds_per_sample": seconds / count,
    }


def _flattened(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
