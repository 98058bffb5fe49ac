"""The search for a table whose times have slipped against its shots by a few rows.

Overlaps, trace lengths, tails and first arrivals each score an offset in their own way.
"""

from collections.abc import Callable

import numpy as np

from seisblend.arrays import Array

_OFFSETS = [sign * rows for rows in range(1, 9) for sign in (1, -1)]


def find_offset(score: Callable[[int], float], above: float) -> int:
    """The offset that scores highest, and the smallest of equals; 0 if none scores `above` that."""
    scores = {offset: score(offset) for offset in _OFFSETS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > above else 0


def from_later_row(values: Array, offset: int, order: Array | None = None, *, repeat: bool = False) -> Array:
    """Each row's value from `offset` rows later in `order`; past an end NaN, or with `repeat` the end's."""
    order = np.arange(len(values)) if order is None else order
    later, moved = np.arange(len(order)) + offset, values.copy()
    inside = later.clip(0, len(order) - 1)
    moved[order] = np.where(repeat | (later == inside), values[order[inside]], np.nan)
    return moved
