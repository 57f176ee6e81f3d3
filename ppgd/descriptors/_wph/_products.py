"""Products of a few long float32 rows, in blocks of 3 × 4 vectors that stay in registers.

BLAS packs its operands first, which costs more than the product itself when there are a dozen rows.
Three vectors are held while four stream past: with the 12 sums, that just fills AVX2's 16 registers.
Operands come from `channels`. A ragged last block repeats a row, and ignores the copies.
"""

import numpy as np

from ppgd.core import Array, compiled
from ppgd.geometry import LANES, lane_sums, load, spread, store

_BLOCK = 4 * LANES


def channels(*shape: int) -> Array:
    """Rows of zeros, aligned, and padded to whole blocks.

    One more vector, which products leave out, keeps the rows from competing for the same cache sets.
    """
    *rows, size = shape
    pitch = -(-size // _BLOCK) * _BLOCK + LANES
    memory = np.zeros(np.prod(rows) * pitch + LANES, np.float32)
    skip = -memory.ctypes.data // 4 % LANES
    return memory[skip : skip - LANES].reshape(*rows, pitch)


@compiled()
def add_gram(a: Array, b: Array, total: Array, first: int) -> None:
    """total[:, first : first + len(b)] += a @ b.T, where `a` has a multiple of three rows."""
    count = b.shape[0]
    for k in range(0, count, 4):
        k1, k2, k3 = min(k + 1, count - 1), min(k + 2, count - 1), min(k + 3, count - 1)
        for i in range(0, a.shape[0], 3):
            p0 = p1 = p2 = q0 = q1 = q2 = r0 = r1 = r2 = t0 = t1 = t2 = spread(0)
            for s in range(0, a.shape[1] - LANES, LANES):
                x, y, z = load(a, (i, s)), load(a, (i + 1, s)), load(a, (i + 2, s))
                p, q, r, t = load(b, (k, s)), load(b, (k1, s)), load(b, (k2, s)), load(b, (k3, s))
                p0, p1, p2 = p0 + p * x, p1 + p * y, p2 + p * z
                q0, q1, q2 = q0 + q * x, q1 + q * y, q2 + q * z
                r0, r1, r2 = r0 + r * x, r1 + r * y, r2 + r * z
                t0, t1, t2 = t0 + t * x, t1 + t * y, t2 + t * z
            sums = lane_sums((p0, p1, p2, q0, q1, q2, r0, r1, r2, t0, t1, t2))
            for column in range(min(4, count - k)):
                for row in range(3):
                    total[i + row, first + k + column] += sums[3 * column + row]


@compiled()
def mix(weights: Array, rows: Array, out: Array) -> None:
    """out = weights @ rows."""
    count = out.shape[0]
    for s in range(0, out.shape[1] - LANES, _BLOCK):
        s1, s2, s3 = s + LANES, s + 2 * LANES, s + 3 * LANES
        for i in range(0, count, 3):
            i1, i2 = min(i + 1, count - 1), min(i + 2, count - 1)
            p0 = p1 = p2 = q0 = q1 = q2 = r0 = r1 = r2 = t0 = t1 = t2 = spread(0)
            for k in range(rows.shape[0]):
                x, y, z = spread(weights[i, k]), spread(weights[i1, k]), spread(weights[i2, k])
                p, q, r, t = load(rows, (k, s)), load(rows, (k, s1)), load(rows, (k, s2)), load(rows, (k, s3))
                p0, p1, p2 = p0 + p * x, p1 + p * y, p2 + p * z
                q0, q1, q2 = q0 + q * x, q1 + q * y, q2 + q * z
                r0, r1, r2 = r0 + r * x, r1 + r * y, r2 + r * z
                t0, t1, t2 = t0 + t * x, t1 + t * y, t2 + t * z
            sums = p0, p1, p2, q0, q1, q2, r0, r1, r2, t0, t1, t2
            for column in range(4):
                store(out, (i, s + column * LANES), sums[3 * column])
                store(out, (i1, s + column * LANES), sums[3 * column + 1])
                store(out, (i2, s + column * LANES), sums[3 * column + 2])
