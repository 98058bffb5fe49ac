"""The default method: shrinkage of windowed Fourier coefficients under a falling threshold."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from seisblend.arrays import Array, Shape, count, positive
from seisblend.errors import InputError
from seisblend.filters.fourier import FourierFilter, checked_window, padded_shape
from seisblend.filters.shrinkage import Shrinker
from seisblend.methods import pacing
from seisblend.methods.base import Method, Problem
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Callback, Iterate, Solution, projected_gradient

_VARY_FROM = 0.15  # until then the estimate is too rough to measure a shot against


@dataclass(frozen=True)
class Fourier(Method):
    """Garrote shrinkage in overlapping windows. What is left at None is chosen from the data.

    Attributes:
        effort: "fast" for a quick look, "best" for the cleanest shots.
        window: Traces along each spatial axis, then samples; all even. Powers of two are compiled.
        iterations: Of one run; "best" averages several.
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
        first = positive(self.first_threshold, "first_threshold")
        if self.last_threshold is not None and positive(self.last_threshold, "last_threshold") > first:
            raise InputError(f"last_threshold is {self.last_threshold}. Keep it below the first, {first}.")

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        if len(gather_shape) > 4:
            raise InputError(
                f"A gather of shape {gather_shape} has over three spatial axes. Put the receivers on one axis."
            )
        if self.window is not None:
            checked_window(self.window, len(gather_shape))

    def solve(self, problem: Problem) -> Solution:
        effort, shape = pacing.EFFORTS[self.effort], problem.gather_shape
        if self.window is None:
            windows = pacing.choose_windows(shape, problem.record)[: effort.n_windows]
        else:
            windows = [checked_window(self.window, len(shape))]
        padded = _Padded(problem, padded_shape(shape, windows))
        largest, quiet = padded.levels(windows[0])
        if largest == 0:
            return Solution(np.zeros((*problem.record.shape[:-1], *problem.blending.model_shape)), np.ones(1))
        crowding, first = pacing.crowding(problem.blending), self.first_threshold
        last = self.last_threshold or first * np.clip(
            effort.depth * quiet * crowding**0.5 / largest / first, 3e-5, 3e-2
        )
        iterations = self.iterations or pacing.choose_iterations(math.log(first / last), crowding, effort)
        momentum = pacing.choose_momentum(crowding, len(shape)) if self.momentum is None else self.momentum
        thresholds = largest * first * (last / first) ** np.linspace(0, 1, iterations) ** 0.8
        estimate, misfits = np.float32(0), []
        for run in range(effort.runs):
            callback = padded.callback(run * iterations, effort.runs * iterations)
            solution = padded.run(windows, thresholds, momentum, effort.vary, run, callback)
            estimate = estimate + solution.estimate
            misfits.append(solution.misfit)
            if len(solution.misfit) < iterations:
                break
        return Solution(estimate / len(misfits), np.concatenate(misfits))


class _Padded:
    """A problem in float32 with free traces, which no record constrains, beyond the edges of its gather."""

    def __init__(self, problem: Problem, shape: Shape) -> None:
        self._shape, self._callback = shape, problem.callback
        receivers = problem.record.shape[:-1]
        self._blending = problem.blending.widened(shape[len(receivers) : -1])
        self._inside = tuple(slice(n) for n in (*receivers, *problem.blending.model_shape))
        self._record, self._weights = problem.record.astype(np.float32, copy=False), problem.weights
        fired = ~np.isnan(self._blending.times)
        if receivers:
            extra = [*((0, wide - n) for wide, n in zip(shape, receivers, strict=False)), (0, 0)]
            self._weights = np.pad(np.broadcast_to(self._weights, self._record.shape), extra)
            self._record = np.pad(self._record, extra)
            fired = np.multiply.outer(self._weights.any(axis=-1), fired)
        every = (slice(None),) * len(receivers)
        self._sources = (
            [(*every, i) for i in range(len(problem.blending.times))]
            if problem.blending.source_axis
            else [()]
        )
        self._fired = fired
        self._shrinker = Shrinker(shape)

    def levels(self, window: Shape) -> tuple[float, float]:
        """The largest Fourier coefficient of the first estimate, and the RMS of its quiet parts."""
        combed = self._blending.adjoint(self._record * self._weights)
        scratch, unshifted = np.empty(self._shape, np.float32), (0,) * len(window)
        gathers = (np.ascontiguousarray(combed[source]) for source in self._sources)
        return max(self._shrinker(g, window, 0.0, unshifted, scratch) for g in gathers), pacing.quiet_level(
            combed
        )

    def callback(self, done: int, total: int) -> Callback | None:
        """The user's callback, seeing neither the free traces nor the borders between runs."""
        given = self._callback

        def relay(state: Iterate) -> bool | None:
            cropped = state.mapped(lambda estimate: estimate[self._inside])
            return given is not None and given(
                replace(cropped, iteration=done + state.iteration, iterations=total)
            )

        return given and relay

    def run(
        self,
        windows: list[Shape],
        thresholds: Array,
        momentum: float,
        vary: bool,
        seed: int,
        callback: Callback | None,
    ) -> Solution:
        filters = [
            FourierFilter(self._shrinker, self._shape, self._fired[source]) for source in self._sources
        ]
        sizes = [windows[(seed + k) % len(windows)] for k in range(len(thresholds))]
        steps = zip(
            sizes, thresholds.tolist(), np.random.default_rng(seed).integers(sizes).tolist(), strict=True
        )

        def shrink(shots: Array, progress: float) -> Array:
            step = (*next(steps), vary and progress > _VARY_FROM)
            if self._sources == [()]:
                return filters[0](shots, *step)
            for source, filter in zip(self._sources, filters, strict=True):
                shots[source] = filter(np.ascontiguousarray(shots[source]), *step)
            return shots

        estimate, misfit = projected_gradient(
            self._blending,
            self._record,
            shrink,
            iterations=len(thresholds),
            weights=self._weights,
            step=1.0,
            momentum=momentum,
            end_on_data=True,
            callback=callback,
        )
        return Solution(estimate[self._inside], misfit)
