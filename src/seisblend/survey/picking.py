"""The few shots, receivers or gathers that stand for all, and their order."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from seisblend.arrays import Array

Item = TypeVar("Item")
GOLDEN = 0.6180339887  # a step that misses any period, such as that of a node's components


def in_order(times: Array) -> Array:
    """The shots that were fired, by time."""
    return np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]


def spread_out(items: Sequence[Item], most: int) -> list[Item]:
    """Up to `most` of `items`, from all through them and in no even steps."""
    picks = np.unique((np.arange(most) * GOLDEN % 1 * len(items)).astype(int))
    return list(items) if len(items) <= most else [items[k] for k in picks]


def middles(items: Sequence[Item], most: int) -> dict[Item, float]:
    """The middle ones of up to `most` equal parts of `items`, each with its place from 0 to 1."""
    n = min(most, len(items))
    return {items[int((k + 0.5) / n * len(items))]: (k + 0.5) / n for k in range(n)}


def end_to_end(n: int, most: int) -> Array:
    """Up to `most` of `n` indices, in even steps from the first to the last."""
    return np.unique(np.linspace(0, n - 1, min(n, most)).round().astype(np.int64))
