"""How far the shots lie from the centres of their cells."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.filters.steering import Steering
from seisblend.methods.fourier import tuning


class Layout(NamedTuple):
    """One source's shots against a smooth grid.

    Attributes:
        away: Cells by which each lies off it: (*grid, axes).
        steps: Its step along each axis, in metres.
        usual: The shots that count. One that is far from its cell, as a reshot point in a margin is, does
            not, and is taken to lie on the grid.
    """

    away: Array
    steps: Array
    usual: Array

    def stagger(self, axis: int) -> Array:
        """The part of `away` by which whole lines along `axis` of a grid are shifted along themselves."""
        return local_mean(self.away[..., axis], self.usual, np.eye(2)[axis] * tuning.SMOOTH)

    def scatter(self) -> Array | None:
        """`away` without such a stagger, which the filter aligns exactly. None if little is left."""
        away = self.away.copy()
        for axis in range(2) if self.usual.ndim > 1 else ():
            stagger = self.stagger(axis) * self.usual
            if np.sum(stagger**2) > 0.5 * np.sum(away[..., axis] ** 2):
                away[..., axis] -= stagger
        return away if np.sum(away**2) > tuning.LEAST_SCATTER**2 * self.usual.sum() else None


def fit_layout(xy: Array, fired: Array) -> Layout:
    """Of shots at `xy`, (*grid, 2)."""
    if not fired.any():
        return Layout(np.zeros((*fired.shape, fired.ndim)), np.zeros((fired.ndim, 2)), fired)
    cells, usual = np.stack([*np.indices(fired.shape), np.ones(fired.shape)], axis=-1), fired
    for _ in range(4):
        plane = np.linalg.lstsq(cells[usual], xy[usual], rcond=None)[0]
        away = np.where(fired[..., None], xy - cells @ plane, 0) @ np.linalg.pinv(plane[:-1], rcond=1e-3)
        away -= local_mean(away, np.broadcast_to(usual[..., None], away.shape), (tuning.SMOOTH,) * fired.ndim)
        size = np.abs(away).max(axis=-1)
        before, usual = usual, fired & (size <= max(tuning.FARTHEST, np.quantile(size[fired], 0.8)))
        if np.array_equal(usual, before):
            break
    usual &= size[usual].max() <= tuning.FARTHEST  # else the cells do not follow the positions
    return Layout(away * usual[..., None], plane[:-1], usual)


def aligned(steering: Steering, layout: Layout, n_traces: int) -> Steering:
    """`steering` with the stagger of one source's grid, as sources that fire in turn leave it."""
    usual, grid = layout.usual, layout.usual.shape
    if usual.ndim != 2:
        return steering
    shifts = layout.stagger(0), layout.stagger(1)
    sizes = [np.sum(shift[usual] ** 2) for shift in shifts]
    if max(sizes) <= tuning.LEAST_STAGGER**2 * np.count_nonzero(usual):
        return steering
    crossed = bool(sizes[1] > sizes[0])
    order = steering.order(n_traces).reshape(-1, *grid)
    order = order.swapaxes(1, 2) if crossed else order
    lines = np.unravel_index(order[:, 0, 0] % usual.size, grid)[0 if crossed else 1]
    if lines.any():  # windows of constant offset hold other lines at each receiver
        return steering
    stagger = shifts[1].T if crossed else shifts[0]
    return replace(steering, neighbours=order.ravel(), stagger=stagger, crossed=crossed)
