"""A graph network that predicts the noise on each point from its neighbours, and turns with the pattern.

In each layer, several attention heads weigh a point's neighbours, and each fits a Gaussian to them after
lifting the offsets x to (x, |x|²). Lines, circles, planes and spheres are all flat there, so the distance
from a thin curve, in units of the noise, is a feature from the start and need not be learnt.

All work on pairs of points is in products of small matrices, which a CPU does far faster than elementwise
steps.
"""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from ppgd.geometry import Symmetry

_HEADS, _SCALARS, _VECTORS = 8, 48, 8
_MESSAGE_SCALARS, _MESSAGE_VECTORS = 4, 2
_RADIAL = 4
"""The number of functions of a pair's distance."""


class Graph(NamedTuple):
    """Noisy points with their neighbours, each point being its own first. Lengths are in mean spacings."""

    neighbours: Tensor
    """`points × ranks` indices."""
    offsets: Tensor
    """`dimension × points × ranks`."""
    depth: Tensor
    """Each point's distance from where the pattern is cut off."""
    noise: float


class _Features(NamedTuple):
    scalars: Tensor
    """`points × channels`, which do not change as the pattern turns."""
    vectors: Tensor
    """`dimension × points × channels`, which turn with it."""


class _Gaussians(NamedTuple):
    """Each head's fit to each point's neighbours."""

    form: Tensor
    """One more than the squared Mahalanobis distance, as coefficients of the monomials."""
    vectors: list[Tensor]
    """Its gradient at the point itself, times the noise; the mean offset; and the way the curve bends."""
    scalars: Tensor


class Net(nn.Module):
    """The network. Weights are stacked over the layers, so that the optimiser treats them in a few calls."""

    def __init__(self, dimension: int, layers: int, symmetry: Symmetry, seed: int) -> None:
        super().__init__()
        generator = torch.Generator().manual_seed(seed)
        self._directed, self._handed = symmetry.turns > 0, dimension == 2 and not symmetry.flips

        def weights(*shape: int, gain: float = 1.0) -> nn.Parameter:
            return nn.Parameter(torch.randn(shape, generator=generator) * gain / math.sqrt(shape[1]))

        vectors = (4 + _MESSAGE_VECTORS) * _HEADS + _VECTORS
        vectors += self._directed * dimension + self._handed * _VECTORS
        scalars = _SCALARS + (4 + _RADIAL + _MESSAGE_SCALARS) * _HEADS + 2 * _VECTORS + 1
        scalar_queries = (3 + _RADIAL + _MESSAGE_SCALARS) * _HEADS
        vector_queries = (1 + _MESSAGE_VECTORS) * _HEADS
        self.embedding = weights(1, 8, _SCALARS)
        self.scalar_projection = weights(layers, _SCALARS, scalar_queries + _MESSAGE_SCALARS, gain=0.3)
        self.vector_projection = weights(layers, _VECTORS, vector_queries + _MESSAGE_VECTORS, gain=0.5)
        self.head_mixing = weights(layers, _HEADS, _HEADS, gain=0.3)
        self.vector_mixing = weights(layers, vectors, 3 * _VECTORS)
        self.hidden = weights(layers, scalars, _SCALARS)
        self.output = weights(layers, _SCALARS, _SCALARS + 2 * _VECTORS, gain=0.3)
        self.readout = weights(1, _SCALARS, layers * (_HEADS + _VECTORS), gain=0.01)

    def forward(self, graph: Graph) -> Tensor:
        """The expected noise of each point over its deviation, as `points × dimension`."""
        pairs = _pair_inputs(graph)
        no_vectors = pairs.new_zeros(*graph.offsets.shape[:2], _VECTORS)
        features = _Features(_point_inputs(graph) @ self.embedding[0], no_vectors)
        attention, gaussians, candidates = None, None, []
        for layer in range(len(self.hidden)):
            queries, messages = self._project(layer, features, graph)
            logits = _logits(queries, gaussians, pairs, messages)
            if attention is not None:
                logits = logits + attention @ self.head_mixing[layer]
            attention = torch.sigmoid(logits)
            gaussians, pooled = _pool(attention, pairs, messages, queries, graph)
            features = self._update(layer, features, pooled)
            candidates += [gaussians.vectors[0], features.vectors]
        return 0.2 * (torch.cat(candidates, 2) * (features.scalars @ self.readout[0])).sum(2).T

    def _project(self, layer: int, features: _Features, graph: Graph) -> tuple["_Queries", Tensor]:
        """What each point's heads look for; and its neighbours' messages, as `points × ranks × channels`."""
        dimension, count, ranks = graph.offsets.shape
        scalars = features.scalars @ self.scalar_projection[layer]
        vectors = features.vectors @ self.vector_projection[layer]
        scalars, scalar_messages = scalars.split([scalars.shape[1] - _MESSAGE_SCALARS, _MESSAGE_SCALARS], 1)
        vectors, vector_messages = vectors.split([vectors.shape[2] - _MESSAGE_VECTORS, _MESSAGE_VECTORS], 2)
        queries = _Queries._make(
            [
                *scalars.view(count, -1, _HEADS).split([1, 1, 1, 1, _RADIAL - 1, _MESSAGE_SCALARS], 1),
                *vectors.view(dimension, count, -1, _HEADS).split([1, _MESSAGE_VECTORS], 2),
            ]
        )
        messages = torch.cat([scalar_messages, *vector_messages], 1)
        return queries, messages.index_select(0, graph.neighbours.flatten()).view(count, ranks, -1)

    def _update(self, layer: int, features: _Features, pooled: _Features) -> _Features:
        """A gated step, in which vectors reach the scalars through their dot products."""
        (dimension, count, _), vectors = features.vectors.shape, [pooled.vectors, features.vectors]
        if self._directed:
            vectors.append(torch.eye(dimension, device=pooled.vectors.device)[:, None].expand(-1, count, -1))
        if self._handed:
            vectors.append(torch.stack([-features.vectors[1], features.vectors[0]]))
        first, second, third = (torch.cat(vectors, 2) @ self.vector_mixing[layer]).chunk(3, 2)
        products = torch.cat([(first * first).sum(0), (second * third).sum(0)], 1)
        products = products * (1 + products.square()).rsqrt().sqrt()
        hidden = silu(torch.cat([features.scalars, pooled.scalars, products], 1) @ self.hidden[layer])
        change, first_gate, second_gate = (hidden @ self.output[layer]).split(
            [_SCALARS, _VECTORS, _VECTORS], 1
        )
        return _Features(
            features.scalars + change,
            features.vectors + first * torch.tanh(first_gate) + second * torch.sigmoid(second_gate),
        )


