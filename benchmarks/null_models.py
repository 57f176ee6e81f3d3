"""How often a habitat test rejects under each null model: wrongly, and on a planted association.

    python -m benchmarks.null_models FILE [INPUT flags] [--out DIR] [model=shift,refined seed=0,1 ...]

It runs experiments/null_models.yaml on the file, and tests the share of points in one half of many random
maps. A map is blurred Gaussian noise, cut at its median within the window. Unplanted maps know nothing of the
points, so every rejection is false. A planted map's noise is mixed with the points' own blurred density,
so that the points favour the habitat. With the same --out, finished runs are not drawn again.
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks._tools import Row
from ppgd import InputError, PointPattern, Window, config
from ppgd.cli._input import add_input_arguments, input_options
from ppgd.core import Array, stream
from ppgd.inference import rank_test
from ppgd.runner import run_plan
from ppgd.runs import RunFolder

MAPS = 1000
PLANTED = (0.25, 0.5)
"""The correlations between a map's field and the points' density."""
_BLUR = 30 / np.sqrt(1000 * 500)
"""As a share of √area: 30 m on a plot of 50 hectares."""
_BLUR_IN_CELLS = 5
_WOODLAND = Path(__file__).parents[1] / "docs/woodland"


class Habitats:
    """Random maps of one window, on a grid whose cells are a fifth of the blur."""

    def __init__(self, window: Window, blur: float | None = None) -> None:
        cell = (blur or _BLUR * np.sqrt(window.area)) / _BLUR_IN_CELLS
        self.window = window
        self.edges = [
            np.linspace(low, high, max(round((high - low) / cell), 2) + 1) for low, high in window.bounds
        ]
        centres = np.stack(np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in self.edges)), axis=-1)
        self.inside = window.contains(centres.reshape(-1, 2)).reshape(centres.shape[:2])

    def shares(self, pattern: PointPattern) -> Array:
        """The share of the points in each cell, indexed [y, x]."""
        return np.histogram2d(*pattern.positions.T, self.edges)[0].T / pattern.n

    def noise(self, rng: np.random.Generator) -> Array:
        # Without a margin, the noise would be rougher or smoother near the border than inside.
        margin = 0 if self.window.periodic else 4 * _BLUR_IN_CELLS
        rows, columns = self.inside.shape
        field = gaussian_filter(
            rng.normal(size=(rows + margin, columns + margin)), _BLUR_IN_CELLS, mode="wrap"
        )
        return self._standard(field[:rows, :columns])

    def density(self, pattern: PointPattern) -> Array:
        mode = "wrap" if self.window.periodic else "constant"
        points, mask = (
            gaussian_filter(each, _BLUR_IN_CELLS, mode=mode)
            for each in (self.shares(pattern), 1.0 * self.inside)
        )
        return self._standard(points / mask.clip(1e-3))

    def cut(self, field: Array) -> Array:
        return field > np.median(field[self.inside])

    def _standard(self, field: Array) -> Array:
        return (field - field[self.inside].mean()) / field[self.inside].std()


def rejections(
    observed: PointPattern,
    samples: Sequence[PointPattern],
    maps: int = MAPS,
    blur: float | None = None,
    seed: int = 0,
) -> dict[float, tuple[float, float]]:
    """For 0 and each planted correlation: the rate of rejection at 5%, and the observed mean share."""
    habitats = Habitats(observed.window, blur)
    cells = np.array([habitats.shares(pattern).ravel() for pattern in (observed, *samples)])
    density = habitats.density(observed)
    outcomes: dict[float, list[tuple[bool, float]]] = {strength: [] for strength in (0, *PLANTED)}
    for index in range(maps):
        noise = habitats.noise(stream(seed, "habitat", index))
        for strength, found in outcomes.items():
            shares = cells @ habitats.cut(strength * density + np.sqrt(1 - strength**2) * noise).ravel()
            found.append((rank_test(shares[0], shares[1:]).rejects, shares[0]))
    return {strength: tuple(np.mean(found, axis=0)) for strength, found in outcomes.items()}


def measure(
    options: dict[str, Any],
    out: str,
    overrides: Sequence[str] = (),
    maps: int = MAPS,
    blur: float | None = None,
) -> Iterator[Row]:
    """`options` are the keys of `process=file`."""
    values = {f"process.{key}": value for key, value in options.items() if value} | {"out": out}
    plan = config.plan(["experiment=null_models", "process=file", "tracking=none", *overrides], values=values)
    for job in plan.jobs:
        try:
            [outcome] = run_plan(replace(plan, jobs=[job]))
        except InputError as error:
            if job.choices["model"] != "shift" or "polygon" not in str(error):
                raise
            yield Row("shift", "not defined in a polygon")
            continue
        folder = RunFolder.open(outcome.path)
        if outcome.status == "failed":
            yield Row(folder.name, f"failed: {outcome.error}")
            continue
        rates = rejections(folder.observed(), folder.samples(), maps, blur)
        false, _ = rates.pop(0)
        yield Row(f"{folder.name}: false positives at 5%, of {maps:,} maps", f"{false:.1%}")
        shares = " and ".join(f"{share:.0%}" for _, share in rates.values())
        power = " and ".join(f"{rate:.0%}" for rate, _ in rates.values())
        yield Row(f"{folder.name}: power, with {shares} of the points in half of the area", power)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as out:
        yield from measure({"path": str(_WOODLAND / "trees.csv"), "window": str(_WOODLAND / "plot.csv")}, out)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.null_models", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--out", default="outputs/null_models", help="the parent of the run folders")
    parser.add_argument("--maps", type=int, default=MAPS)
    parser.add_argument(
        "--blur", type=float, help="in the file's units (default: 4.2%% of the root of the area)"
    )
    add_input_arguments(parser)
    arguments = parser.parse_intermixed_args(argv)
    if arguments.maps < 1 or (arguments.blur is not None and not arguments.blur > 0):
        parser.error("--maps and --blur must be above 0")
    options = input_options(arguments) | {"path": arguments.file}
    try:
        for row in measure(options, arguments.out, arguments.overrides, arguments.maps, arguments.blur):
            print(f"{row.what}: {row.measured}", flush=True)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
