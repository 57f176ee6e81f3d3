"""A net that guesses the noise on each point from its neighbours, and turns with the pattern exactly.

In each layer a point weighs its neighbours in several ways, and fits a Gaussian to each weighing, after
lifting the offsets x to (x, |x|²). Lines, circles, planes and spheres are all flat there, so the distance
from a thin curve, in units of the noise, is a feature from the start and need not be learnt. It sets the
next layer's weighings, together with the numbers and vectors that neighbours pass to each other.

All work on pairs of points is in products of small matrices, which a CPU does far faster than elementwise
steps.
"""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from ppgd.geometry import Symmetry

_FITS, _NUMBERS, _VECTORS = 8, 48, 8
_SENT_NUMBERS, _SENT_VECTORS = 4, 2
_RADIAL = 4


class Graph(NamedTuple):
    """Noisy points with their neighbours, each point being its own first. Lengths are in mean spacings."""

    neighbours: Tensor
    """`points × ranks` indices."""
    offsets: Tensor
    """`dimension × points × ranks`."""
    depth: Tensor
    """Each point's distance from where the pattern is cut off."""
    noise: float


class Net(nn.Module):
    """Weights are stacked over the layers, so that the optimiser treats them in a few calls."""

    def __init__(self, dimension: int, layers: int, symmetry: Symmetry, seed: int) -> None:
        super().__init__()
        generator = torch.Generator().manual_seed(seed)
        self._directed, self._handed = symmetry.turns > 0, dimension == 2 and not symmetry.flips

        def weights(*shape: int, gain: float = 1.0) -> nn.Parameter:
            return nn.Parameter(torch.randn(shape, generator=generator) * gain / math.sqrt(shape[1]))

        arrows = (4 + _SENT_VECTORS) * _FITS + _VECTORS + self._directed * dimension + self._handed * _VECTORS
        numbers = _NUMBERS + (4 + _RADIAL + _SENT_NUMBERS) * _FITS + 2 * _VECTORS + 1
        self.embed = weights(1, 8, _NUMBERS)
        self.ask = weights(layers, _NUMBERS, (3 + _RADIAL + _SENT_NUMBERS) * _FITS + _SENT_NUMBERS, gain=0.3)
        self.aim = weights(layers, _VECTORS, (1 + _SENT_VECTORS) * _FITS + _SENT_VECTORS, gain=0.5)
        self.rival = weights(layers, _FITS, _FITS, gain=0.3)
        self.mix = weights(layers, arrows, 3 * _VECTORS)
        self.gather = weights(layers, numbers, _NUMBERS)
        self.update = weights(layers, _NUMBERS, _NUMBERS + 2 * _VECTORS, gain=0.3)
        self.out = weights(1, _NUMBERS, layers * (_FITS + _VECTORS), gain=0.01)

    def forward(self, graph: Graph) -> Tensor:
        """The expected noise of each point over its deviation, as `points × dimension`."""
        dimension, count, width = graph.offsets.shape
        pairs, flat = _pair_inputs(graph), graph.neighbours.flatten()
        numbers = _point_inputs(graph) @ self.embed[0]
        vectors, guesses = pairs.new_zeros(dimension, count, _VECTORS), []
        reaches = torch.logspace(1.3, -0.3, _FITS, device=pairs.device)
        axes = torch.eye(dimension, device=pairs.device)[:, None].expand(-1, count, -1)
        fit, shares = None, None
        for ask, aim, rival, mix, gather, update in zip(
            self.ask, self.aim, self.rival, self.mix, self.gather, self.update, strict=True
        ):
            asked, said = (numbers @ ask).split([ask.shape[1] - _SENT_NUMBERS, _SENT_NUMBERS], 1)
            aimed, shown = (vectors @ aim).split([aim.shape[1] - _SENT_VECTORS, _SENT_VECTORS], 2)
            heard = torch.cat([said, *shown], 1).index_select(0, flat).view(count, width, -1)
            strict, slack, bias, reach, radial, wanted = asked.view(count, -1, _FITS).split(
                [1, 1, 1, 1, _RADIAL - 1, _SENT_NUMBERS], 1
            )
            towards, sought = aimed.view(dimension, count, -1, _FITS).split([1, _SENT_VECTORS], 2)
            # In the order of the pairs' inputs: directions, radial ones, and the monomials, from the 1.
            query = [*towards, (reach - 1) * reaches, radial]
            if fit is None:
                query.append(bias + 1)
            else:
                form = fit.form * (-0.5 * torch.sigmoid(strict[:, 0] - 1))
                query += [form[0, :, None] + bias + 2, form[1:].transpose(0, 1)]
            whole = torch.cat(query, 1)
            logits = torch.baddbmm(
                pairs[..., : whole.shape[1]] @ whole, heard, torch.cat([wanted, *sought], 1)
            )
            shares = torch.sigmoid(logits if shares is None else logits + shares @ rival)
            sums = (pairs.mT @ shares).transpose(0, 1).contiguous()
            pushes, radial, moments = sums.split([dimension, _RADIAL, len(sums) - dimension - _RADIAL])
            fit = _fit(moments, graph.noise, slack[:, 0], dimension)
            scale = (moments[0] + 1).reciprocal()
            told, *pointed = (
                (heard.mT @ shares * scale[:, None])
                .flatten(1)
                .split([_SENT_NUMBERS * _FITS, *[_SENT_VECTORS * _FITS] * dimension], 1)
            )
            arrows = [*fit.arrows, pushes * (2 * scale), torch.stack(pointed), vectors]
            if self._directed:
                arrows.append(axes)
            if self._handed:
                arrows.append(torch.stack([-vectors[1], vectors[0]]))
            first, second, third = (torch.cat(arrows, 2) @ mix).chunk(3, 2)
            products = torch.cat([(first * first).sum(0), (second * third).sum(0)], 1)
            products = products * (1 + products.square()).rsqrt().sqrt()
            seen = torch.cat(
                [
                    numbers,
                    *fit.numbers,
                    *(radial * scale),
                    told,
                    products,
                    pairs[:, 0, dimension + _RADIAL, None],
                ],
                1,
            )
            change, keep, turn = (silu(seen @ gather) @ update).split([_NUMBERS, _VECTORS, _VECTORS], 1)
            numbers = numbers + change
            vectors = vectors + first * torch.tanh(keep) + second * torch.sigmoid(turn)
            guesses += [fit.arrows[0], vectors]
        return 0.2 * (torch.cat(guesses, 2) * (numbers @ self.out[0])).sum(2).T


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
    offsets, noise, depth = graph.offsets, graph.noise, graph.depth[:, None]
    crowding = (offsets[..., [1, 5, -1]].square().sum(0).sqrt() + 0.05 + noise).log()
    cut = torch.exp(-depth / depth.new_tensor([0.4, 2.0]))
    level = depth.new_tensor([1, math.log(noise) + 2.5, 3 * noise]).expand(len(depth), -1)
    return torch.cat([level, crowding, cut], 1)


