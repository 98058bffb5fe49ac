"""The default method: one inversion for the shots x that blend to the record and are sparse in windows.

With B the blending, and ↗v = v + momentum · (v − the v before), each iteration is

    x ← filter(y, level)          keep what is coherent, as the level falls       filters.py, schedule.py
    r ← record − B x              what the shots do not explain
    c ← carry · (c + r)           what the filter has turned away again and again
    y ← ↗x + S (↗r + c)           S shares each sample by error variance          methods/weights/

This is ADMM with momentum: c is its dual variable, and shrinks with the level. The run ends on a plain step,
x + Bᴴ(r / fold), so that the shots re-blend to the record.

`parts.py` makes the parts from the data, `geometry/` has what positions add, and `tuning.py` the constants.
`bands.py` runs the loop at a coarser sample interval, where the record is finely sampled.
The garrote's inner loop is `kernels/shrink.py`, and `filters/shrinkage.py` says the same in NumPy.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.kernels.steps import carry_on
from seisblend.methods.base import Method, Problem
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.bands import Inverted, choose_split, solve_in_bands
from seisblend.methods.fourier.joining import solve_joined
from seisblend.methods.fourier.padding import unpadded
from seisblend.methods.fourier.parameters import Parameters
from seisblend.methods.fourier.parts import set_up
from seisblend.methods.noise.model import Noise
from seisblend.parallel import in_stretches
from seisblend.solvers.gradient import Fit, Iterate, Solution, check_finite, combine


@dataclass(frozen=True)
class Fourier(Parameters):
    r"""Garrote shrinkage in overlapping windows. What is left at None is chosen from the data.

    $$
    c \leftarrow c \cdot \max\left(1 - \tau^2 / |c|^2, 0\right)
    $$

    c is a Fourier coefficient of a window, and the threshold τ falls over the run.

    Attributes:
        effort: "fast" for a quick look, "best" for the cleanest shots.
        window: Traces along each spatial axis, then samples; all even. Powers of two are compiled.
        iterations: Setting this or `last_threshold` keeps a run from going further on clean data.
        first_threshold: As a fraction of the largest Fourier coefficient. Unless `last_threshold` is set
            too, the run starts lower where the crosstalk is weaker than that.
        last_threshold: In the same unit.
        momentum: From 0 to below 1.
        denoise: Fit spikes, bursts and another crew's shots as noise, and leave them out of the shots.
        denoiser: Your own `denoiser(gather, level)` in place of the garrote. It gets one source's float32
            gather, with a few free traces around it, and returns it less an error of about the RMS `level`.
        joint_window: Traces across joined receivers, then along each shot axis. `window` overrides it.
        split_bands: Solve the band of the weak arrivals at a coarser interval, where that saves time. Giving
            a window, iterations, a threshold, `denoise` or a denoiser turns it off.

    Raises:
        InputError: A parameter is out of its range, or has no meaning for a denoiser.
    """

    name: ClassVar[str] = "fourier"
    chooses_lead_in: ClassVar[bool] = True
    can_denoise: ClassVar[bool] = True
    removes_bias: ClassVar[bool] = True
    copies_held: ClassVar[int] = 10

    def solve(self, problem: Problem) -> Solution:
        return solve_joined(self._invert, problem) if problem.record.ndim > 1 else self._invert(problem)

    def _invert(self, problem: Problem) -> Solution:
        noise = Noise(problem, fitted=self.denoise)
        if self.splits and (split := choose_split(problem)):
            x, misfits, _ = solve_in_bands(self._iterate, problem, split)
        else:
            x, misfits, _ = self._iterate(noise.problem, noise=noise)
        return Solution(_onto_record(x, noise.problem, noise), np.array(misfits))

    def _iterate(self, given: Problem, last: float | None = None, noise: Noise | None = None) -> Inverted:
        noise = noise or Noise(given, fitted=False)
        problem, y, filter, share, schedule, momentum = set_up(self, given, noise, last)
        fit = Fit(problem.blending, problem.record, problem.weights)
        x_before, r_before, c = y.copy(), fit.residual, np.zeros_like(fit.residual)
        r_before.fill(0)
        misfits: list[float] = []
        mean: Array | None = None
        while True:
            level = schedule.level
            x = filter(y, level)
            r = fit.residual = _room_in(y, c.shape)  # y is spent, and the filter needs it only next time
            misfits.append(fit.compare(x))
            check_finite(misfits)
            noise.take_out(r, anew=True)
            schedule.advance(r)
            if schedule.n_averaged:
                mean = x.copy() if mean is None else mean + (x - mean) / schedule.n_averaged
            state = Iterate(schedule.done, schedule.length, misfits[-1], partial(unpadded, x, given))
            stopped = given.callback is not None and given.callback(state)
            if stopped or schedule.ended:
                break
            problem.blending.amend(r, x)
            y, x_before = x_before, x
            combine(1 + momentum, x, -momentum, y)  # ↗x
            step = partial(carry_on, np.float32(schedule.carry(level)), np.float32(momentum))
            in_stretches(step, r.ravel(), r_before.ravel(), c.ravel())  # r becomes ↗r + c
            noise.keep_out(c, r)
            share(r, level, y)
        del y, r, fit, filter, x_before  # they hold two copies of the gather
        left = None if stopped else share.weights.crosstalk.lowered_to(schedule.descent[-1])
        return Inverted(unpadded(x if mean is None else mean, given), misfits, left)

    def joined_variants(self, n_shot_axes: int) -> list[Method]:
        if self.window is not None or self.denoiser is not None:
            return []
        windows = tuning.JOINED_WINDOWS[n_shot_axes] if self.joint_window is None else [self.joint_window]
        return [replace(self, joint_window=window) for window in windows]

    def for_trial(self) -> Method:
        return Fourier(joint_window=self.joint_window, split_bands=False)  # `Excerpt.coarsened` does that


def _room_in(spent: Array, shape: Shape) -> Array:
    size = math.prod(shape)
    return spent.reshape(-1)[:size].reshape(shape) if size <= spent.size else np.empty(shape, spent.dtype)


def _onto_record(shots: Array, problem: Problem, noise: Noise) -> Array:
    residual = problem.blending.forward(shots)
    np.subtract(problem.record, residual, out=residual, casting="same_kind")
    noise.take_out(residual, anew=False)
    residual *= problem.weights
    problem.blending.add_adjoint(residual, shots)
    # Neighbours stand in for what is marked as not live, but never for a recorded silence.
    shots[~problem.record.any(axis=-1) & problem.weights.any(axis=-1)] = 0
    return shots if noise.scale == 1 else shots * noise.scale
