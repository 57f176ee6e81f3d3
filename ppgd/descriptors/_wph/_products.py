"""Products of a few long float32 rows, in blocks of 3 × 4 vectors that stay in registers.

BLAS packs its operands first, which costs more than the product itself when there are a dozen rows.
Three vectors are held while four stream past: with the 12 sums, that just fills AVX2's 16 registers.
Operands come from `channels`. A ragged last block repeats a row, and ignores the copies.
"""

import numpy as np
from numba import njit

from ppgd.core import Array, compiled
from ppgd.descriptors._wph._lanes import LANES, add_product, lane_sum, load, spread, store

_BLOCK = 4 * LANES


@compiled()
def channels(count: int, size: int) -> Array:
    """`count` rows of zeros, aligned, and padded to whole blocks.

    One more vector, never used, keeps the rows from competing for the same cache sets.
    """
    pitch = -(-size // _BLOCK) * _BLOCK + LANES
    memory = np.zeros(count * pitch + LANES, np.float32)
    skip = -np.int64(memory.ctypes.data) // 4 % LANES
    return memory[skip : skip + count * pitch].reshape(count, pitch)


@compiled()
def add_gram(a: Array, b: Array, total: Array, first: int) -> None:
    """total[:, first : first + len(b)] += a @ b.T, where `a` has a multiple of three rows."""
    last = len(b) - 1
    for k in range(0, len(b), 4):
        k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        for i in range(0, len(a), 3):
            p = q = r = t = _zeros()
            for s in range(0, a.shape[1] - LANES, LANES):
                three = load(a, i, s), load(a, i + 1, s), load(a, i + 2, s)
                p = _add_products(p, load(b, k, s), three)
                q = _add_products(q, load(b, k1, s), three)
                r = _add_products(r, load(b, k2, s), three)
                t = _add_products(t, load(b, k3, s), three)
            sums = _sums(p), _sums(q), _sums(r), _sums(t)
            for column in range(min(4, len(b) - k)):
                for row in range(3):
                    total[i + row, first + k + column] += sums[column][row]


@compiled()
def mix(weights: Array, rows: Array, out: Array) -> None:
    """out = weights @ rows."""
    last = len(out) - 1
    for s in range(0, out.shape[1] - LANES, _BLOCK):
        s1, s2, s3 = s + LANES, s + 2 * LANES, s + 3 * LANES
        for i in range(0, len(out), 3):
            i1, i2 = min(i + 1, last), min(i + 2, last)
            p = q = r = t = _zeros()
            for k in range(np.uint64(len(rows))):
                three = spread(weights[i, k]), spread(weights[i1, k]), spread(weights[i2, k])
                p = _add_products(p, load(rows, k, s), three)
                q = _add_products(q, load(rows, k, s1), three)
                r = _add_products(r, load(rows, k, s2), three)
                t = _add_products(t, load(rows, k, s3), three)
            for column, vectors in ((s, p), (s1, q), (s2, r), (s3, t)):
                store(out, i, column, vectors[0])
                store(out, i1, column, vectors[1])
                store(out, i2, column, vectors[2])


@njit(inline="always")
def _zeros() -> tuple:
    zero = spread(np.float32(0))
    return zero, zero, zero


@njit(inline="always")
def _add_products(totals: tuple, one: object, three: tuple) -> tuple:
    return (
        add_product(totals[0], one, three[0]),
        add_product(totals[1], one, three[1]),
        add_product(totals[2], one, three[2]),
    )


@njit(inline="always")
def _sums(three: tuple) -> tuple:
    return lane_sum(three[0]), lane_sum(three[1]), lane_sum(three[2])
