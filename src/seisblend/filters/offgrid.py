"""Lets a filter for regular grids work on traces that lie off the centres of their cells."""

import operator

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.kernels.offgrid import CHUNK, restore_and_learn
from seisblend.operators.sinc import sinc_taps
from seisblend.parallel import in_stretches

_TAPS, _KAISER_BETA = 6, 3.0
_NEGLIGIBLE = 0.004
_PACE = 0.5  # of the way to the newest correction: it lags an iteration, which momentum would amplify


class OffGrid:
    """Takes from each trace what its departure from the centre of its cell adds, and gives it back.

    That part is interpolated from the last filtered gather. As the same is taken and given, a filter that
    changes nothing still changes nothing, and no interference is spread from trace to trace.

    Args:
        departure: In cells along each axis of the grid: (*grid, axes). The axes wrap around.
        shape: Of the gather: (*receivers, *grid, samples).
    """

    def __init__(self, departure: Array, shape: Shape) -> None:
        columns, weights = _interpolators(departure)
        weights[np.abs(weights) < _NEGLIGIBLE] = 0
        own = np.arange(len(columns))[:, None]
        weights[columns == own] = 0
        columns, weights = (
            np.hstack([own, columns]),
            np.hstack([-weights.sum(axis=1, keepdims=True), weights]),
        )
        columns, weights = (np.pad(part, [(0, 0), (0, 3)]) for part in (columns, weights))
        order, counts = (
            np.argsort(weights == 0, axis=1, kind="stable"),
            -(-np.count_nonzero(weights, axis=1) // 4) * 4,
        )
        used = np.arange(order.shape[1]) < counts[:, None]
        columns, weights = (np.take_along_axis(part, order, axis=1)[used] for part in (columns, weights))
        self._matrix = np.append(0, np.cumsum(counts)), columns, (_PACE * weights).astype(np.float32)
        self._correction = np.zeros(shape, np.float32).reshape(-1, len(counts), shape[-1])

    def to_centres(self, gather: Array) -> Array:
        """`gather`, changed in place."""
        in_stretches(operator.isub, gather, self._correction.reshape(gather.shape))
        return gather

    def from_centres(self, filtered: Array) -> Array:
        """Undo `to_centres` in place, and learn from the contiguous `filtered` for the next time."""
        gathers, kept = filtered.reshape(self._correction.shape), np.float32(1 - _PACE)

        def work(firsts: Array) -> None:
            before = np.empty((gathers.shape[1], CHUNK), np.float32)
            for traces, correction in zip(gathers, self._correction, strict=True):
                for first in firsts.tolist():
                    restore_and_learn(traces, correction, *self._matrix, kept, first, before)

        in_stretches(work, np.arange(0, gathers.shape[2], CHUNK), each=CHUNK * gathers[..., 0].size)
        return filtered


def _interpolators(departure: Array) -> tuple[Array, Array]:
    """For each trace, the flat indices of the cells around it, and their weights in a windowed sinc."""
    *grid, n_axes = departure.shape
    cells, moved = np.indices(grid).reshape(n_axes, -1), departure.reshape(-1, n_axes).T
    n = cells.shape[1]
    columns, weights = np.zeros((n, 1), np.int64), np.ones((n, 1))
    for size, cell, move in zip(grid, cells, moved, strict=True):
        steps, taps = sinc_taps(move, _TAPS, _KAISER_BETA)
        columns = (size * columns[..., None] + ((cell[:, None] + steps) % size)[:, None]).reshape(n, -1)
        weights = (weights[..., None] * (taps / taps.sum(axis=1, keepdims=True))[:, None]).reshape(n, -1)
    return columns, weights
