from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from ppgd.core import Array
from ppgd.fields import Cascade
from ppgd.figures._drawing import Drawing, Runs, field_of, grid, show_image
from ppgd.figures._exponents import SIDES, box_means, log_moments, slopes
from ppgd.plotting import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "A compound Poisson cascade against its theory"
CLAIM = (
    "Any law of weights gives its own τ(q). Moments scale with one another (eq 3). The logarithm's "
    "covariance falls as −log r. Its block means have nearly one law once divided by σ_N (eq 10)."
)
EXPERIMENTS = ("cascade_theory",)
_ORDERS = np.array([0.5, 1.5, 3, 4])
_BLOCKS = np.array([1, 2, 4, 8, 16, 32])


def draw(runs: Runs) -> Drawing:
    figure, ((image, exponents, relative), (covariance, laws, widths)) = grid(2, 3, width=4.4, height=4)
    fields, cascade = np.array([run.fields()["field"] for run in runs.folders]), field_of(runs.folders[0])
    logs = np.log(fields)
    logs -= logs.mean()
    show_image(image, logs[0], "the logarithm of a field", np.quantile(logs[0], [0.005, 0.995]))
    sentences = [
        _draw_exponents(exponents, fields, cascade),
        _draw_self_similarity(relative, fields, cascade),
        _draw_covariance(covariance, logs, cascade),
        _draw_widths(widths, logs, cascade),
        _draw_laws(laws, logs),
    ]
    return Drawing(figure, f"Over {len(fields)} fields, with the theory in brackets. {' '.join(sentences)}")


def _draw_exponents(ax: Axes, fields: Array, cascade: Cascade) -> str:
    orders = np.arange(0, 4.5, 0.5)
    measured = slopes(np.log(SIDES), log_moments(fields, orders))
    ax.plot(orders, measured, "o", label="measured")
    ax.plot(np.linspace(0, 4), cascade.tau(np.linspace(0, 4)), "k--", label="theory")
    _finish(ax, "the exponents (eq 8)", "order q", "τ(q)")
    return f"τ(2), τ(3) and τ(4): {_beside(measured[4::2], cascade.tau(orders[4::2]))}."


def _draw_self_similarity(ax: Axes, fields: Array, cascade: Cascade) -> str:
    sides = 2 ** np.arange(int(np.log2(min(fields.shape[1:]))) - 2)
    second, others = log_moments(fields, 2, sides)[:, 0], log_moments(fields, _ORDERS, sides)
    theory = cascade.tau(_ORDERS) / cascade.tau(2)
    for order, moments, slope in zip(_ORDERS, others.T, theory, strict=True):
        ax.plot(second, moments, "o", label=f"q = {order:g}")
        ax.plot(second, moments.mean() + slope * (second - second.mean()), "k--", linewidth=1)
    _finish(ax, "self-similarity (eq 3); dashed: slope τ(q)/τ(2)", "log E $ε^2$", "log E $ε^q$")
    return f"Eq 3's exponents for q = 0.5, 1.5, 3 and 4: {_beside(slopes(second, others), theory)}."


def _draw_covariance(ax: Axes, logs: Array, cascade: Cascade) -> str:
    lags = np.unique(np.geomspace(1, logs.shape[2] // 2, 17).round().astype(int))
    # The paper words its claim for the increments. They are nil, but for rounding, inside a flat patch.
    rises = np.abs(np.expm1(np.diff(logs, axis=1)))
    steps = logs[:, :-1] + np.ma.log(np.ma.masked_less(rises, 1e-9))
    measured = [[np.mean(x[..., lag:] * x[..., :-lag]) for lag in lags] for x in (logs, steps - steps.mean())]
    theory = cascade.log_covariance(np.outer(lags / cascade.resolution, [1, 0]))
    ax.semilogx(lags, measured[0], "o", label="of log Q")
    ax.plot(lags, measured[1], "x", label="of log |increment|")
    ax.plot(lags, theory, "k--", label="theory, for log Q")
    _finish(ax, "the covariance of the logarithm", "lag r, in pixels", "covariance")
    fitted = (lags >= SIDES[0]) & (lags <= SIDES[-1])
    of_field, of_steps, expected = slopes(np.log(lags[fitted]), np.transpose([*measured, theory])[fitted])
    return f"The covariance's slope in log r: {of_field:.3f} ({expected:.3f}); of increments, {of_steps:.3f}."


def _draw_widths(ax: Axes, logs: Array, cascade: Cascade) -> str:
    measured = np.array([box_means(logs, side).var() for side in _BLOCKS])
    theory = np.array([_block_variance(cascade, side) for side in _BLOCKS])
    ax.semilogx(_BLOCKS, measured, "o", label="measured", base=2)
    ax.plot(_BLOCKS, theory, "k--", label="theory")
    _finish(ax, "the variance of the block means (eq 10)", "block side N, in pixels", "$σ_N^2$")
    return f"σ_N for N = 1 and 32: {_beside(np.sqrt(measured[[0, -1]]), np.sqrt(theory[[0, -1]]))}."


def _block_variance(cascade: Cascade, side: int) -> float:
    """The mean covariance of two pixels of a block."""
    lags = np.stack(np.meshgrid(*[np.arange(1 - side, side)] * 2), axis=-1)
    pairs = (side - np.abs(lags)).prod(axis=-1)
    return float(np.average(cascade.log_covariance(lags / cascade.resolution), weights=pairs))


def _draw_laws(ax: Axes, logs: Array) -> str:
    scaled = {side: stats.zscore(box_means(logs, side).ravel()) for side in (1, 4, 16)}
    for side, values in scaled.items():
        density, edges = np.histogram(values, 40, (-5, 5), density=True)
        ax.semilogy(edges[1:] - 0.125, np.where(density > 0, density, np.nan), label=f"N = {side}")
    _finish(ax, "the laws of the block means (eq 10)", "$φ_N / σ_N$", "density")
    gap = stats.ks_2samp(scaled[1], scaled[16], method="asymp").statistic
    return f"The scaled laws for N = 1 and 16 are {gap:.3f} apart (Kolmogorov)."


def _finish(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, fontsize=10)
    legend(ax)


def _beside(measured: Array, theory: Array) -> str:
    return ", ".join(f"{ours:.3g} ({exact:.3g})" for ours, exact in zip(measured, theory, strict=True))
