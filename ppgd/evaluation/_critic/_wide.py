"""The wide critic: a small convolutional net on round pictures of the pattern, at any angle."""

import numpy as np
from scipy import ndimage

from ppgd.core import Array, limited_threads
from ppgd.estimators import deposit
from ppgd.evaluation._surroundings import Surroundings

_RADIUS = 6.0
"""In mean spacings."""
_PIXELS = 40
_LEVELS = 64
"""Grey levels for one point a pixel. No picture is scaled by its own pattern: the net would learn that."""
_AT_ONCE = 500
_BATCH = 48


class Wide:
    name = "wide"
    points_seen = round(np.pi * _RADIUS**2)

    def __init__(self, steps: int) -> None:
        self.steps = steps

    def gap(self, dimension: int) -> float:
        # A net remembers a shape wherever in the picture it lay, so pictures must not overlap.
        return 2 * _RADIUS

    def views(self, surroundings: Surroundings, centres: Array, spacing: float) -> Array:
        batches = np.array_split(centres, -(-len(centres) // _AT_ONCE))
        return np.concatenate([_pictures(surroundings, batch, spacing) for batch in batches])

    def scores(self, views: Array, is_sample: Array, unseen: Array, share: float, seed: int) -> Array:
        # Threads that spin while they wait for a busy core can make training many times slower.
        with limited_threads(1):
            return self._scores(views, is_sample, unseen, share, seed)

    def _scores(self, views: Array, is_sample: Array, unseen: Array, share: float, seed: int) -> Array:
        import torch
        from torch import nn

        def tensor(pictures: Array) -> torch.Tensor:
            return torch.from_numpy(pictures[:, None] / np.float32(_LEVELS / 2) - 0.5)

        def layer(inputs: int, outputs: int, stride: int) -> list[nn.Module]:
            return [nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU()]

        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            net = nn.Sequential(
                nn.Conv2d(1, 16, 5, 2, 2),
                nn.ReLU(),
                *layer(16, 24, 2),
                *layer(24, 24, 1),
                *layer(24, 32, 2),
                nn.AdaptiveAvgPool2d(1),
                nn.Flatten(),
                nn.Linear(32, 1),
            ).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        steps, rng = max(round(share * self.steps), 10), np.random.default_rng(seed)
        optimiser = torch.optim.AdamW(net.parameters(), weight_decay=0.05)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, total_steps=steps, pct_start=0.2)
        sides = np.flatnonzero(~is_sample), np.flatnonzero(is_sample)
        labels = torch.arange(2.0).repeat_interleave(_BATCH // 2)
        for step in range(steps):
            batch = views[np.concatenate([rng.choice(side, _BATCH // 2) for side in sides])]
            batch = np.rot90(batch if step % 8 < 4 else batch.mT, step, axes=(1, 2))
            optimiser.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(net(tensor(batch.copy()))[:, 0], labels).backward()
            optimiser.step()
            schedule.step()
        net.eval()
        with torch.no_grad():
            batches = np.array_split(unseen, -(-len(unseen) // _AT_ONCE))
            return torch.cat([net(tensor(batch))[:, 0] for batch in batches]).numpy()


def _pictures(surroundings: Surroundings, centres: Array, spacing: float) -> Array:
    views, offsets = surroundings.within(surroundings.tree.data[centres], _RADIUS * spacing)
    turned = (offsets @ [1, 1j]) / spacing * np.exp(2j * np.pi * surroundings.rng.random(len(centres)))[views]
    pixels = (np.column_stack([turned.real, turned.imag]) / _RADIUS + 1) * (_PIXELS - 1) / 2
    # The pictures lie in one tall image while the points are laid down.
    pixels[:, 0] += views * _PIXELS
    counts = deposit(pixels, (len(centres) * _PIXELS, _PIXELS)).reshape(-1, _PIXELS, _PIXELS)
    blurred = ndimage.gaussian_filter(counts, 0.5, mode="constant", axes=(1, 2))
    return (_LEVELS * np.sqrt(blurred)).clip(0, 255).astype(np.uint8)
