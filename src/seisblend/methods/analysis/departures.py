"""How far the shots lie from the centres of their cells, and whether the filter should allow for that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.methods.base import Problem

_SMOOTH = 5.0  # cells: a slower departure is only a bend in the grid
_ALONG = 4  # cells over which a line's shift along itself is averaged
_FARTHEST = 1.2  # cells; a shot beyond that was put in its cell for lack of room
_LEAST = 0.12  # cells, RMS: a smaller scatter is not worth the time
_FEWEST = 16  # shots


class Layout(NamedTuple):
    """One source's shots against a smooth grid.

    Attributes:
        away: Cells by which each lies off it: (*grid, axes).
        steps: Its step along each axis, in metres.
        usual: The shots that count. One that is far from its cell, as a reshot point in a margin is, does
            not, and has no departure.
    """

    away: Array
    steps: Array
    usual: Array

    def stagger(self, axis: int) -> Array:
        """The part of `away` by which whole lines along `axis` of a grid are shifted along themselves."""
        return local_mean(self.away[..., axis], self.usual, np.eye(2)[axis] * _ALONG)

    def scatter(self) -> Array:
        """`away` without such a stagger, which the filter aligns exactly, within its windows."""
        away = self.away.copy()
        for axis in range(2) if self.usual.ndim > 1 else ():
            stagger = self.stagger(axis) * self.usual
            if np.sum(stagger**2) > 0.5 * np.sum(away[..., axis] ** 2):
                away[..., axis] -= stagger
        return away


def layouts(problem: Problem) -> list[Layout]:
    """Each source's; none without positions."""
    if problem.source_xy is None:
        return []
    fired = ~np.isnan(problem.blending.times).reshape(-1, *problem.blending.grid_shape)
    return list(map(fit_layout, problem.source_xy.reshape(*fired.shape, 2), fired))


def centred(problem: Problem) -> tuple[Problem, list[Layout], list[Array | None]]:
    """`problem` with scattered shots at their cells' centres, its `layouts`, and each source's departures.

    These are None for a source that was left as it is, or else in cells along each axis: (*grid, axes).
    """
    found, fired, places = layouts(problem), ~np.isnan(problem.blending.times), problem.receiver_xy
    departures: list[Array | None] = [None] * len(problem.sources)
    if problem.source_xy is None or (places is not None and _moves(places, fired)):
        return problem, found, departures
    centres = problem.source_xy.reshape(-1, *problem.blending.grid_shape, 2).copy()
    for source, own in enumerate(fired.reshape(centres.shape[:-1])):
        away = found[source].scatter()
        if own.sum() >= _FEWEST and np.sum(away**2) > _LEAST**2 * own.sum():
            centres[source] -= away @ found[source].steps
            found[source], departures[source] = fit_layout(centres[source], own), away
    return replace(problem, source_xy=centres.reshape(problem.source_xy.shape)), found, departures


def fit_layout(xy: Array, fired: Array) -> Layout:
    """Of shots at `xy`, (*grid, 2)."""
    if not fired.any():
        return Layout(np.zeros((*fired.shape, fired.ndim)), np.zeros((fired.ndim, 2)), fired)
    cells, usual = np.stack([*np.indices(fired.shape), np.ones(fired.shape)], axis=-1), fired
    for _ in range(4):
        plane = np.linalg.lstsq(cells[usual], xy[usual], rcond=None)[0]
        away = np.where(fired[..., None], xy - cells @ plane, 0) @ np.linalg.pinv(plane[:-1], rcond=1e-3)
        away -= local_mean(away, np.broadcast_to(usual[..., None], away.shape), (_SMOOTH,) * fired.ndim)
        size = np.abs(away).max(axis=-1)
        usual = fired & (size <= max(_FARTHEST, np.quantile(size[fired], 0.8)))
    usual &= size[usual].max() <= _FARTHEST  # else the cells do not follow the positions
    return Layout(away * usual[..., None], plane[:-1], usual)


def _moves(places: Array, fired: Array) -> bool:
    """Whether the first receiver is towed, so that its traces do not sample one wavefield."""
    first = places[(0,) * (places.ndim - fired.ndim - 1)]
    return bool(np.ptp(np.broadcast_to(first, (*fired.shape, 2))[fired], axis=0).any())
