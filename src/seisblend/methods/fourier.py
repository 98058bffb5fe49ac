"""The default method: shrinkage of windowed Fourier coefficients under a falling threshold."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from seisblend.arrays import Shape, count, positive
from seisblend.errors import InputError
from seisblend.filters.fourier import checked_window
from seisblend.methods import pacing
from seisblend.methods.base import Method, Problem
from seisblend.methods.fourier_loop import ShrinkingLoop
from seisblend.methods.noise.model import Noise
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Solution, check_momentum

_FIRST = 0.7  # of the loudest crosstalk: above that, a threshold only takes signal away
# A polish starts and ends this many e-folds from the threshold found, in this share of the iterations.
_REHEAT, _OVERRUN, _POLISH = 1.6, 1.2, 0.38


@dataclass(frozen=True)
class Fourier(Method):
    r"""Garrote shrinkage in overlapping windows. What is left at None is chosen from the data.

    $$
    c \leftarrow c \cdot \max\left(1 - \tau^2 / |c|^2, 0\right)
    $$

    c is a Fourier coefficient of a window, and the threshold τ falls over the run.

    Attributes:
        effort: "fast" for a quick look, "best" for the cleanest shots.
        window: Traces along each spatial axis, then samples; all even. Powers of two are compiled.
        iterations: Setting this or `last_threshold` turns off the search for the best threshold.
        first_threshold: As a fraction of the largest Fourier coefficient. Unless `last_threshold` is set
            too, the run starts lower where the crosstalk is weaker than that.
        last_threshold: In the same unit.
        momentum: From 0 to below 1.
        denoise: Fit spikes, bursts and another crew's shots as noise, and leave them out of the shots.

    Raises:
        InputError: A parameter is out of its range.
    """

    name: ClassVar[str] = "fourier"
    chooses_lead_in: ClassVar[bool] = True
    effort: Literal["fast", "default", "best"] = "default"
    window: tuple[int, ...] | None = None
    iterations: int | None = None
    first_threshold: float = 0.3
    last_threshold: float | None = None
    momentum: float | None = None
    denoise: bool = False

    def __post_init__(self) -> None:
        if self.effort not in tuple(pacing.EFFORTS):
            raise InputError(f"effort is {self.effort!r}. Choose one of: {', '.join(pacing.EFFORTS)}.")
        if not isinstance(self.denoise, bool | np.bool_):
            raise InputError(f"denoise is {self.denoise!r}. Give true or false.")
        if self.iterations is not None:
            count(self.iterations, "iterations")
        if self.momentum is not None:
            check_momentum(self.momentum)
        first = positive(self.first_threshold, "first_threshold")
        if self.last_threshold is not None and positive(self.last_threshold, "last_threshold") > first:
            raise InputError(f"last_threshold is {self.last_threshold}. Keep it below the first, {first}.")

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        if len(gather_shape) > 4:
            raise InputError(
                f"A gather of shape {gather_shape} has too many axes. Put the receivers on one axis."
            )
        if self.window is not None:
            checked_window(self.window, len(gather_shape))

    def solve(self, problem: Problem) -> Solution:
        noise = Noise(problem) if self.denoise else None
        problem = problem if noise is None else noise.problem
        effort, shape = pacing.EFFORTS[self.effort], problem.gather_shape
        if self.window is None:
            windows = pacing.choose_windows(shape, problem.record)
        else:
            windows = [checked_window(self.window, len(shape))]
        crowding = pacing.crowding(problem.blending)
        momentum = pacing.choose_momentum(crowding, len(shape)) if self.momentum is None else self.momentum
        iterations = self.iterations or pacing.choose_iterations(crowding, len(shape), effort)
        loop = ShrinkingLoop(problem, windows, momentum, varied=effort.varied, noise=noise)
        first, last = self._threshold_range(loop, effort)
        descent = first * (last / first) ** np.linspace(0, 1, iterations) ** 0.8
        if noise is not None:
            descent = np.concatenate([noise.warm_up(first, windows[0]), descent])
        searches = effort.polishes and self.iterations is None and self.last_threshold is None
        length = round(_POLISH * iterations / effort.pace)
        stalled_at = loop.descend(descent, search=bool(searches), thorough=effort.polishes > 1)
        if stalled_at is not None:
            loop.polish(stalled_at, np.exp(np.linspace(_REHEAT, -_OVERRUN, length)), effort.polishes)
        shots, misfit = loop.finish()
        if noise is not None:
            shots *= noise.scale
        return Solution(shots, misfit)

    def _threshold_range(self, loop: ShrinkingLoop, effort: pacing.Effort) -> tuple[float, float]:
        if self.last_threshold is not None:
            largest = loop.largest_coefficient(0) or 1.0
            return self.first_threshold * largest, self.last_threshold * largest
        first = _FIRST * loop.crosstalk.loudest
        first = min(first, self.first_threshold * (loop.largest_coefficient(first) or first))
        return first, min(effort.depth * loop.crosstalk.typical, first / 10)
