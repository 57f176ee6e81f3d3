from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, stream
from ppgd.figures._drawing import Drawing, Runs, field_of, grid, show_image
from ppgd.figures._exponents import measured_tau2, ring_spectrum
from ppgd.plotting import COLOURS, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE = "A compound Poisson cascade"
CLAIM = "With τ(2) ≈ −0.16, the gradient has heavy tails and the spectrum a slope of −1.84."
EXPERIMENTS = ("cascade_fig1",)


def draw(runs: Runs) -> Drawing:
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