class _Queries(NamedTuple):
    """Each is `points × channels × heads`, after the dimension if it is a vector."""

    strictness: Tensor
    """How closely neighbours must lie on the Gaussian that the last layer fitted."""
    slack: Tensor
    """How little the next Gaussian may bend."""
    bias: Tensor
    reach: Tensor
    radial: Tensor
    scalar_message: Tensor
    direction: Tensor
    vector_message: Tensor


def _logits(queries: _Queries, gaussians: _Gaussians | None, pairs: Tensor, messages: Tensor) -> Tensor:
    """How much each head attends to each neighbour, as `points × ranks × heads`."""
    reaches = torch.logspace(1.3, -0.3, _HEADS, device=pairs.device)
    # In the order of the pairs' inputs: directions, radial ones, and the monomials, from the 1.
    parts = [*queries.direction, (queries.reach - 1) * reaches, queries.radial]
    if gaussians is None:
        parts.append(queries.bias + 1)
    else:
        form = gaussians.form * (-0.5 * torch.sigmoid(queries.strictness[:, 0] - 1))
        parts += [form[0, :, None] + queries.bias + 2, form[1:].transpose(0, 1)]
    on_pairs = torch.cat(parts, 1)
    on_messages = torch.cat([queries.scalar_message, *queries.vector_message], 1)
    return torch.baddbmm(pairs[..., : on_pairs.shape[1]] @ on_pairs, messages, on_messages)


def _pool(
    attention: Tensor, pairs: Tensor, messages: Tensor, queries: _Queries, graph: Graph
) -> tuple[_Gaussians, _Features]:
    """Each head's Gaussian; and all that the heads found, their mean inputs and messages included."""
    dimension = len(graph.offsets)
    sums = (pairs.mT @ attention).transpose(0, 1).contiguous()
    directions, radial, moments = sums.split([dimension, _RADIAL, len(sums) - dimension - _RADIAL])
    gaussians = _fit_gaussians(moments, graph.noise, queries.slack[:, 0], dimension)
    scale = (moments[0] + 1).reciprocal()
    means = (messages.mT @ attention * scale[:, None]).flatten(1)
    scalars, *components = means.split(
        [_MESSAGE_SCALARS * _HEADS, *[_MESSAGE_VECTORS * _HEADS] * dimension], 1
    )
    ones = pairs[:, 0, dimension + _RADIAL, None]
    return gaussians, _Features(
        torch.cat([*gaussians.scalars, *(radial * scale), scalars, ones], 1),
        torch.cat([*gaussians.vectors, directions * (2 * scale), torch.stack(components)], 2),
    )


