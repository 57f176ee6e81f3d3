"""Adam in the eigenbasis of each weight matrix's gradients (SOAP: Vyas and others, 2024)."""

from collections.abc import Iterable

import torch
from torch import Tensor

_FIRST, _SECOND, _REFRESH = 0.95, 0.99, 20


class Soap:
    """For stacks of small matrices."""

    def __init__(self, weights: Iterable[Tensor], decay: float) -> None:
        self._states, self._decay, self._steps = [_State(each) for each in weights], decay, 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Use the gradients, and clear them."""
        self._steps += 1
        unbiased = rate * (1 - _SECOND**self._steps) ** 0.5 / (1 - _FIRST**self._steps)
        for state in self._states:
            if (gradient := state.weight.grad) is not None:
                direction = state.direction(gradient, refresh=self._steps < 10 or self._steps % _REFRESH == 0)
                state.weight.mul_(1 - rate * self._decay).sub_(direction, alpha=unbiased)
                state.weight.grad = None


class _State:
    def __init__(self, weight: Tensor) -> None:
        self.weight, self._mean, self._square = weight, torch.zeros_like(weight), torch.zeros_like(weight)
        self._grams = [weight.new_zeros(len(weight), size, size) for size in weight.shape[1:]]

    def direction(self, gradient: Tensor, refresh: bool) -> Tensor:
        self._grams[0].baddbmm_(gradient, gradient.mT, beta=_SECOND)
        self._grams[1].baddbmm_(gradient.mT, gradient, beta=_SECOND)
        if refresh:
            self._bases = [
                torch.linalg.eigh(
                    gram.double() + 1e-9 * torch.eye(gram.shape[1], device=gram.device)
                ).eigenvectors.float()
                for gram in self._grams
            ]
        left, right = self._bases
        self._mean.lerp_(gradient, 1 - _FIRST)
        self._square.lerp_((left.mT @ gradient @ right).square(), 1 - _SECOND)
        return left @ (left.mT @ self._mean @ right / (self._square.sqrt() + 1e-8)) @ right.mT
