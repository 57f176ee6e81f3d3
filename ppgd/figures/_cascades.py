"""The figures of Chainais's cascades. Fields are indexed [field, y, x]."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ppgd.core import Array, stream
from ppgd.fields import Cascade
from ppgd.figures._drawing import Drawing, Runs, field_of, grid, listed, paper_figure, show_image
from ppgd.plotting import COLOURS, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ORDERS = np.array([0.5, 1.5, 3, 4])
_BLOCKS = np.array([1, 2, 4, 8, 16, 32])
SIDES = np.array([4, 8, 16, 32])
"""Of the boxes, in pixels: the scaling bends near one pixel, and near the largest scale."""


@paper_figure(
    "A compound Poisson cascade",
    claim="With τ(2) ≈ −0.16, the gradient has heavy tails and the spectrum a slope of −1.84.",
    experiments=("cascade_fig1",),
)
def cascade_fig1(runs: Runs) -> Drawing:
    figure, ((cone, image), (gradient, spectrum)) = grid(2, 2, width=4.4, height=4)
    fields = np.array([run.fields()["field"] for run in runs.folders])
    theory = -2 - float(field_of(runs.folders[0]).tau(2))
    _draw_cone(cone)
    show_image(image, fields[0], "a field", np.quantile(fields[0], [0, 0.99]))
    kurtosis, slope = _draw_gradient(gradient, fields), _draw_spectrum(spectrum, fields, theory)
    return Drawing(
        figure,
        f"Over {len(fields)} fields: τ(2) = {measured_tau2(fields):.3f}, "
        f"a gradient of kurtosis {kurtosis:.0f} (a Gaussian's is 3), and a slope of {slope:.2f}.",
    )


def _draw_cone(ax: Axes) -> None:
    """A section along one axis, where the multipliers have the density 1/r²."""
    rng, smallest = stream(0, "cone"), 0.04
    x, scale = rng.uniform(-0.8, 0.8, 250), 1 / rng.uniform(1, 1 / smallest, 250)
    inside = np.abs(x) < scale / 2
    ax.fill_betweenx(
        [smallest, 1], [-smallest / 2, -0.5], [smallest / 2, 0.5], color=COLOURS["samples"], alpha=0.15
    )
    ax.plot(
        x[inside], scale[inside], "o", color=COLOURS["samples"], markersize=4, label="multipliers of Q(x)"
    )
    ax.plot(
        x[~inside], scale[~inside], ".", color=COLOURS["uniform"], markersize=3, label="other multipliers"
    )
    ax.set(xlabel="x′ − x", ylabel="scale r", ylim=(0, 1))
    ax.set_title("the cone of influence, in section", fontsize=10)
    legend(ax)


def _draw_gradient(ax: Axes, fields: Array) -> float:
    steps = np.diff(fields, axis=2).ravel()
    steps /= steps.std()
    counts, edges = np.histogram(steps, 121, (-15, 15))
    middles, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    density = np.where(counts > 0, counts / (len(steps) * width), np.nan)
    ax.semilogy(middles, density, color=COLOURS["samples"], label="cascade")
    ax.set(xlabel="gradient, in deviations", ylabel="density", ylim=(np.nanmin(density) / 2, 3))
    ax.plot(middles, np.exp(-(middles**2) / 2) / np.sqrt(2 * np.pi), "k--", label="Gaussian")
    ax.set_title("the law of the gradient", fontsize=10)
    legend(ax)
    return float(np.mean(steps**4))


def _draw_spectrum(ax: Axes, fields: Array, slope: float) -> float:
    k, power = ring_spectrum(fields)
    # The power law holds between the cascade's largest scale and its smallest.
    fitted = (k >= 4) & (k <= fields.shape[1] / 8)
    level = np.exp(np.mean(np.log(power / k**slope)[fitted]))
    ax.loglog(k, power, color=COLOURS["samples"], label="cascade")
    ax.plot(k, level * k**slope, "k--", label=f"slope {slope:.2f}")
    ax.set(xlabel="k (cycles across the window)", ylabel="power")
    ax.set_title("the spectrum", fontsize=10)
    legend(ax)
    return float(np.polyfit(np.log(k[fitted]), np.log(power[fitted]), 1)[0])


@paper_figure(
    "Cascades with three kernels",
    claim="The kernel sets the texture; the square one is shown at τ(2) ≈ −0.16.",
    experiments=("cascade_fig2",),
)
def cascade_fig2(runs: Runs) -> Drawing:
    figure, axes = grid(1, 3)
    exponents = {}
    for ax, run in zip(axes.flat, runs.folders, strict=True):
        kernel, field = run.config["process"]["field"]["kernel"], run.fields()["field"]
        show_image(ax, field, kernel, np.quantile(field, [0, 0.99]))
        exponents[kernel] = measured_tau2(field[None])
    return Drawing(figure, f"τ(2) of the one field shown: {listed(exponents)}.")


@paper_figure(
    "A compound Poisson cascade against its theory",
    claim="Any law of weights gives its own τ(q). Moments scale with one another (eq 3). The logarithm's "
    "covariance falls as −log r. Its block means have nearly one law once divided by σ_N (eq 10).",
    experiments=("cascade_theory",),
)
def cascade_theory(runs: Runs) -> Drawing:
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


def box_means(fields: Array, side: int) -> Array:
    count, rows, columns = fields.shape[0], fields.shape[1] // side, fields.shape[2] // side
    return (
        fields[:, : rows * side, : columns * side].reshape(count, rows, side, columns, side).mean(axis=(2, 4))
    )


def log_moments(fields: Array, orders: ArrayLike, sides: Array = SIDES) -> Array:
    """log E ε^q, where ε is the mean over a box: a row for each side, and a column for each order q."""
    boxes = (box_means(fields, side) for side in sides)
    return np.log([[np.mean(each**order) for order in np.atleast_1d(orders)] for each in boxes])


def slopes(x: ArrayLike, y: Array) -> Array:
    """Of each column of y."""
    return np.polyfit(np.asarray(x), y, 1)[0]


def measured_tau2(fields: Array) -> float:
    """The slope of the mean squared box average against the box's side."""
    return float(slopes(np.log(SIDES), log_moments(fields, 2))[0])


def ring_spectrum(fields: Array) -> tuple[Array, Array]:
    """The mean power at each whole |k|, up to half the resolution."""
    size = fields.shape[1]
    frequencies = np.fft.fftfreq(size, 1 / size)
    rings = np.rint(np.hypot(frequencies[:, None], frequencies)).astype(int).ravel()
    power = (np.abs(np.fft.fft2(fields, norm="forward")) ** 2).mean(axis=0).ravel()
    return np.arange(1, size // 2), (np.bincount(rings, power) / np.bincount(rings))[1 : size // 2]
