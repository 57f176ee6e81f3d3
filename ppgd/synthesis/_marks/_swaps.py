"""The statistics of an arrangement of marks, indexed [column, layer, slot], and the swaps that match them."""

import numpy as np
from numba import njit

from ppgd.core import Array, compiled
from ppgd.synthesis._marks._columns import COMMON, LIKENESS, PAIRS, RARE, SUMS, Columns
from ppgd.synthesis._marks._sites import Graph


def tally(graph: Graph, columns: Columns, rows: Array, weights: Array) -> Array:
    """The statistics when point i has row `rows[i]` and counts for `weights[i]`."""
    sums = np.zeros((len(columns.numeric), graph.layers, columns.slots))
    for codes, values, numeric, own in zip(columns.codes, columns.values, columns.numeric, sums, strict=True):
        _add_column(graph, codes[rows], values[rows], numeric, weights, own)
    return sums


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
    degrees, moving = np.diff(graph.starts), len(rows) - fixed
    # Swaps with a neighbour mend the fine structure; those with any point move marks to their habitat.
    pairs = np.column_stack([fixed + np.arange(swaps) // 2 % moving, rng.integers(fixed, len(rows), swaps)])
    near = pairs[1::2, 0]
    pairs[1::2, 1] = graph.others[graph.starts[near] + rng.integers(degrees[near])]
    pairs = pairs[pairs[:, 1] >= fixed]
    placed = columns._replace(codes=columns.codes.take(rows, 1), values=columns.values.take(rows, 1))
    most = len(placed.codes) * (4 * degrees.max() + 8 * graph.levels.shape[1] + graph.layers)
    room = np.zeros(gap.size), np.empty(most, np.uint64), np.empty(most)
    limits = rng.exponential(temperature, len(pairs))
    _try_swaps(graph, placed, rows, gap.reshape(-1), importance.reshape(-1), pairs, limits, *room)


@compiled()
def _add_column(
    graph: Graph, codes: Array, values: Array, numeric: bool, weights: Array, sums: Array
) -> None:
    starts, others, bands, levels, layers = graph
    for i in range(len(codes)):
        for entry in range(starts[i], starts[i + 1]):
            j, band = others[entry], bands[entry]
            sums[band, LIKENESS] += (
                weights[i] / 2 * (values[i] * values[j] if numeric else codes[i] == codes[j])
            )
            sums[band, _pair_slot(codes[i], codes[j], sums.shape[1])] += weights[i] / 2
        for measure in range(levels.shape[1]):
            level, layer = levels[i, measure], layers - levels.shape[1] + measure
            sums[layer, SUMS + level] += weights[i] * values[i]
            sums[layer, _level_slot(codes[i], level)] += weights[i]


@compiled(fastmath=True)
def _try_swaps(
    graph: Graph,
    placed: Columns,
    rows: Array,
    gaps: Array,
    weights: Array,
    pairs: Array,
    limits: Array,
    change: Array,
    touched: Array,
    amounts: Array,
) -> None:
    """Swap each pair of points, if that costs no more than its limit."""
    starts, others, bands, levels, layers = graph
    codes, values, numerics, slots = placed
    measures = levels.shape[1]
    for swap in range(len(pairs)):
        i, j = pairs[swap, 0], pairs[swap, 1]
        count = 0
        for column in range(len(codes)):
            code, value, numeric = codes[column], values[column], numerics[column]
            if code[i] == code[j] and value[i] == value[j]:
                continue
            first = column * layers * slots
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
        if not count:
            continue
        cost = 0.0
        for k in range(count):
            slot = touched[k]
            amounts[k], change[slot] = change[slot], 0
            cost += weights[slot] * amounts[k] * (2 * gaps[slot] + amounts[k])
        if cost <= limits[swap]:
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
