"""The data-free cost of a schedule, and its Metropolis search. `design.cost` gives the formula.

Moving a shot changes only the terms that hold it, so a move costs the same however long the survey is.
"""

import math
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel, inline


class Cost(NamedTuple):
    """Tables of the cost. Lags are in whole samples, and distances in shots."""

    overlap: Array  # [lag]: the cost of two shots that fire so far apart
    strength: Array  # [lag]: how much such a pair counts in a likeness
    likeness: Array  # [distance, difference between two lags]
    nearness: Array  # [distance]; zero at 0 and at the last
    row: Array  # [shot]: its place; those of different sources lie far apart
    column: Array
    neighbours: Array  # [shot]: the shots near it; -1 where there is none


class Timeline(NamedTuple):
    """The fired shots in order of time."""

    onsets: Array  # [shot]
    order: Array
    rank: Array  # [shot]: its index in `order`


@inline
def _distance(cost: Cost, a: int, b: int) -> int:
    squared = (cost.row[a] - cost.row[b]) ** 2 + (cost.column[a] - cost.column[b]) ** 2
    return min(int(math.sqrt(squared) + 0.5), len(cost.nearness) - 1)


@inline
def _overlapping(line: Timeline, shot: int, reach: float) -> tuple[int, int]:
    """The range of ranks that fire within `reach` of `shot`."""
    first = stop = line.rank[shot]
    while first > 0 and line.onsets[shot] - line.onsets[line.order[first - 1]] < reach:
        first -= 1
    while stop < len(line.order) and line.onsets[line.order[stop]] - line.onsets[shot] < reach:
        stop += 1
    return first, stop


@bare_kernel
def shot_cost(cost: Cost, line: Timeline, a: int, whole: bool) -> float:
    """The terms that hold shot `a`; or, with `whole`, its share of them, which adds up to the whole cost."""
    onsets, order = line.onsets, line.order
    reach, width = len(cost.overlap) - 1, cost.likeness.shape[1] - 1
    first, stop = _overlapping(line, a, reach)
    overlap = alike = 0.0
    for b in order[first:stop]:
        if b != a:
            overlap += cost.overlap[int(abs(onsets[b] - onsets[a]) + 0.5)]
    for c in cost.neighbours[a]:
        if c < 0:
            continue
        apart = _distance(cost, a, c)
        low, high = _overlapping(line, c, reach)
        for b in order[first:stop]:
            if b == a:
                continue
            lag = onsets[b] - onsets[a]
            while low < high and onsets[order[low]] - onsets[c] <= lag - width:
                low += 1
            for rank in range(low, high):
                d = order[rank]
                other = onsets[d] - onsets[c]
                if other >= lag + width:
                    break
                partners_apart = _distance(cost, b, d)
                if d == c or cost.nearness[partners_apart] == 0:
                    continue
                term = cost.nearness[apart] * cost.nearness[partners_apart]
                term *= cost.likeness[max(apart, partners_apart), int(abs(other - lag) + 0.5)]
                term *= cost.strength[int(abs(lag) + 0.5)] * cost.strength[int(abs(other) + 0.5)]
                alike += term / 2 if d == a and not whole else term  # a term that holds `a` twice comes twice
    return overlap / 2 + alike / 4 if whole else overlap + alike


@bare_kernel
def total_cost(cost: Cost, line: Timeline) -> float:
    total = 0.0
    for shot in line.order:
        total += shot_cost(cost, line, shot, np.bool_(True))
    return total


@bare_kernel
def _place(line: Timeline, shot: int, onset: float) -> None:
    onsets, order, rank = line
    onsets[shot], index = onset, rank[shot]
    while index > 0 and onsets[order[index - 1]] > onset:
        order[index] = order[index - 1]
        rank[order[index]] = index
        index -= 1
    while index + 1 < len(order) and onsets[order[index + 1]] < onset:
        order[index] = order[index + 1]
        rank[order[index]] = index
        index += 1
    order[index], rank[shot] = shot, index


@bare_kernel
def _move(cost: Cost, line: Timeline, shot: int, onset: float) -> float:
    """Fire `shot` at `onset`, and return the change in cost."""
    before = shot_cost(cost, line, shot, np.bool_(False))
    _place(line, shot, onset)
    return shot_cost(cost, line, shot, np.bool_(False)) - before


@inline
def _recharged(limits: tuple, onsets: Array, shot: int) -> tuple[float, float]:
    """The times between which the source of `shot` is free to fire it."""
    _, _, before, after, gap, _ = limits
    return (
        onsets[before[shot]] + gap if before[shot] >= 0 else -np.inf,
        onsets[after[shot]] - gap if after[shot] >= 0 else np.inf,
    )


@bare_kernel
def shift_shots(
    cost: Cost, line: Timeline, limits: tuple, slots: Array, shots: Array, steps: Array, allowances: Array
) -> float:
    """Try to move each of `shots` by its step. Keep a move that costs less than its allowance.

    `limits` is a `design.limits.Limits`, and shot i has the bounds of `slots[i]`. Returns the change in cost.
    """
    change = 0.0
    for shot, step, allowance in zip(shots, steps, allowances):  # noqa: B905  (Numba has no `strict`)
        was = line.onsets[shot]
        low, high = _recharged(limits, line.onsets, shot)
        back = math.ceil(max(low, limits[0][slots[shot]]) - was - 1e-6)
        on = math.floor(min(high, limits[1][slots[shot]]) - was + 1e-6)
        if on <= back:
            continue
        # A step past one bound comes back in at the other, which keeps the proposal symmetric.
        rise = _move(cost, line, shot, was + back + (step - back) % (on - back + 1))
        if rise < allowance:
            change += rise
        else:
            _place(line, shot, was)
    return change


@bare_kernel
def trade_shots(
    cost: Cost, line: Timeline, limits: tuple, slots: Array, shots: Array, partners: Array, allowances: Array
) -> float:
    """As `shift_shots`, but each shot tries to trade its time and its bounds with its partner."""
    change = 0.0
    for a, b, allowance in zip(shots, partners, allowances):  # noqa: B905
        time_a, time_b = line.onsets[a], line.onsets[b]
        (low_a, high_a), (low_b, high_b) = (
            _recharged(limits, line.onsets, a),
            _recharged(limits, line.onsets, b),
        )
        if time_a == time_b or not (low_a <= time_b <= high_a and low_b <= time_a <= high_b):
            continue
        rise = _move(cost, line, a, time_b) + _move(cost, line, b, time_a)
        if rise < allowance:
            change += rise
            slots[a], slots[b] = slots[b], slots[a]
        else:
            _place(line, b, time_b)
            _place(line, a, time_a)
    return change
