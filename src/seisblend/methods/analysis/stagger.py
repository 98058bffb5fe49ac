"""Lines of shots that are shifted against each other, as those of sources that fire in turn are."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.filters.steering import Steering
from seisblend.methods.analysis.departures import beyond_centres

_ALONG, _ACROSS = 4, 2  # cells over which a line's shift is averaged, and the lines that it is compared with
_LEAST = 0.04  # cells, RMS: a smaller stagger is not worth the time


def aligned(steering: Steering, source_xy: Array, known: Array) -> Steering:
    """`steering` with the stagger of one source's grid of shots, if it has one.

    `known` is (*receivers, *grid), and says which traces were fired and heard.
    """
    if source_xy.ndim != 3:
        return steering
    grid = source_xy.shape[:-1]
    fired = np.asarray(known.reshape(-1, *grid).any(axis=0))
    beyond, _ = beyond_centres(source_xy, fired, fired)
    shifts = _line_shifts(beyond[..., 0], fired), _line_shifts(beyond[..., 1].T, fired.T)
    sizes = [np.sum(shift[own] ** 2) for shift, own in zip(shifts, (fired, fired.T), strict=True)]
    if max(sizes) <= _LEAST**2 * np.count_nonzero(fired):
        return steering
    crossed = bool(sizes[1] > sizes[0])
    order = steering.order(known.size).reshape(-1, *grid)
    order = order.swapaxes(1, 2) if crossed else order
    lines = np.unravel_index(order[:, 0, 0] % fired.size, grid)[0 if crossed else 1]
    if lines.any():  # windows of constant offset hold other lines at each receiver
        return steering
    return replace(steering, neighbours=order.ravel(), stagger=shifts[crossed], crossed=crossed)


def _line_shifts(beyond: Array, fired: Array) -> Array:
    """The part of `beyond` (points, lines) that lasts along a line, and differs from the lines beside it."""
    own = beyond - local_mean(beyond, fired, (_ALONG, _ACROSS))
    return local_mean(own, fired, (_ALONG, 0))
