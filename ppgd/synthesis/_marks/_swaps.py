"""The statistics of an arrangement of marks, indexed [column, layer, slot], and the swaps that match them."""

import numpy as np
from numba import njit

from ppgd.core import Array, compiled
from ppgd.synthesis._marks._columns import COMMON, LIKENESS, PAIRS, RARE, SUMS, Columns
from ppgd.synthesis._marks._sites import Graph


@compiled()
def tally(graph: Graph, columns: Columns, rows: Array, weights: Array) -> Array:
    """The statistics when point i has row `rows[i]` and counts for `weights[i]`."""
    sums = np.zeros((len(columns.numeric), graph.layers, columns.slots))
    measures = graph.levels.shape[1]
    for column, numeric in enumerate(columns.numeric):
        codes, values = columns.codes[column][rows], columns.values[column][rows]
        for i in range(len(rows)):
            for entry in range(graph.starts[i], graph.starts[i + 1]):
                j, layer = graph.others[entry], sums[column, graph.bands[entry]]
                layer[LIKENESS] += (
                    weights[i] / 2 * (values[i] * values[j] if numeric else codes[i] == codes[j])
                )
                layer[_pair_slot(codes[i], codes[j], columns.slots)] += weights[i] / 2
            for measure in range(measures):
                level, layer = graph.levels[i, measure], sums[column, graph.layers - measures + measure]
                layer[SUMS + level] += weights[i] * values[i]
                layer[_level_slot(codes[i], level)] += weights[i]
    return sums


@compiled(fastmath=True)
def anneal(
    graph: Graph,
    columns: Columns,
    rows: Array,
    gap: Array,
    importance: Array,
    temperature: float,
    swaps: int,
    rng: np.random.Generator,
    fixed: int,
) -> None:
    """Metropolis swaps on Σ importance · gap², past the `fixed` points. It updates `rows` and `gap`."""
    starts, others, bands, levels, layers = graph
    n, measures, slots = len(rows), levels.shape[1], columns.slots
    codes, values = columns.codes[:, rows].copy(), columns.values[:, rows].copy()
    gaps, weights, change = gap.reshape(-1), importance.reshape(-1), np.zeros(gap.size)
    most = len(codes) * (4 * np.diff(starts).max() + 8 * measures + layers)
    touched, amounts = np.empty(most, np.uint64), np.empty(most)
    for swap in range(swaps):
        # Swaps with a neighbour mend the fine structure; those with any point move marks to their habitat.
        i, pick = fixed + swap // 2 % (n - fixed), rng.random()
        j = (
            np.int64(others[starts[i] + int(pick * (starts[i + 1] - starts[i]))])
            if swap % 2
            else fixed + int(pick * (n - fixed))
        )
        if j < fixed:
            continue
        count, differ = 0, False
        for column, numeric in enumerate(columns.numeric):
            code, value = codes[column], values[column]
            if code[i] == code[j] and value[i] == value[j]:
                continue
            differ, first = True, column * layers * slots
            for here, there in ((i, j), (j, i)):
                old, new, rise = code[here], code[there], value[there] - value[here]
                for entry in range(starts[here], starts[here + 1]):
                    other, layer = others[entry], first + bands[entry] * slots
                    if other == there:
                        continue
                    kind = code[other]
                    alike = rise * value[other] if numeric else int(kind == new) - int(kind == old)
                    change[np.uint64(layer + LIKENESS)] += alike
                    lost, won = layer + _pair_slot(old, kind, slots), layer + _pair_slot(new, kind, slots)
                    count = _move(change, touched, count, lost, won)
                for measure in range(measures):
                    level, layer = levels[here, measure], first + (layers - measures + measure) * slots
                    lost, won = layer + _level_slot(old, level), layer + _level_slot(new, level)
                    count = _move(change, touched, count, lost, won)
                    change[layer + SUMS + level] += rise
                    touched[count] = layer + SUMS + level
                    count += 1
            for band in range(layers - measures):
                touched[count] = first + band * slots + LIKENESS
                count += 1
        if not differ:
            continue
        cost = 0.0
        for k in range(count):
            slot = touched[k]
            amounts[k], change[slot] = change[slot], 0
            cost += weights[slot] * amounts[k] * (2 * gaps[slot] + amounts[k])
        if cost <= 0 or cost < temperature * rng.standard_exponential():
            for k in range(count):
                gaps[touched[k]] += amounts[k]
            rows[i], rows[j] = rows[j], rows[i]
            for column in range(len(codes)):
                codes[column, i], codes[column, j] = codes[column, j], codes[column, i]
                values[column, i], values[column, j] = values[column, j], values[column, i]


@njit(inline="always")
def _pair_slot(a: int, b: int, slots: int) -> int:
    low, high = min(a, b), max(a, b)
    if low >= COMMON and low == high:
        # The bootstrap may repeat a type that was seen once, and so has no slot of its own.
        return RARE + low if RARE + low < slots else RARE - 1
    return PAIRS + min(low, COMMON) * (COMMON + 1) + min(high, COMMON)


@njit(inline="always")
def _level_slot(code: int, level: int) -> int:
    return PAIRS + level * (COMMON + 1) + min(code, COMMON)


@njit(inline="always")
def _move(change: Array, touched: Array, count: int, lost: int, won: int) -> int:
    change[np.uint64(lost)] -= 1
    change[np.uint64(won)] += 1
    touched[np.uint64(count)], touched[np.uint64(count + 1)] = lost, won
    return count + 2
