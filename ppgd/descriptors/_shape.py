"""The shape of each point's neighbourhood, whatever its size."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_number
from ppgd.descriptors._contract import Context
from ppgd.descriptors._local import LocalEnergy, checked_ranks, usable_ranks
from ppgd.geometry import Nearest, NeighbourLists

_TINY = np.float32(1e-12)


class Shape:
    gridded = False

    def __init__(self, ranks: Sequence[int], orders: Sequence[int], directions: int, softening: float, thick: float=1) -> None:
        self.ranks = checked_ranks("ranks", ranks, at_least=2)
        self.orders = list(orders); self.thick=thick
        self.directions = require_integer("directions", directions, at_least=0, at_most=1024)
        self.softening = require_number("softening", softening, above=0)

    def fit(self, observation: PointPattern, context: Context) -> LocalEnergy | None:
        ranks = usable_ranks(self.ranks, observation)
        if not ranks:
            return None
        nearest = NeighbourLists(observation.window, observation.spacing, [1])(observation.positions)
        soft = self.softening * max(float(np.quantile(nearest.distance, 0.5)), 0.02)
        features = partial(_features, np.array(ranks), self.orders, np.float32(soft))
        return LocalEnergy(observation, context, features, range(1, ranks[-1] + 1), self.directions)


def _mm(a, z):
    return (a @ z.view(np.float32)).view(np.complex64)


def _features(ranks, orders, soft, nearest):
    z, r = nearest.offset, nearest.distance
    member = (np.arange(len(z)) < ranks[:, None]).astype(np.float32)
    mean, mean1 = member / member.sum(1, keepdims=True), member / (member.sum(1, keepdims=True) + 1)
    # thickness
    mu = _mm(mean1, z)
    s0 = mean1 @ (r * r) - (mu.real**2 + mu.imag**2) + np.float32(1e-3) * soft**2
    s2 = _mm(mean1, z * z) - mu * mu
    a = np.abs(s2) + _TINY
    t = np.sqrt(np.maximum(s0 - a, 0) / (s0 + a) + np.float32(1e-6))
    size = np.sqrt(r[ranks - 1] + np.float32(0.01))
    inv = 1 / np.sqrt(r * r + soft * soft)
    u = z * inv
    powers = [np.ones_like(u), u]
    for m in range(2, max(orders) + 1):
        powers.append(powers[-1] * u)
    c = {m: _mm(mean, powers[m]) for m in orders}
    mod = {m: np.abs(c[m]) + np.float32(1e-6) for m in orders}
    bend = c[1] * c[1] * c[2].conj()
    align = {m: (c[m][1:] * c[m][:-1].conj()).real for m in (1, 2)}
    blocks = [t, size, bend.real, align[1], align[2], *mod.values(), *[p for m in orders for p in (c[m][1:2].real, c[m][1:2].imag)]]
    features = np.concatenate(blocks)

    def back(pull):
        on_t, on_size, on_bend, al1, al2, *rest = np.split(pull, np.cumsum([len(b) for b in blocks])[:-1])
        g = {m: c[m] * (p / mod[m]) for m, p in zip(orders, rest)}
        for i, m in enumerate(orders):
            g[m][1:2] += rest[len(orders) + 2 * i] + 1j * rest[len(orders) + 2 * i + 1]
        g[1] += 2 * on_bend * c[1].conj() * c[2]
        g[2] += on_bend * c[1] * c[1]
        for m, p in ((1, al1), (2, al2)):
            g[m][1:] += p * c[m][:-1]
            g[m][:-1] += p * c[m][1:]
        gu = sum(_mm(mean.T * np.float32(m), g[m]) * powers[m - 1].conj() for m in orders)
        gz = (gu - u * (gu * u.conj()).real) * inv
        k = on_t / (t * (s0 + a) ** 2)
        g0, g2 = k * a, s2 * (-k * s0 / a)
        gmu = -2 * (g0 * mu + g2 * mu.conj())
        gz += _mm(mean1.T, gmu) + 2 * (z * (mean1.T @ g0) + _mm(mean1.T, g2) * z.conj())
        gz[ranks - 1] += z[ranks - 1] * (on_size / (2 * size * (r[ranks - 1] + np.float32(1e-9))))
        return gz

    return features, back