def _pair_inputs(graph: Graph) -> Tensor:
    """`points × ranks × inputs`: directions, functions of the distance, monomials of the lifted offset."""
    offsets, noise = graph.offsets, graph.noise
    squares = offsets.square().sum(0)
    lengths = squares.sqrt()
    lifted = [torch.ones_like(lengths), *offsets, squares / 2]
    inputs = [
        *(offsets / (lengths + (noise + 0.05))),
        squares / (0.5 + squares[:, -1:] / 3),
        (lengths + noise).log(),
        2 * noise**2 / (noise**2 + squares / 4),
        2.0 * (squares == 0),
        *lifted,
        *(lifted[row] * other for row in range(1, len(lifted)) for other in lifted[row:]),
    ]
    return torch.stack(inputs, 1).mT


def _point_inputs(graph: Graph) -> Tensor:
    """`points × 8`: the level of noise, the distances to three neighbours, and the nearness of a border."""
    offsets, noise, depth = graph.offsets, graph.noise, graph.depth[:, None]
    crowding = (offsets[..., [1, 5, -1]].square().sum(0).sqrt() + 0.05 + noise).log()
    cut = torch.exp(-depth / depth.new_tensor([0.4, 2.0]))
    level = depth.new_tensor([1, math.log(noise) + 2.5, 3 * noise]).expand(len(depth), -1)
    return torch.cat([level, crowding, cut], 1)


def _fit_gaussians(moments: Tensor, noise: float, slack: Tensor, dimension: int) -> _Gaussians:
    """Gaussians in the lifted space, from `monomials × points × heads` weighted sums."""
    total = moments[0] + 1e-3
    means = moments / total
    # The floor grows with the moments, whose rounding must never leave a variance below zero.
    floor = noise**2 / 2 + 1e-5 * (means[-1] + 2 * means[dimension + 1]).detach()
    form = _Inverse.apply(means, floor, floor * (1 + torch.exp(2 * slack.clamp(max=6))), dimension + 2)
    _, lean, _, *rows = form.split([1, dimension, 1, *range(dimension + 1, 0, -1)])
    _, mean, square, _ = means.split([1, dimension, 1, len(means) - dimension - 2])
    bend = torch.stack([row[-1] for row in rows[:-1]])
    thinness = sum(row[0] for row in rows[:-1])
    scalars = torch.stack([total, square[0] + floor, thinness * floor + 0.01, rows[-1][0] * floor + 0.003])
    return _Gaussians(form, [lean * (noise / 2), mean, bend * floor], scalars.log() / 2 + 0.5)


class _Inverse(torch.autograd.Function):
    """The quadratic form of the inverse of a matrix of moments, both given by their upper triangles.

    It is written out over all points at once: a library call for each small matrix is far slower.
    """

    @staticmethod
    def forward(context: Any, means: Tensor, floor: Tensor, last_floor: Tensor, size: int) -> Tensor:
        rows, columns = torch.triu_indices(size, size, device=means.device)
        place = rows.new_zeros(size, size)
        place[rows, columns] = place[columns, rows] = torch.arange(len(rows), device=means.device)
        matrix = means.index_select(0, place.flatten()).unflatten(0, (size, size))
        matrix[0, 0] = 1
        for axis in range(1, size):
            matrix[axis, axis] += floor if axis < size - 1 else last_floor
        for axis in range(size):  # Gauss-Jordan sweeps, which leave minus the inverse
            pivot, row = matrix[axis, axis].clamp(min=1e-7).reciprocal(), matrix[axis].clone()
            row[axis] -= 1
            matrix.addcmul_(row[:, None], row * pivot, value=-1)
            matrix[axis, axis] = -pivot
        context.kept = (
            matrix,
            place.flatten(),
            rows * size + columns,
            (1.0 + (rows != columns))[:, None, None],
        )
        return matrix.flatten(0, 1).index_select(0, context.kept[2]).mul_(-context.kept[3])

    @staticmethod
    def backward(context: Any, *pulls: Tensor) -> tuple[Tensor, None, Tensor, None]:
        matrix, place, upper, doubled = context.kept
        product = pulls[0].index_select(0, place).view_as(matrix)
        for _ in range(2):
            factor, product = product, torch.zeros_like(matrix)
            for axis in range(len(matrix)):
                product.addcmul_(matrix[axis, :, None], factor[:, axis])
        gradient = product.flatten(0, 1).index_select(0, upper).mul_(-doubled)
        gradient[0] = 0
        return gradient, None, gradient[-1], None
