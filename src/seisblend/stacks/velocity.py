"""Stacking velocities: as users give them, in NMO, and from a scan."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.kernels.jit import bare_kernel

STRETCH = 0.5  # NMO may lengthen a wavelet by this share; beyond it, samples are muted
_SLOWEST, _FASTEST, _LATEST = 50.0, 20_000.0, 100.0  # m/s and s; what lies beyond is in another unit
_TRIED = np.geomspace(1000, 6000, 91)  # m/s, in steps of 2%
_BALANCING, _SEMBLANCE_WINDOW = 0.5, 0.04  # s
_N_FRAMES, _FRAMES_A_PICK = 48, 4
_RISE, _FALL = 0.004, 0.016  # the semblance that a change of one step between frames must gain

Velocity = tuple[tuple[float, float], ...]  # (s, m/s) by rising time


class Traces(NamedTuple):
    """(traces, samples), with each one's offset in metres and the time of its first sample."""

    samples: Array
    offsets: Array
    starts: Array


def checked_velocity(given: Any, name: str = "--velocity") -> Velocity:
    """From a number, from pairs of time and velocity, or from text such as "0:1500,2.5:2200"."""
    try:
        rows = [part.split(":") for part in given.split(",")] if isinstance(given, str) else given
        table = np.array(rows, float)
        pairs = np.array([[0, table.item()]]) if table.size == 1 else table.reshape(len(table), 2)
    except (TypeError, ValueError, OverflowError):
        pairs = np.zeros((0, 2))
    fault = f"{name} is {given!r}."
    if not len(pairs) or not np.isfinite(pairs).all():
        raise InputError(f"{fault} Give m/s, as in 1500, or pairs of seconds and m/s, as in 0:1500,2.5:2200.")
    times, speeds = pairs.T
    if speeds.min() < _SLOWEST or speeds.max() > _FASTEST:
        raise InputError(f"{fault} Give velocities in m/s, from {_SLOWEST:g} to {_FASTEST:g}, as in 0:1500.")
    if times[0] < 0 or times[-1] > _LATEST or (np.diff(times) <= 0).any():
        raise InputError(f"{fault} Give times in seconds, rising from 0 or later, as in 0:1500,2.5:2200.")
    return tuple(zip(times.tolist(), speeds.tolist(), strict=True))


def velocity_text(velocity: Velocity) -> str:
    """As `--velocity` takes it."""
    return ",".join(f"{time:g}:{speed:g}" for time, speed in velocity)


def stack(pair: Sequence[Traces], columns: Array, velocity: Velocity, delay: float, dt: float) -> Array:
    """(columns, 3, samples): the sums of two sets of like traces after NMO and the mute, and their fold.

    Args:
        columns: Where each trace goes, counted from 0; −1 for nowhere.
        delay: The zero-offset time of the first sample.
    """
    (first, offsets, starts), second = pair[0], pair[1].samples
    times = delay + dt * np.arange(first.shape[1])
    slowness = 1 / (dt * np.interp(times, *np.transpose(velocity)))
    sums = np.zeros((columns.max() + 1, 3, len(times)))
    first, second = (np.ascontiguousarray(one, np.float32) for one in (first, second))
    _stack(first, second, offsets, starts / dt, columns.astype(np.int64), times / dt, slowness, sums)
    return sums


@bare_kernel
def _stack(
    first: Array,
    second: Array,
    offsets: Array,
    starts: Array,
    columns: Array,
    times: Array,
    slowness: Array,
    sums: Array,
) -> None:
    n = first.shape[1]
    for trace in range(len(first)):
        if columns[trace] < 0:
            continue
        a, b, out = first[trace], second[trace], sums[columns[trace]]
        for k in range(n):
            arrival = math.sqrt(times[k] ** 2 + (offsets[trace] * slowness[k]) ** 2)
            place = arrival - starts[trace]
            if arrival <= (1 + STRETCH) * times[k] and 0 <= place < n - 1:
                i = int(place)
                share = place - i
                out[0, k] += a[i] + share * (a[i + 1] - a[i])
                out[1, k] += b[i] + share * (b[i + 1] - b[i])
                out[2, k] += 1


def scan(gathers: Sequence[Traces], delay: float, dt: float) -> Velocity:
    """The smooth path of most semblance through these gathers."""
    semblance = np.mean([_semblance(gather, delay, dt) for gather in gathers], axis=0)
    n = semblance.shape[1]
    edges = np.unique(np.linspace(0, n, _N_FRAMES + 1).astype(int))
    path = _best_path(np.maximum.reduceat(semblance, edges[:-1], axis=1).T)
    times = delay + dt * (edges[1:] + edges[:-1]) / 2
    speeds = ndimage.uniform_filter1d(_TRIED[path], 3, mode="nearest")
    picked = slice(min(_FRAMES_A_PICK // 2, len(path) - 1), None, _FRAMES_A_PICK)
    picks = dict(zip(times[picked].clip(0).round(2).tolist(), speeds[picked].round(-1).tolist(), strict=True))
    return tuple(picks.items())


def _semblance(gather: Traces, delay: float, dt: float) -> Array:
    """(velocities, samples), less what random traces would reach: a low fold must not win."""

    def smooth(values: Array, seconds: float) -> Array:
        return np.maximum(ndimage.uniform_filter1d(values, max(round(seconds / dt), 1), output=float), 0)

    power = smooth(np.square(gather.samples, dtype=float), _BALANCING)
    balanced = gather.samples / np.sqrt(power + 1e-8 * power.max(axis=1, keepdims=True) + 1e-300)
    pair = [gather._replace(samples=one.astype(np.float32)) for one in (balanced, balanced**2)]
    column = np.zeros(len(balanced), np.int64)
    sums, squares, fold = np.stack([stack(pair, column, ((0, v),), delay, dt)[0] for v in _TRIED], axis=1)
    coherent, total = (smooth(one, _SEMBLANCE_WINDOW) for one in (sums**2, squares))
    # The floor keeps the faint tails of an event from counting as much as the event.
    return np.maximum(coherent - total, 0) / (total + 0.1 * fold + 1e-9) / (fold + 0.1 * len(balanced))


def _best_path(gains: Array) -> Array:
    """For (frames, velocities), the velocity in each frame, by dynamic programming."""
    change = np.subtract.outer(np.arange(len(_TRIED)), np.arange(len(_TRIED)))  # (to, from)
    cost = np.where(change > 0, _RISE, _FALL) * change**2
    total, origins = gains[0] - 1e-6 * np.abs(_TRIED / 1500 - 1), []  # without moveout, that of water
    for gain in gains[1:]:
        origins.append((total - cost).argmax(axis=1))
        total = gain + (total - cost).max(axis=1)
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
