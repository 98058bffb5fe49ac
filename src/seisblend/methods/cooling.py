"""The schedule that the f-x methods share: the noise that a filter removes falls as the shots come apart."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.methods.base import Problem
from seisblend.methods.sharing import Sharing
from seisblend.solvers.gradient import Solution

_FIRST_CROSSTALK, _LAST_CROSSTALK = 0.5, 0.05  # of the loudest, and of the typical
_LEAST_FIRST = 4.0  # of the typical: on a gather of even amplitude the loudest is little above it
_ERROR = 0.35  # what a threshold leaves wrong, relative to its noise level
_LOSSY_BALANCING = 0.5
# With equal shares, the crosstalk is as loud as the shots.
_FIRST_NOISE = 0.25  # of the largest amplitude after the first step
_LAST_NOISE = 0.02  # of the mean amplitude, which a strong direct wave raises less than it does the RMS
_EASY_FOLD = 3
_HIGHEST_FOLD = 20  # bounds the iterations


class Stage(NamedTuple):
    """Where a run stands."""

    progress: float  # from 0 to 1
    noise: float  # RMS in the gather's unit
    seed: int  # new at each iteration


def cool(
    problem: Problem,
    filter: Callable[[Array, Stage], Array],
    iterations: int | None,
    *,
    momentum: float,
    weighted: bool,
    lossy: bool = False,
) -> Solution:
    """Run the shared loop with a noise level that falls exponentially, from the data's own amplitudes.

    The higher the fold, the less a step moves. So the default `iterations` grow with it, and so does a
    `momentum` above zero. A `lossy` filter takes a part of every event, however low the noise level.
    """
    sharing = Sharing(problem, _LOSSY_BALANCING * lossy) if weighted else None
    if sharing is None:
        first, last = _noise_range(problem)
    else:
        loudest, typical, _ = sharing.crosstalk
        first, last = max(_FIRST_CROSSTALK * loudest, _LEAST_FIRST * typical), _LAST_CROSSTALK * typical
    fold = _fold(problem)
    steps = iterations or round(math.log(first / last) * (3 + 1.5 * fold))
    if momentum and fold > _EASY_FOLD:
        momentum = 1 - (1 - momentum) * math.sqrt(_EASY_FOLD / fold)

    def staged(gather: Array, progress: float) -> Array:
        noise = first * (last / first) ** progress
        return filter(gather, Stage(progress, noise, seed=round(progress * (steps - 1))))

    if sharing is None:
        return problem.iterate(staged, steps, momentum=momentum)
    errors = None if lossy else _ERROR * np.geomspace(first, last, steps)
    return sharing.iterate(staged, steps, errors, momentum=momentum)


def _fold(problem: Problem) -> float:
    """Unknowns for each recorded sample, unfired shots included."""
    recorded = np.count_nonzero(np.broadcast_to(problem.weights, problem.record.shape))
    unknowns = math.prod(problem.record.shape[:-1] + problem.blending.model_shape)
    return min(unknowns / max(int(recorded), 1), _HIGHEST_FOLD)


def _noise_range(problem: Problem) -> tuple[float, float]:
    amplitudes = np.abs(problem.blending.adjoint(problem.record * problem.weights))
    if not amplitudes.any():  # the record is silent wherever a shot is live
        return _FIRST_NOISE, _LAST_NOISE
    return _FIRST_NOISE * peak(amplitudes), _LAST_NOISE * float(amplitudes.mean(dtype=np.float64))
