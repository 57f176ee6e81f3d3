"""Teaching the net on noisy crops of the observations, and asking it about a sample."""

from collections.abc import Callable

import numpy as np
import torch

from ppgd._progress import progress
from ppgd.core import Array, Window, compiled
from ppgd.geometry import Canvas, NeighbourLists, Survey, Symmetry
from ppgd.synthesis._denoiser._net import Graph, Net
from ppgd.synthesis._denoiser._soap import Soap
from ppgd.synthesis._fits import Arrays

_NEIGHBOURS = 24
CROP = 512
_SWEEPS = 60
_WARM_UP = 30
_GOLDEN = (5**0.5 - 1) / 2


def learn(
    survey: Survey,
    symmetry: Symmetry,
    lessons: int,
    layers: int,
    rate: float,
    decay: float,
    noises: tuple[float, float],
    seed: int,
    device: str,
) -> Arrays:
    """The weights of a net that guesses noise whose deviation lies between the two `noises`."""
    net, rng = Net(survey.window.dimension, layers, symmetry, seed).to(device), np.random.default_rng(seed)
    optimiser, (least, most) = Soap(net.parameters(), decay), noises
    lesson(survey, symmetry, most, np.random.default_rng(0), device)  # Compiles before the bar guesses.
    for step in progress("Teaching the denoiser", range(lessons), unit="lessons"):
        # Multiples of the golden ratio spread the levels evenly over any few steps.
        graph, truth = lesson(survey, symmetry, least * (most / least) ** (step * _GOLDEN % 1), rng, device)
        ((net(graph) - truth).square().mean() * truth.square().mean().rsqrt()).backward()
        torch.nn.utils.clip_grad_norm_(net.parameters(), 1.0)
        optimiser.step(rate * min((step + 1) / _WARM_UP, 1, 1.5 * (1 - step / lessons)))
    return {name: weight.numpy(force=True) for name, weight in net.state_dict().items()}


def guesser(
    weights: Arrays, symmetry: Symmetry, canvas: Canvas, device: str
) -> Callable[[Array, float], Array]:
    """From all the points on a canvas and the noise's deviation, to each one's noise over that deviation."""
    net, window = Net(canvas.dimension, len(weights["ask"]), symmetry, 0).to(device), canvas.window
    net.load_state_dict({name: torch.from_numpy(weight) for name, weight in weights.items()})

    @torch.inference_mode()
    def guess(points: Array, noise: float) -> Array:
        depth = np.full(len(points), np.inf) if window.periodic else canvas.outline.depth(points)[0]
        return net(graph_of(points, window, canvas.spacing, depth, float(noise), device)).numpy(force=True)

    return guess


def graph_of(points: Array, window: Window, unit: float, depth: Array, noise: float, device: str) -> Graph:
    """The graph of points in a window, with lengths in `unit`."""
    nearest = NeighbourLists(window, unit, range(1, _NEIGHBOURS))(points)
    neighbours = np.column_stack([np.arange(len(points)), nearest.point.T])
    offsets = np.zeros((window.dimension, *neighbours.shape), np.float32)
    offsets[..., 1:] = nearest.components(nearest.offset).mT
    arrays = neighbours, offsets, (depth / unit).clip(0, 50).astype(np.float32)
    return Graph._make([*(torch.from_numpy(each).to(device) for each in arrays), noise])


def lesson(
    survey: Survey, symmetry: Symmetry, noise: float, rng: np.random.Generator, device: str
) -> tuple[Graph, torch.Tensor]:
    """A round crop, turned at random and shaken; and each point's expected noise over its deviation."""
    pattern, canvas, _ = survey.replicates[
        rng.choice(
            len(survey.replicates), p=[replicate.pattern.n / survey.total for replicate in survey.replicates]
        )
    ]
    window, spacing, clean = canvas.window, canvas.spacing, pattern.positions
    centre = clean[rng.integers(pattern.n)] + spacing * rng.normal(0, 4, window.dimension)
    shake = noise * spacing * rng.standard_normal(clean.shape)
    if window.periodic:
        offsets = clean + shake - centre
        offsets -= window.extent * np.rint(offsets / window.extent)
        depth = (window.extent / 2 - np.abs(offsets)).min(axis=1)
    else:
        # Noise that carries a point out is mirrored with it, as it will be in a sample.
        depth, inward = canvas.border.depth(clean + shake)
        offsets = canvas.border.reflect(clean + shake, clean) - centre
        shake -= 2 * (depth < 0)[:, None] * (shake * inward).sum(axis=1, keepdims=True) * inward
        depth = np.abs(depth)
    radii = np.linalg.norm(offsets, axis=1)
    kept = np.argsort(radii)[:CROP]
    if len(kept) < pattern.n:
        depth = np.minimum(depth, radii[kept[-1]] - radii)
    turn = symmetry.draw(1, rng, window.dimension)[0] / spacing
    points = offsets[kept] @ turn
    box = Window.box(*np.tile([-1, 1], window.dimension) * (np.abs(points).max() + 1))
    graph = graph_of(points, box, 1.0, depth[kept] / spacing, noise, device)
    truth = expected_noise(points / noise, shake[kept] @ turn / noise, graph.neighbours.cpu().numpy().T, rng)
    return graph, torch.tensor(truth, dtype=torch.float32, device=device)


@compiled(fastmath=True)
def expected_noise(noisy: Array, shake: Array, neighbours: Array, rng: np.random.Generator) -> Array:
    """The noise, averaged over which clean point each noisy one came from. The deviation is 1.

    Swaps by Metropolis's rule start from the true pairing, which is itself a draw of their law. So the
    average has the noise's own expectation, and far less variance.
    """
    sources, total = noisy - shake, np.zeros_like(noisy)
    for _ in range(_SWEEPS):
        others = neighbours[1 + int((len(neighbours) - 1) * rng.random() ** 2)]
        for i, j in enumerate(others):
            cost = 0.0
            for axis in range(noisy.shape[1]):
                cost += (noisy[i, axis] - noisy[j, axis]) * (sources[i, axis] - sources[j, axis])
            if cost < 12 and rng.random() * (1 + np.exp(cost)) < 1:
                for axis in range(noisy.shape[1]):
                    sources[i, axis], sources[j, axis] = sources[j, axis], sources[i, axis]
        total += sources
    return noisy - total / _SWEEPS