class _Fit(NamedTuple):
    form: Tensor
    """One more than the squared Mahalanobis distance, as coefficients of the monomials."""
    arrows: list[Tensor]
    """Its gradient at the point itself, times the noise; the mean offset; and the way the curve bends."""
    numbers: Tensor


def _fit(moments: Tensor, noise: float, slack: Tensor, dimension: int) -> _Fit:
    """Gaussians in the lifted space, from `monomials × points × fits` weighted sums."""
    total = moments[0] + 1e-3
    means = moments / total
    # The floor grows with the moments, whose rounding must never leave a variance below zero.
    floor = noise**2 / 2 + 1e-5 * (means[-1] + 2 * means[dimension + 1]).detach()
    form = _Inverse.apply(means, floor, floor * (1 + torch.exp(2 * slack.clamp(max=6))), dimension + 2)
    _, lean, _, *rows = form.split([1, dimension, 1, *range(dimension + 1, 0, -1)])
    _, mean, square, _ = means.split([1, dimension, 1, len(means) - dimension - 2])
    bend = torch.stack([row[-1] for row in rows[:-1]])
    thinness = sum(row[0] for row in rows[:-1])
    numbers = torch.stack([total, square[0] + floor, thinness * floor + 0.01, rows[-1][0] * floor + 0.003])
    return _Fit(form, [lean * (noise / 2), mean, bend * floor], numbers.log() / 2 + 0.5)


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
