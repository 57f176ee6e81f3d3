"""A test against a null model, in words and in files."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ppgd.core import PointPattern, Raster
from ppgd.evaluation.nulls import Association, Envelope
from ppgd.io import write_table
from ppgd.plotting import new_figure, plain, plot_association, plot_envelope, plot_raster, save
from ppgd.runs import RunFolder


def describe_test(test: Envelope | Association, subject: str) -> str:
    """`subject` is the name of the statistic or of the raster."""
    lines = _describe_envelope(test) if isinstance(test, Envelope) else _describe_association(test, subject)
    if not test.has_enough_samples:
        verdict = (
            f"no conclusion at level {test.level:g}, which needs at least {test.samples_needed:,} samples"
        )
    else:
        verdict = f"the null model is {'' if test.rejects else 'not '}rejected at level {test.level:g}"
    return "\n".join([*lines, f"p = {test.p_value:.4g} ({test.alternative}): {verdict}."])


def save_test(
    run: RunFolder,
    test: Envelope | Association,
    subject: str,
    observed: PointPattern,
    raster: Raster | None = None,
    *,
    where: str | None = None,
    out: str | Path | None = None,
) -> Path:
    """Write NAME.png, NAME.csv and NAME.json, and return the picture's path."""
    kind = "envelope" if isinstance(test, Envelope) else "covariate" if test.habitats is None else "habitat"
    parts = [kind, Path(subject).stem, where, test.alternative * (test.alternative != "two-sided")]
    name = re.sub(r"[^\w-]+", "-", "-".join(part[:40] for part in parts if part))
    # A run folder's writer makes files whole or absent, in any folder.
    target = RunFolder(run.path / "tests" if out is None else out)

    write_table(_table(test), target.path / f"{name}.csv")
    record = {
        "test": kind,
        "subject": subject,
        "where": where,
        "p_value": test.p_value,
        "level": test.level,
        "alternative": test.alternative,
        "rejects": test.rejects,
        "samples": len(test.samples),
        "samples_needed": test.samples_needed,
        "run": run.id,
    }
    target.write_text(f"{name}.json", json.dumps(record, indent=2) + "\n")

    figure = new_figure(7.5 if raster is None else 11, 4)
    if isinstance(test, Envelope):
        plot_envelope(figure.subplots(), test, observed.window)
    elif raster is not None:
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        plot_raster(left, raster, observed, subject, categories=kind == "habitat")
        plot_association(right, test, subject)
    figure.suptitle(plain(run.name + (f", {where}" if where else "")), fontsize=10)
    with target.writing(f"{name}.png") as temporary:
        save(figure, temporary)
    return target.path / f"{name}.png"


def _table(test: Envelope | Association) -> dict[str, Any]:
    bounds = {"lower": test.lower, "upper": test.upper}
    columns = {"observed": test.observed, "mean": test.samples.mean(axis=0)}
    columns |= {side: np.where(np.isinf(bound), np.nan, bound) for side, bound in bounds.items()}
    if isinstance(test, Envelope):
        return {"r": test.radii} | columns
    return (
        ({} if test.habitats is None else {"habitat": test.habitats}) | columns | {"p_value": test.p_values}
    )


def _describe_envelope(test: Envelope) -> list[str]:
    radii = test.radii
    noun, letter = ("rings", "k") if test.statistic == "spectrum" else ("radii", "r")
    lines = [
        f"Global envelope test of {test.statistic} at {len(radii)} {noun}, "
        f"from {radii[0]:.4g} to {radii[-1]:.4g}"
    ]
    for side, outside in [("above", test.observed > test.upper), ("below", test.observed < test.lower)]:
        edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
        spans = [
            f"{radii[start]:.4g}" + f" to {radii[end - 1]:.4g}" * int(end > start + 1) for start, end in edges
        ]
        if spans:
            lines.append(f"  The observation is {side} the envelope at {letter} = {', '.join(spans)}")
    return lines


def _describe_association(test: Association, subject: str) -> list[str]:
    if test.habitats is None:
        title, names, form = f"Mean of {subject} at the points", ["mean"], ".5g"
    else:
        title, form = f"Share of the points in each habitat of {subject}", ".1%"
        names = [f"habitat {code:.10g}" for code in test.habitats]
    lines = [title]
    for name, observed, samples, alone in zip(
        names, test.observed, test.samples.T, test.p_values, strict=True
    ):
        lines.append(
            f"  {name}: observed {observed:{form}}; samples {samples.mean():{form}}, "
            f"from {samples.min():{form}} "
            f"to {samples.max():{form}}" + f"; alone, p = {alone:.4g}" * (len(names) > 1)
        )
    return lines
