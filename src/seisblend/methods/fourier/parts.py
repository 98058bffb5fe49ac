"""The parts of the default's loop, as the data and the user's parameters make them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.fourier import checked_window, padded_shape
from seisblend.methods.base import Problem
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.filters import Denoising, EachSource, choose_windows, garrotes
from seisblend.methods.fourier.geometry import Geometry
from seisblend.methods.fourier.padding import padded
from seisblend.methods.fourier.parameters import Parameters
from seisblend.methods.fourier.schedule import Schedule
from seisblend.methods.noise.model import Noise
from seisblend.methods.weights import Crosstalk, Weights, weigh
from seisblend.methods.withheld import Withheld
from seisblend.operators.blending import Blending


@dataclass(frozen=True)
class Share:
    """S: adds a residual to the shots, each sample in proportion to their error variances there."""

    blending: Blending
    weights: Weights
    error_left: float  # by the filter, relative to its level

    def __call__(self, residual: Array, level: float, shots: Array) -> None:
        variances = self.weights.variances(self.error_left * level)
        self.blending.add_shares(residual, variances, self.weights.block, shots)


class Parts(NamedTuple):
    problem: Problem  # with its free traces
    first_estimate: Array
    filter: EachSource
    share: Share
    schedule: Schedule
    momentum: float


def set_up(method: Parameters, given: Problem, noise: Noise, last: float | None = None) -> Parts:
    """Given a `last` level, the schedule is that of a high band."""
    shape, fold = given.gather_shape, _fold(given.blending)
    if method.window is None:
        windows = choose_windows(given, method.joint_window)
    else:
        windows = [checked_window(method.window, len(shape))]
    window, denoiser = windows[0], method.denoiser
    problem = padded(given, padded_shape(shape, window))
    geometry = Geometry.of(problem)
    weights, shots = weigh(problem, max(window[-1] // 2, 4), geometry.neighbours)

    largest = None
    if denoiser is not None:
        free = tuple(np.subtract(problem.gather_shape, shape)[:-1])
        filter = EachSource(
            problem, [Denoising(denoiser, weights, at, free, shape[-1]) for at in problem.sources]
        )
    else:
        filter = EachSource(problem, ours := garrotes(problem, windows, geometry, weights, shots, fold))
        # It costs a pass, and the default `first_threshold` lies above the crosstalk.
        if method.last_threshold is not None or method.first_threshold < Parameters.first_threshold:
            largest = max(f.top_level(shots[at]) for f, at in zip(ours, problem.sources, strict=True)) or 1.0

    # All receivers in a window hear the same crosstalk, so it adds up there as signal does. A filter that
    # starts too low for that takes crosstalk for signal, and never lets it go.
    stacking = math.sqrt(math.prod(window[: given.record.ndim - 1]))
    crosstalk = weights.crosstalk._replace(loudest=stacking * weights.crosstalk.loudest)
    on_a_grid, joined = len(given.blending.grid_shape) > 1, given.record.ndim > 1
    pace = tuning.PACES["grid" if on_a_grid else "joined" if joined else "line"]
    schedule = _schedule(method, problem, pace, fold, crosstalk, largest, last)
    return Parts(
        problem,
        shots,
        filter,
        Share(problem.blending, weights, pace.error_left / stacking),
        schedule.after(noise.warm_up(schedule.level, window)),
        tuning.MOMENTUM + tuning.MOMENTUM_A_FOLD * fold if method.momentum is None else method.momentum,
    )


def _schedule(
    method: Parameters,
    problem: Problem,
    pace: tuning.Pace,
    fold: float,
    crosstalk: Crosstalk,
    largest: float | None,
    high_band: float | None,
) -> Schedule:
    """From under the loudest crosstalk, where a filter stops taking only signal, to under the typical."""
    effort, first = tuning.EFFORTS[method.effort], pace.first * crosstalk.loudest
    if largest is not None:
        first = min(first, method.first_threshold * largest)
    last = min(effort.depth * crosstalk.typical, first / math.e)
    slowness = effort.pace * pace.steps * (tuning.DENOISING_PACE if method.denoise else 1)
    if high_band is not None:
        last, slowness = min(high_band, tuning.HIGH_FALL * first), tuning.HIGH_PACE * slowness
    # Each step moves a shot by 1 / fold.
    steps = max(2, round(slowness * fold * math.sqrt(math.log(first / last))))
    if high_band is not None:
        return Schedule(np.geomspace(first, last, steps).tolist())
    if largest is not None and method.last_threshold is not None:
        ends = method.first_threshold * largest, method.last_threshold * largest
        return Schedule(np.geomspace(*ends, method.iterations or 2 * steps).tolist())
    if method.iterations is None:
        schedule = Schedule.open_ended(first, last, steps, _withhold(problem), tuning.NEAR * math.sqrt(fold))
    else:
        schedule = Schedule.counted(first, last, method.iterations)
    return replace(schedule, averaged=round(effort.averaged * schedule.length))


def _withhold(problem: Problem) -> Withheld:
    """Quiet stretches only: a loud, aliased arrival cannot be predicted, and would never come back."""
    count = max(int(tuning.WITHHELD * problem.record.shape[-1] / tuning.STRETCH), tuning.FEWEST_WITHHELD)
    return Withheld.of(problem.record, problem.weights, count, tuning.STRETCH, tuning.QUIETEST)


def _fold(blending: Blending) -> float:
    """Unknown samples for each recorded one: the blending fold that a shot meets, raised by unfired shots."""
    position, length = blending.firings.position, blending.n_samples
    middle = position + length / 2
    fold = np.searchsorted(position, middle, "right") - np.searchsorted(position + length, middle, "right")
    return float(np.clip(fold.mean() * min(max(blending.times.size / len(position), 1), 2), *tuning.FOLDS))
