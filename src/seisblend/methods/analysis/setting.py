"""What the default method learns about a gather before its first iteration."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.filters.offgrid import OffGrid
from seisblend.filters.steering import Steering, Surface
from seisblend.methods.analysis.departures import centred
from seisblend.methods.analysis.envelope import Envelope, evening_power, find_envelope
from seisblend.methods.analysis.moveout import advance_for, find_moveout
from seisblend.methods.analysis.offsets import Offsets, find_offsets
from seisblend.methods.analysis.stagger import aligned
from seisblend.methods.base import Problem

_LEFT_ALONE = 0.6  # the quiet share of a gather, whose threshold stays as it is


@dataclass(frozen=True, eq=False)
class Setting:
    """A problem as the filter will see it.

    Attributes:
        problem: In float32, and widened by free traces, which no record constrains, so that events can run
            past the gather. Its weights are 1 on live samples.
        known: Which of its traces were fired and heard.
        envelope: Of its shots.
        loudness: The power that the filter divides each node by; 1 where the gather is left as it is.
        steerings: For each source.
        off_grids: For each source whose shots are scattered. `problem` then has them at their cells' centres.
    """

    problem: Problem
    known: Array
    envelope: Envelope
    loudness: Array
    steerings: list[Steering]
    off_grids: list[OffGrid | None]


def study(given: Problem, shape: Shape, window: Shape) -> tuple[Setting, Array]:
    """The setting for gathers padded to `shape`, and a first estimate of the shots."""
    problem, layouts, departures = centred(_widened(given, shape))
    off_grids = [None if away is None else OffGrid(away, shape) for away in departures]
    heard = np.broadcast_to(problem.weights.any(axis=-1), problem.record.shape[:-1])
    known = np.multiply.outer(heard, ~np.isnan(problem.blending.times))
    offsets = find_offsets(problem, known, layouts)
    neighbours = None if offsets is None else offsets.neighbours
    envelope = find_envelope(problem, max(window[-1] // 2, 4), neighbours)
    start = envelope.shares(problem)
    evening = evening_power(start, known, len(problem.blending.grid_shape))
    loudness = np.ones(1, np.float32)
    if evening:
        loudness = np.maximum(envelope.power / np.quantile(envelope.power[known], _LEFT_ALONE), 1) ** evening
    steerings = [
        Steering(
            shape[-1],
            None if offsets is None else _advance(problem, start, offsets, known, source, window),
            _gain(loudness[source], envelope.block) if evening else None,
            neighbours,
        )
        for source in problem.sources
    ]
    if layouts:
        steerings = list(map(aligned, steerings, layouts, [known[source] for source in problem.sources]))
    return Setting(problem, known, envelope, loudness, steerings, off_grids), start


def _widened(problem: Problem, shape: Shape) -> Problem:
    receivers, shots = problem.record.shape[:-1], problem.blending.times.shape
    blending = problem.blending.widened(shape[len(receivers) : -1])
    wide = (*shape[: len(receivers)], *blending.times.shape)
    record, live = problem.record.astype(np.float32, copy=False), problem.weights > 0
    if receivers:  # one that recorded nothing is as good as absent
        live = _padded(live & record.any(axis=-1, keepdims=True), wide[: len(receivers)])
        record = _padded(record, wide[: len(receivers)])
    sources, places = problem.source_xy, problem.receiver_xy
    return replace(
        problem,
        record=record,
        blending=blending,
        weights=live,
        source_xy=None if sources is None else _padded(sources, blending.times.shape),
        receiver_xy=None
        if places is None
        else _padded(np.broadcast_to(places, (*receivers, *shots, 2)), wide),
    )


def _padded(values: Array, leading: Shape) -> Array:
    return np.pad(values, [*((0, wide - n) for wide, n in zip(leading, values.shape, strict=False)), (0, 0)])


def _advance(
    problem: Problem,
    start: Array,
    offsets: Offsets,
    known: Array,
    source: tuple[slice | int, ...],
    window: Shape,
) -> Surface | None:
    """From the moveout at the middle one of the receivers."""
    gathers, distance, fired = start[source], offsets.distance[source], known[source]
    heard = [k for k in np.ndindex(problem.record.shape[:-1]) if fired[k].any()]
    if not heard:
        return None
    k, dt, zero = heard[len(heard) // 2], problem.blending.dt, problem.lead_in
    moveout = find_moveout(gathers[k][..., zero:], distance[k], fired[k], window, dt)
    if moveout is None:
        return None
    advance = advance_for(moveout, distance, dt)
    return lambda times: advance(times - zero)


def _gain(loudness: Array, block: int) -> Surface:
    def gain(times: Array) -> Array:
        levels = np.log(loudness).reshape(math.prod(loudness.shape[:-1]), -1)
        place = np.minimum(times / block, levels.shape[1] - 1)
        before = np.minimum(place.astype(np.int64), levels.shape[1] - 2)
        share = (place - before).astype(np.float32)
        return np.exp(-0.5 * (levels[:, before] * (1 - share) + levels[:, before + 1] * share))

    return gain
