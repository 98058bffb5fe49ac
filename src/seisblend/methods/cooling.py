"""The schedule that the f-x methods share: the noise that a filter removes falls as the shots come apart."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.methods.base import Problem
from seisblend.solvers.gradient import Solution

_FIRST_NOISE = 0.25  # of the largest amplitude after the first step
_LAST_NOISE = 0.02  # of the mean amplitude, which a strong direct wave raises less than it does the RMS
_HIGHEST_FOLD = 20  # beyond this, more iterations do not pay


class Stage(NamedTuple):
    """Where a run stands."""

    progress: float  # from 0 to 1
    noise: float  # RMS in the gather's unit
    seed: int  # new at each iteration


def cool(
    problem: Problem, filter: Callable[[Array, Stage], Array], iterations: int | None, *, momentum: float
) -> Solution:
    """Run the shared loop with a noise level that falls exponentially, from the data's own amplitudes.

    Without `iterations`, it falls the more slowly, the more unknowns there are for each recorded sample.
    """
    first, last = _noise_range(problem)
    if iterations is None:
        recorded = np.count_nonzero(np.broadcast_to(problem.weights, problem.record.shape))
        unknowns = math.prod(problem.record.shape[:-1] + problem.blending.model_shape)
        fold = min(unknowns / max(recorded, 1), _HIGHEST_FOLD)
        iterations = round(math.log(first / last) * (3 + 1.5 * fold))

    def staged(gather: Array, progress: float) -> Array:
        noise = first * (last / first) ** progress
        return filter(gather, Stage(progress, noise, seed=round(progress * (iterations - 1))))

    return problem.iterate(staged, iterations, momentum=momentum)


def _noise_range(problem: Problem) -> tuple[float, float]:
    amplitudes = np.abs(problem.blending.adjoint(problem.record * problem.weights))
    if not amplitudes.any():  # the record is silent wherever a shot is live
        return _FIRST_NOISE, _LAST_NOISE
    return _FIRST_NOISE * peak(amplitudes), _LAST_NOISE * float(amplitudes.mean(dtype=np.float64))
