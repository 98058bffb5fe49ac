"""The default method: shrinkage of windowed Fourier coefficients under a falling threshold."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from seisblend.arrays import Array, Shape, count, positive
from seisblend.errors import InputError
from seisblend.filters.fourier import checked_window
from seisblend.methods import pacing
from seisblend.methods.base import Method, Problem
from seisblend.methods.fourier_loop import ShrinkingLoop
from seisblend.methods.swell import share_swell
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Solution, check_momentum

# A polish starts and ends this many e-folds from the threshold found, at this share of the momentum.
_REHEAT, _OVERRUN, _CALM = 2.0, 1.2, 0.6


@dataclass(frozen=True)
class Fourier(Method):
    """Garrote shrinkage in overlapping windows. What is left at None is chosen from the data.

    Attributes:
        effort: "fast" for a quick look, "best" for the cleanest shots.
        window: Traces along each spatial axis, then samples; all even. Powers of two are compiled.
        iterations: Setting this or `last_threshold` turns off the search for the best threshold.
        first_threshold: As a fraction of the largest Fourier coefficient.
        last_threshold: Likewise.
        momentum: From 0 to below 1.
    """

    name: ClassVar[str] = "fourier"
    effort: Literal["fast", "default", "best"] = "default"
    window: tuple[int, ...] | None = None
    iterations: int | None = None
    first_threshold: float = 0.3
    last_threshold: float | None = None
    momentum: float | None = None

    def __post_init__(self) -> None:
        if self.effort not in tuple(pacing.EFFORTS):
            raise InputError(f"effort is {self.effort!r}. Choose one of: {', '.join(pacing.EFFORTS)}.")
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
        effort, shape = pacing.EFFORTS[self.effort], problem.gather_shape
        if self.window is None:
            windows = pacing.choose_windows(shape, problem.record)[: effort.n_windows]
        else:
            windows = [checked_window(self.window, len(shape))]
        crowding = pacing.crowding(problem.blending)
        momentum = pacing.choose_momentum(crowding, len(shape)) if self.momentum is None else self.momentum
        loop = ShrinkingLoop(problem, windows, momentum, varied=effort.refined)
        first = self.first_threshold
        last = self.last_threshold or pacing.choose_last_threshold(first, loop.quiet_level, crowding, effort)
        iterations = self.iterations or pacing.choose_iterations(math.log(first / last), crowding, effort)
        descent = first * (last / first) ** np.linspace(0, 1, iterations) ** 0.8
        if effort.polishes and self.iterations is None and self.last_threshold is None:
            estimate = _descend_and_polish(loop, descent, crowding, effort)
        else:
            estimate = loop.run(descent)
        misfit = np.array(loop.misfit)
        del loop  # its buffers are most of the memory
        return Solution(share_swell(problem, estimate) if effort.refined else estimate, misfit)


def _descend_and_polish(loop: ShrinkingLoop, descent: Array, crowding: float, effort: pacing.Effort) -> Array:
    """Lower the threshold for as long as that helps; then pass that level again with all the data."""
    length = pacing.choose_iterations(_REHEAT + _OVERRUN, crowding, effort)
    start, threshold = loop.search(descent, later=effort.polishes * length)
    if loop.stopped:
        return loop.finish(start)
    calm = 1.0
    if threshold > descent[-1]:  # the gather has an incoherent part, which a long polish would only fit
        calm, length = _CALM, round(length / effort.pace)
    polish = threshold * np.exp(np.linspace(_REHEAT, -_OVERRUN, length))
    if effort.polishes == 1:
        return loop.run(polish, start=start, calm=calm)
    total: Any = 0
    done = 0
    while done < effort.polishes and not loop.stopped:
        done += 1
        total += loop.run(polish, start=start.copy(), calm=calm, later=(effort.polishes - done) * length)
    return total / done
