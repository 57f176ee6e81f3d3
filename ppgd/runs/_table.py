from collections.abc import Sequence
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, warn
from ppgd.runs._folder import RunFolder


def long_table(runs: Sequence[RunFolder], *, observed: bool = False, named: bool = False) -> dict[str, Array]:
    """A row for each point of each sample. The observation is sample -1; `named` adds the run's columns."""
    blocks: list[dict[str, Array]] = []
    labels: dict[str, None] = {}
    for run in runs:
        if run.status != "finished":
            warn(f"{run.path} is not finished: the table has the {len(run.sample_indices())} samples so far.")
        about = {"run": run.path.name, **run.record.get("swept", {})} if named else {}
        labels |= dict.fromkeys(about)
        for index in [-1] * observed + run.sample_indices():
            pattern = run.sample(index) if index >= 0 else run.observed()
            block = {name: np.full(pattern.n, _scalar(value)) for name, value in about.items()}
            block |= {"sample": np.full(pattern.n, index)}
            block |= dict(zip("xyz", pattern.positions.T, strict=False))
            for name, column in pattern.marks.items():
                while name in block:
                    name = f"mark_{name}"
                block[name] = column
            blocks.append(block)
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
