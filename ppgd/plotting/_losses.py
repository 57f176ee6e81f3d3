"""The energies along a descent."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np

from ppgd.core import Array
from ppgd.plotting._style import GREY, Styles, legend, log_scale, plain, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = Iterable[Sequence[Any]]
"""(sample, stage, iteration, term, value), as in loss.csv."""


def loss_curves(rows: Rows) -> dict[str, dict[str, tuple[Array, Array]]]:
    """By stage and term: the iterations, and the median energy of the samples that reached each."""
    values: dict[str, dict[str, dict[int, list[float]]]] = {}
    for _, stage, iteration, term, value in rows:
        values.setdefault(stage, {}).setdefault(term, {}).setdefault(iteration, []).append(value)
    return {
        stage: {
            term: (np.array(sorted(steps)), np.array([median(steps[step]) for step in sorted(steps)]))
            for term, steps in terms.items()
        }
        for stage, terms in values.items()
    }


def plot_losses(ax: Axes, runs: Mapping[str, Rows], *, looks: Styles | None = None) -> None:
    """Draw the energies, with the stages end to end.

    Args:
        ax: Where to draw.
        runs: By label, the rows of loss.csv. One run shows every term and names its stages; several show one
            term each.
        looks: From `styles`, to keep colours across figures.
    """
    curves = {label: loss_curves(rows) for label, rows in runs.items()}
    alone = len(runs) == 1
    terms = (term for run in curves.values() for stage in run.values() for term in stage)
    looks = styles(terms) if alone else styles(runs, looks)
    named = set()
    for label, run in curves.items():
        start = 0
        for turn, (stage, lines) in enumerate(run.items()):
            for term in lines if alone else ["descriptor" if "descriptor" in lines else next(iter(lines))]:
                (steps, values), style = lines[term], looks[term if alone else label]
                name = None if style in named else style.name
                ax.plot(
                    start + steps,
                    np.where(values > 0, values, np.nan),
                    style.dashes,
                    color=style.colour,
                    label=name,
                )
                named.add(style)
            if alone:
                ax.axvline(start, color=GREY, linewidth=0.5)
                height = 1.01 + 0.06 * (turn % 2)
                ax.text(start, height, plain(stage), transform=ax.get_xaxis_transform(), fontsize=8)
            start += max(steps[-1] for steps, _ in lines.values())
    ax.set(xlabel="iteration", ylabel="energy (median over samples)")
    log_scale(ax)
    legend(ax, beside=True)
