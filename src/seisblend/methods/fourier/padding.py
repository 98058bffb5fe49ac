"""Free traces after each spatial axis. No record constrains them, so events can run past the gather."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.methods.base import Problem


def padded(problem: Problem, shape: Shape) -> Problem:
    """`problem` in float32, with gathers of `shape`, and weights that are True on live samples."""
    receivers, shots = problem.record.shape[:-1], problem.blending.times.shape
    blending = problem.blending.widened(shape[len(receivers) : -1])
    wide = (*shape[: len(receivers)], *blending.times.shape)
    record, live = problem.record.astype(np.float32, copy=False), problem.weights > 0
    if receivers:  # one that recorded nothing is as good as absent
        live = _padded(live & record.any(axis=-1, keepdims=True), wide[: len(receivers)])
        record = _padded(record, wide[: len(receivers)])
    sources, places = problem.source_xy, problem.receiver_xy
    if sources is not None:
        sources = _padded(sources, blending.times.shape)
    if places is not None:
        places = _padded(np.broadcast_to(places, (*receivers, *shots, 2)), wide)
    return replace(
        problem, record=record, blending=blending, weights=live, source_xy=sources, receiver_xy=places
    )


def unpadded(shots: Array, problem: Problem) -> Array:
    """A copy of the traces that `problem` had before it was padded."""
    return shots[tuple(map(slice, (*problem.record.shape[:-1], *problem.blending.times.shape)))].copy()


def _padded(values: Array, leading: Shape) -> Array:
    return np.pad(values, [*((0, wide - n) for wide, n in zip(leading, values.shape, strict=False)), (0, 0)])
