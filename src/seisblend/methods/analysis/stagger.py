"""Lines of shots that are shifted against each other, as those of sources that fire in turn are."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.steering import Steering
from seisblend.methods.analysis.departures import Layout

_LEAST = 0.04  # cells, RMS: a smaller stagger is not worth the time


def aligned(steering: Steering, layout: Layout, known: Array) -> Steering:
    """`steering` with the stagger of one source's grid of shots, if it has one.

    `known` is (*receivers, *grid), and says which traces were fired and heard.
    """
    usual, grid = layout.usual, layout.usual.shape
    if usual.ndim != 2 or not known.any():
        return steering
    shifts = layout.stagger(0), layout.stagger(1)
    sizes = [np.sum(shift[usual] ** 2) for shift in shifts]
    if max(sizes) <= _LEAST**2 * np.count_nonzero(usual):
        return steering
    crossed = bool(sizes[1] > sizes[0])
    order = steering.order(known.size).reshape(-1, *grid)
    order = order.swapaxes(1, 2) if crossed else order
    lines = np.unravel_index(order[:, 0, 0] % usual.size, grid)[0 if crossed else 1]
    if lines.any():  # windows of constant offset hold other lines at each receiver
        return steering
    stagger = shifts[1].T if crossed else shifts[0]
    return replace(steering, neighbours=order.ravel(), stagger=stagger, crossed=crossed)
