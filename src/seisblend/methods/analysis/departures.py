"""How far the shots lie from the centres of their cells, and whether the filter should allow for that."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.methods.base import Problem

_SMOOTH = 5.0  # cells: a slower departure is only a bend in the grid
_FARTHEST = 1.2  # cells; a shot beyond that was put in its cell for lack of room
_LEAST = 0.12  # cells, RMS: a smaller scatter is not worth the time
_FEWEST = 16  # shots


def centred(problem: Problem) -> tuple[Problem, list[Array | None]]:
    """`problem` with scattered shots at their cells' centres, and each source's departures, if it has any.

    These are in cells along each axis: (*grid, axes).
    """
    blending, places = problem.blending, problem.receiver_xy
    departures: list[Array | None] = [None] * len(problem.sources)
    if problem.source_xy is None or (places is not None and _moves(places, ~np.isnan(blending.times))):
        return problem, departures
    centres = problem.source_xy.reshape(-1, *blending.grid_shape, 2).copy()
    for source, times in enumerate(blending.times.reshape(centres.shape[:-1])):
        fired = ~np.isnan(times)
        if fired.sum() >= _FEWEST:
            away, steps = _departures(centres[source], fired)
            if np.sum(away**2) > _LEAST**2 * fired.sum():
                departures[source] = away
                centres[source] -= away @ steps
    return replace(problem, source_xy=centres.reshape(problem.source_xy.shape)), departures


def beyond_centres(xy: Array, fired: Array) -> tuple[Array, Array, Array]:
    """Cells by which one source's shots lie off a smooth grid, that grid's steps, and the shots that count.

    One that is far from its cell, as a reshot point in a margin is, does not count and has no departure.
    """
    cells, usual = np.stack([*np.indices(fired.shape), np.ones(fired.shape)], axis=-1), fired
    for _ in range(4):
        plane = np.linalg.lstsq(cells[usual], xy[usual], rcond=None)[0]
        away = np.where(fired[..., None], xy - cells @ plane, 0) @ np.linalg.pinv(plane[:-1], rcond=1e-3)
        away -= local_mean(away, np.broadcast_to(usual[..., None], away.shape), (_SMOOTH,) * fired.ndim)
        size = np.abs(away).max(axis=-1)
        usual = fired & (size <= max(_FARTHEST, np.quantile(size[fired], 0.8)))
    usual &= size[usual].max() <= _FARTHEST  # else the cells do not follow the positions
    return away * usual[..., None], plane[:-1], usual


def _moves(places: Array, fired: Array) -> bool:
    """Whether the first receiver is towed, so that its traces do not sample one wavefield."""
    first = places[(0,) * (places.ndim - fired.ndim - 1)]
    return bool(np.ptp(np.broadcast_to(first, (*fired.shape, 2))[fired], axis=0).any())


def _departures(xy: Array, fired: Array) -> tuple[Array, Array]:
    """Of one source's shots from a smooth grid, and that grid's step along each axis in metres."""
    away, steps, usual = beyond_centres(xy, fired)
    for axis in range(fired.ndim) if fired.ndim > 1 else ():
        # Whole lines that are shifted along themselves are aligned exactly, within the filter's windows.
        stagger = local_mean(away[..., axis], usual, np.eye(2)[axis] * _SMOOTH) * usual
        if np.sum(stagger**2) > 0.5 * np.sum(away[..., axis] ** 2):
            away[..., axis] -= stagger
    return away, steps
