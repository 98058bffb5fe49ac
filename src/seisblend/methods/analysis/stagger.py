"""Lines of shots that are shifted against each other, as those of sources that fire in turn are."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.filters.steering import Steering
from seisblend.methods.analysis.departures import beyond_centres

_ALONG = 4  # cells over which a line's shift is averaged
_LEAST = 0.04  # cells, RMS: a smaller stagger is not worth the time


def aligned(steering: Steering, source_xy: Array, known: Array) -> Steering:
    """`steering` with the stagger of one source's grid of shots, if it has one.

    `known` is (*receivers, *grid), and says which traces were fired and heard.
    """
    if source_xy.ndim != 3 or not known.any():
        return steering
    grid = source_xy.shape[:-1]
    fired = np.asarray(known.reshape(-1, *grid).any(axis=0))
    beyond, _, usual = beyond_centres(source_xy, fired)
    shifts = [local_mean(beyond[..., 0], usual, (_ALONG, 0))]
    shifts.append(local_mean(beyond[..., 1].T, usual.T, (_ALONG, 0)))
    sizes = [np.sum(shift[own] ** 2) for shift, own in zip(shifts, (usual, usual.T), strict=True)]
    if max(sizes) <= _LEAST**2 * np.count_nonzero(usual):
        return steering
    crossed = bool(sizes[1] > sizes[0])
    order = steering.order(known.size).reshape(-1, *grid)
    order = order.swapaxes(1, 2) if crossed else order
    lines = np.unravel_index(order[:, 0, 0] % fired.size, grid)[0 if crossed else 1]
    if lines.any():  # windows of constant offset hold other lines at each receiver
        return steering
    return replace(steering, neighbours=order.ravel(), stagger=shifts[crossed], crossed=crossed)
