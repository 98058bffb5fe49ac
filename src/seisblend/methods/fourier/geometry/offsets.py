"""Where each trace of a problem lies from its receiver, and which traces share an offset."""

import math

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.methods.base import Problem
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.geometry.layout import Layout


def find_offsets(problem: Problem, layouts: list[Layout]) -> tuple[Array, Array | None]:
    """`Geometry.distance` and `neighbours`. A cell with no trace has the distance that its place suggests."""
    assert problem.source_xy is not None and problem.receiver_xy is not None
    known = problem.known
    vectors = np.broadcast_to(problem.source_xy - problem.receiver_xy, (*known.shape, 2))
    n_axes = len(problem.blending.grid_shape)
    lead, cells = known.shape[:-n_axes], _cell_indices(known, n_axes)
    filled, fits = np.zeros((*known.shape, 2)), np.zeros((*lead, n_axes + 1, 2))
    # Only shots that lie near their cells tell where the cells around them are.
    in_place = known & np.reshape([layout.usual for layout in layouts], problem.blending.times.shape)
    for gather in np.ndindex(lead):
        own, usual = known[gather], in_place[gather]
        usual = usual if usual.any() else own
        if own.any():
            fits[gather] = np.linalg.lstsq(cells[usual], vectors[gather][usual], rcond=None)[0]
            plane = cells @ fits[gather]
            departure = np.where(own[..., None], vectors[gather] - plane, 0)
            nearby = local_mean(departure, np.broadcast_to(usual[..., None], plane.shape), (2,) * n_axes)
            filled[gather] = plane + np.where(own[..., None], departure, nearby)
    heard = np.asarray(known.reshape(*lead, -1).any(axis=-1))
    neighbours = None
    if problem.record.ndim == 2 and not problem.blending.source_axis:
        neighbours = _constant_offset(known, fits)
    if problem.record.ndim == 2 and not heard.all():
        filled = _carried_on(filled, np.asarray(heard.reshape(len(heard), -1).any(axis=1)))
    return np.linalg.norm(filled, axis=-1).astype(np.float32), neighbours


def _constant_offset(known: Array, fits: Array) -> Array | None:
    """`Geometry.neighbours`, given each receiver's plane through its offset vectors."""
    fired, heard = known.any(axis=0), np.array([own.any() for own in known])
    steps = fits[heard, :-1].mean(axis=0)  # nearly nil behind a vessel, so that the slant is too steep
    shifts = _carried_on(fits[:, -1] @ np.linalg.pinv(steps, rcond=1e-3), heard)
    slant = np.median(np.abs(np.diff(shifts, axis=0)), axis=0)
    if (tuning.SHORTEST_LINE * slant > np.ptp(np.nonzero(fired), axis=1) + 1).any():
        return None
    return _rolled(shifts, known.shape[1:])


def _cell_indices(known: Array, n_axes: int) -> Array:
    """(*grid, n_axes + 1): each cell's indices, and 1."""
    grid = known.shape[-n_axes:]
    lines = [_around(n, used.max()) for n, used in zip(grid, np.nonzero(known)[-n_axes:], strict=True)]
    return np.stack([*np.meshgrid(*lines, indexing="ij"), np.ones(grid)], axis=-1)


def _around(length: int, last_used: int) -> Array:
    """Indices along an axis that wraps: half of the cells after the last used one come before the first."""
    index = np.arange(length)
    return np.where(index > (last_used + length) / 2, index - length, index)


def _carried_on(values: Array, heard: Array) -> Array:
    """`values` for each receiver, with those of silent receivers on the line through the others'."""
    rows = values.reshape(len(values), -1)
    line = np.column_stack([_around(len(heard), np.flatnonzero(heard)[-1]), np.ones(len(heard))])
    trend = line @ np.linalg.lstsq(line[heard], rows[heard], rcond=None)[0]
    return np.where(heard[:, None], rows, trend).reshape(values.shape)


def _rolled(shifts: Array, grid: tuple[int, ...]) -> Array:
    """The traces of each receiver, rolled along the shot axes by its shifts."""
    traces = np.arange(len(shifts) * math.prod(grid)).reshape(-1, *grid)
    rolls = np.round(shifts - shifts[0]).astype(np.int64).tolist()
    axes = tuple(range(len(grid)))
    return np.ravel([np.roll(own, roll, axes) for own, roll in zip(traces, rolls, strict=True)])
