"""Training the network on noisy crops of the observations, and applying it to a sample."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from scipy.spatial import KDTree

from ppgd._progress import progress
from ppgd.core import Array, Window, compiled
from ppgd.geometry import Canvas, NeighbourLists, Survey, Symmetry, shortest
from ppgd.synthesis._denoiser._net import Graph, Net
from ppgd.synthesis._denoiser._soap import Soap
from ppgd.synthesis._fits import Arrays

_NEIGHBOURS = 16
CROP = 384
_SWEEPS = 60
_WARM_UP = 30
_GOLDEN = (5**0.5 - 1) / 2
_BLOCK = 10_000
"""The most points whose noise is predicted at once."""


class Training(NamedTuple):
    """All that a network depends on, beside the observations."""

    symmetry: Symmetry
    steps: int
    layers: int
    rate: float
    decay: float
    least_noise: float
    most_noise: float
    seed: int


def train(survey: Survey, training: Training, device: str) -> Arrays:
    """The weights of a network that predicts Gaussian noise on the observed points."""
    symmetry, steps, layers, rate, decay, least, most, seed = training
    net, rng = Net(survey.window.dimension, layers, symmetry, seed).to(device), np.random.default_rng(seed)
    optimiser = Soap(net.parameters(), decay)
    example(survey, symmetry, most, np.random.default_rng(0), device)  # Compiles before the bar guesses.
    for step in progress("Training the denoiser", range(steps), unit="steps"):
        # Multiples of the golden ratio spread the levels evenly over any few steps.
        graph, target = example(survey, symmetry, least * (most / least) ** (step * _GOLDEN % 1), rng, device)
        ((net(graph) - target).square().mean() * target.square().mean().rsqrt()).backward()
        torch.nn.utils.clip_grad_norm_(net.parameters(), 1.0)
        optimiser.step(rate * min((step + 1) / _WARM_UP, 1, 1.5 * (1 - step / steps)))
    return {name: weight.numpy(force=True) for name, weight in net.state_dict().items()}


class NoisePredictor:
    """A trained network on a canvas. From all its points, it predicts each one's noise over the deviation."""

    def __init__(self, weights: Arrays, training: Training, canvas: Canvas, device: str) -> None:
        self._canvas, self._device, self._layers = canvas, device, training.layers
        self._net = Net(canvas.dimension, training.layers, training.symmetry, 0).to(device)
        self._net.load_state_dict({name: torch.from_numpy(weight) for name, weight in weights.items()})

    @torch.inference_mode()
    def __call__(self, points: Array, noise: float) -> Array:
        canvas, predicted = self._canvas, np.empty_like(points)
        depth = np.full(len(points), np.inf) if canvas.window.periodic else canvas.outline.depth(points)[0]
        graph = graph_of(points, canvas.window, canvas.spacing, depth, float(noise), self._device)
        for block, part in self._parts(points, graph):
            predicted[block] = self._net(part)[: len(block)].numpy(force=True)
        return predicted

    def _parts(self, points: Array, graph: Graph) -> Iterator[tuple[Array, Graph]]:
        """Compact blocks of points, each with a graph: its own points, then all whose messages reach them."""
        if len(points) <= _BLOCK:
            yield np.arange(len(points)), graph
            return
        neighbours = graph.neighbours.numpy(force=True)
        for block in np.array_split(KDTree(points, leafsize=1000).indices, -(-len(points) // _BLOCK)):
            places, members, ring = np.full(len(points), -1), block, block
            places[block] = np.arange(len(block))
            for _ in range(self._layers):
                ring = np.unique(neighbours[ring][places[neighbours[ring]] < 0])
                places[ring] = len(members) + np.arange(len(ring))
                members = np.concatenate([members, ring])
            inner = torch.from_numpy(places[neighbours[members]].clip(0)).to(self._device)
            yield block, Graph(inner, graph.offsets[:, members], graph.depth[members], graph.noise)


def graph_of(points: Array, window: Window, unit: float, depth: Array, noise: float, device: str) -> Graph:
    """The graph of points in a window, with lengths in `unit`."""
    nearest = NeighbourLists(window, unit, range(1, _NEIGHBOURS))(points)
    neighbours = np.column_stack([np.arange(len(points)), nearest.point.T])
    offsets = np.zeros((window.dimension, *neighbours.shape), np.float32)
    offsets[..., 1:] = nearest.components(nearest.offset).mT
    arrays = neighbours, offsets, (depth / unit).clip(0, 50).astype(np.float32)
    return Graph._make([*(torch.from_numpy(each).to(device) for each in arrays), noise])


def example(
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
        offsets = shortest(clean + shake - centre, window)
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
    target = expected_noise(points / noise, shake[kept] @ turn / noise, graph.neighbours.cpu().numpy().T, rng)
    return graph, torch.tensor(target, dtype=torch.float32, device=device)


def expected_noise(noisy: Array, shake: Array, neighbours: Array, rng: np.random.Generator) -> Array:
    """The noise, averaged over which clean point each noisy one came from. The deviation is 1.

    Swaps by Metropolis's rule start from the true pairing, which is itself a draw of their law. So the
    average has the noise's own expectation, and far less variance.
    """
    partners = neighbours[1 + ((len(neighbours) - 1) * rng.random(_SWEEPS) ** 2).astype(int)]
    total = np.zeros_like(noisy)
    _add_pairings(noisy, noisy - shake, np.ascontiguousarray(partners), rng.random(partners.shape), total)
    return noisy - total / _SWEEPS


@compiled(fastmath=True)
def _add_pairings(noisy: Array, sources: Array, partners: Array, chances: Array, total: Array) -> None:
    """In each sweep every point tries a swap with its partner. The sources are then added to `total`."""
    count, dimension = noisy.shape
    for sweep in range(len(partners)):
        for i in range(count):
            j, cost = partners[sweep, i], 0.0
            for axis in range(dimension):
                cost += (noisy[i, axis] - noisy[j, axis]) * (sources[i, axis] - sources[j, axis])
            if cost < 12 and chances[sweep, i] * (1 + math.exp(cost)) < 1:
                for axis in range(dimension):
                    sources[i, axis], sources[j, axis] = sources[j, axis], sources[i, axis]
        for i in range(count):
            for axis in range(dimension):
                total[i, axis] += sources[i, axis]
