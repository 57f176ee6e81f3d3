"""Spectra of runs on one process, and how far they are from the truth's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array
from ppgd.plotting import legend, plot_spectrum
from ppgd.runs import RunFolder

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND = 5
_THEORY_COLOUR = "#CC79A7"


def show_spectra(ax: Axes, runs: Mapping[str, RunFolder], title: str, *, theory: bool = False) -> None:
    """The observation's, and the means over the true samples and over each run's samples."""
    saved = {label: run.arrays("evaluation/spectrum") for label, run in runs.items()}
    first = next(iter(saved.values()))
    groups = {label: first[f"{label}/power"] for label in ("observed", "references")}
    groups |= {label: arrays["samples/power"] for label, arrays in saved.items()}
    plot_spectrum(ax, first["k"], groups, bands=False)
    if theory:
        ax.plot(first["k"], first["theory"], "--", color=_THEORY_COLOUR, label="theory", zorder=4)
        legend(ax)
    ax.set_title(title, fontsize=10)


def power_ratio(run: RunFolder) -> Array:
    """The samples' mean power over the observation's, from k = 1."""
    arrays = run.arrays("evaluation/spectrum")
    return arrays["samples/power"].mean(axis=0) / arrays["observed/power"][0]


def spectrum_error(run: RunFolder, low: int = 5, high: int = 127) -> float:
    """The mean absolute logarithm of that ratio on rings `low` to `high`: about the relative error."""
    return float(np.abs(np.log(power_ratio(run)[low - 1 : high])).mean())


def agreement(run: RunFolder, tolerance: float = 0.25) -> int:
    """The k up to which, from 10 on, the ratio in bands of five rings stays within the tolerance."""
    logs = np.log(power_ratio(run))
    for low in range(10, len(logs) - _BAND, _BAND):
        if abs(logs[low : low + _BAND].mean()) > np.log1p(tolerance):
            return low
    return len(logs)
