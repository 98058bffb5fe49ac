"""How loud each shot is at each time, found from the record before any shot is separated.

Powers add where shots overlap, and a shot's power is much like its neighbours' even where its waveform is
aliased. So the powers can be deblended on their own, cheaply, and then say whose each sample mostly is.
"""

import math

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import blurred, local_mean
from seisblend.kernels.envelope import interference, node_power
from seisblend.methods.base import Problem
from seisblend.operators.swept import SweptBlending
from seisblend.parallel import elementwise

# In brackets is what the default loses without each, as in `fourier/tuning.py`.
_ROUNDS, _ROUNDS_ALIKE = 8, 2  # [half: 1.1]
_SILENCE = 1e-13  # of the loudest node: where float32 ends
_QUIET = 0.1  # the share of shots that are first taken to be free of interference at any one time [0.5]
_WIDTH = 2.5  # cells over which a grid is smoothed
_ALONG_TIME, _ACROSS_GAPS = 0.7, 8.0  # nodes [0.4; 2.8]


def find_loudness(
    problem: Problem, block: int, neighbours: Array | None = None, like: Array | None = None
) -> tuple[Array, Array]:
    """Smooth powers whose blend is the record's power, and the error variance of sharing the record by them.

    That is at most the weaker of a shot and its interference, and all its power where nothing was recorded.
    Given shots that these are `like`, as those of another band, the powers are theirs times a smooth factor.
    """
    heard, known = _heard_power(problem, block)
    floor = np.float32(_SILENCE * float(heard.max()) or _SILENCE)
    if like is None:
        rows = heard.reshape(-1, heard.shape[-1])[known.reshape(-1, heard.shape[-1]).any(axis=1)]
        power = np.broadcast_to(_quiet_level(rows, floor), heard.shape).copy()
    else:
        power, n = np.empty_like(heard), like.shape[-1]
        node_power(like.ravel(), np.arange(0, like.size, n), n, block, power.reshape(-1, power.shape[-1]))
        np.maximum(power, floor, out=power)
    heard = np.maximum(heard, floor)
    for _ in range(_ROUNDS if like is None else _ROUNDS_ALIKE):
        blended = power + _interference(problem, power, block)
        # Each shot answers for the misfit in proportion to its part in the blend.
        misfit = elementwise(lambda heard, blended: np.log(heard / blended), heard, blended)
        part = elementwise(lambda power, known, blended: known * power / blended, power, known, blended)
        change = _smooth_mean(misfit, part, problem, neighbours)
        power = elementwise(lambda power, change: np.maximum(power * np.exp(change), floor), power, change)
    power = _across_gaps(problem, power, known, block)
    others = _interference(problem, power, block)
    return power, np.where(known, power * (others / (power + others)), power)


def _across_gaps(problem: Problem, power: Array, known: Array, block: int) -> Array:
    """Raise the power to that of the times around it, as far as most shots were not recorded at its own.

    The little that is heard there lies under other shots' first arrivals, which drive the fit to nothing.
    """
    heard = np.broadcast_to(known.any(axis=-1, keepdims=True), known.shape)
    if not (missing := heard & ~known).any():
        return power
    lost = _smooth_mean(missing.astype(np.float32), heard.astype(np.float32), problem, None)
    own = known * power / (power + _interference(problem, power, block))
    widths = (*(0,) * (power.ndim - 2), _WIDTH, _ACROSS_GAPS)
    around = np.exp(local_mean(np.log(power), own, widths)) * (blurred(own, widths) > 1e-6)
    return np.maximum(power, lost**2 * around)


def _heard_power(problem: Problem, block: int) -> tuple[Array, Array]:
    """The power of the pseudo-deblended shots, and where it rests on live samples."""
    blending, n_samples = problem.blending, problem.blending.n_samples
    shot, nodes = blending.firings.shot, (n_samples - 1) // block + 2
    starts = np.round(blending.firings.position).astype(np.int64)
    shape = (*problem.record.shape[:-1], blending.times.size, nodes)
    power, known = np.zeros(shape, np.float32), np.zeros(shape, bool)
    gains = blending.firing_gains()
    usable = np.broadcast_to(problem.weights > 0, problem.record.shape)
    loud, share = np.empty((2, len(shot), nodes), np.float32)
    for receiver in np.ndindex(shape[:-2]):
        live = elementwise(lambda mask: mask.astype(np.float32), usable[receiver])
        node_power(live, starts, n_samples, block, share)
        live *= problem.record[receiver]
        if blending.signatures is None:
            node_power(live, starts, n_samples, block, loud)
        else:
            node_power(blending.adjoint(live).ravel(), shot * n_samples, n_samples, block, loud)
            loud /= np.maximum(gains, 1e-20)[:, None]
        known[receiver][shot] = valid = (share > 0.5) & (loud > 0) & (gains > 0)[:, None]
        power[receiver][shot] = np.divide(loud, share * gains[:, None], out=np.zeros_like(loud), where=valid)
    power, known = (array.reshape(*shape[:-2], *blending.times.shape, nodes) for array in (power, known))
    return power, known


def _quiet_level(rows: Array, floor: np.float32) -> Array:
    """For each node, the power of the quietest traces among those heard there (not zero)."""
    ordered = np.sort(rows[:: len(rows) // 512 + 1], axis=0)
    if not len(ordered):
        return np.full(rows.shape[1], floor)
    unheard = np.count_nonzero(ordered == 0, axis=0)
    rank = np.minimum(unheard + _QUIET * (len(ordered) - unheard), len(ordered) - 1).astype(np.int64)
    level = ordered[rank, np.arange(rows.shape[1])]
    return np.maximum(np.where(level > 0, level, level.mean()), floor)


def _interference(problem: Problem, power: Array, block: int) -> Array:
    blending = problem.blending
    if isinstance(blending, SweptBlending):
        return blending.interference(power, block)
    shot, position, _ = blending.firings
    gathers = power.reshape(-1, blending.times.size, power.shape[-1])
    others, gains = np.zeros_like(gathers), np.maximum(blending.firing_gains(), 1e-20)
    interference(gathers, shot, (position - position[0]) / block, gains, others)
    return others.reshape(power.shape)


def _smooth_mean(values: Array, weights: Array, problem: Problem, neighbours: Array | None) -> Array:
    n_axes = len(problem.blending.grid_shape)
    if neighbours is None:  # a line has fewer neighbours at any one distance
        across = (0.0,) * (values.ndim - 1 - n_axes) + (_WIDTH * 2 / n_axes,) * n_axes
        return local_mean(values, weights, (*across, _ALONG_TIME))
    rows = (math.prod(values.shape[:-1]), -1)
    values, weights = (array.reshape(rows)[neighbours].reshape(array.shape) for array in (values, weights))
    mean = np.empty_like(values)
    widths = (2 * _WIDTH, *(_WIDTH,) * n_axes, _ALONG_TIME)
    mean.reshape(rows)[neighbours] = local_mean(values, weights, widths).reshape(rows)
    return mean
