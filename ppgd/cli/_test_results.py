"""The files of a test against a null model."""

import json
import re
from pathlib import Path

from ppgd.core import Raster
from ppgd.inference import Association, Envelope
from ppgd.io import write_table
from ppgd.plotting import new_figure, plain, plot_raster, save
from ppgd.runs import RunFolder


def save_test(
    run: RunFolder,
    test: Envelope | Association,
    raster: Raster | None = None,
    *,
    where: str | None = None,
    out: str | Path | None = None,
) -> Path:
    """Write NAME.png, NAME.csv and NAME.json, and return the picture's path."""
    if isinstance(test, Envelope):
        kind, subject, types = "envelope", test.statistic, test.types
    else:
        kind, subject, types = "covariate" if test.habitats is None else "habitat", test.subject, ()
    parts = [kind, Path(subject).stem, *types, where, test.alternative * (test.alternative != "two-sided")]
    name = re.sub(r"[^\w-]+", "-", "-".join(part[:40] for part in parts if part))
    # A run folder's writer makes files whole or absent, in any folder.
    target = RunFolder(run.path / "tests" if out is None else out)

    write_table(dict(test.to_pandas().items()), target.path / f"{name}.csv")
    record = {
        "test": kind,
        "subject": subject,
        "types": list(types) or None,
        "where": where,
        "p_value": test.p_value,
        "level": test.level,
        "alternative": test.alternative,
        "rejects": test.rejects,
        "valid": test.valid,
        "samples": len(test.samples),
        "samples_needed": test.samples_needed,
        "run": run.id,
    }
    target.write_text(f"{name}.json", json.dumps(record, indent=2) + "\n")

    figure = new_figure(7.5 if raster is None else 11, 4)
    if raster is None:
        test.plot(figure.subplots())
    else:
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        observed = run.observed()
        if where:
            mark, _, value = (part.strip() for part in where.partition("="))
            observed = observed.select(observed.marks[mark].astype(str) == value)
        plot_raster(left, raster, observed, subject, categories=kind == "habitat")
        test.plot(right)
    figure.suptitle(plain(run.name + (f", {where}" if where else "")), fontsize=10)
    with target.writing(f"{name}.png") as temporary:
        save(figure, temporary)
    return target.path / f"{name}.png"
