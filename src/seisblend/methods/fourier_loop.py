"""The shared loop as the default method runs it: float32, with free traces and shifting windows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.filters.fourier import FourierFilter, padded_shape
from seisblend.filters.shrinkage import Shrinker
from seisblend.methods.base import Problem
from seisblend.methods.pacing import Holdout, quiet_level
from seisblend.solvers.gradient import Iterate, Solution, projected_gradient

_VARY_BELOW = 0.07  # at higher thresholds the estimate is too rough to measure a shot against
_CHECK_EVERY = 2  # iterations between looks at the withheld samples


class ShrinkingLoop:
    """Runs one problem through lists of thresholds, given as fractions of its largest Fourier coefficient.

    The gather is widened by free traces, which no record constrains, so that events can run past it.

    Attributes:
        quiet_level: The RMS of the first estimate's quiet parts, in the unit of the thresholds.
        misfit: Of every iteration so far.
        stopped: Whether the user's callback has asked for the end.
    """

    def __init__(self, problem: Problem, windows: list[Shape], momentum: float, *, varied: bool) -> None:
        shape, receivers = padded_shape(problem.gather_shape, windows), problem.record.shape[:-1]
        self._windows, self._momentum, self._varied, self._callback = (
            windows,
            momentum,
            varied,
            problem.callback,
        )
        self._blending = problem.blending.widened(shape[len(receivers) : -1])
        self._inside = tuple(slice(n) for n in (*receivers, *problem.blending.model_shape))
        self._record, self._weights = problem.record.astype(np.float32, copy=False), problem.weights
        fired = ~np.isnan(self._blending.times)
        if receivers:
            extra = [*((0, wide - n) for wide, n in zip(shape, receivers, strict=False)), (0, 0)]
            self._weights = np.pad(np.broadcast_to(self._weights, self._record.shape), extra)
            self._record = np.pad(self._record, extra)
            fired = np.multiply.outer(self._weights.any(axis=-1), fired)
        sources = np.ndindex(problem.blending.times.shape[: problem.blending.source_axis])
        self._sources = [(slice(None),) * len(receivers) + source for source in sources]
        shrinker = Shrinker(shape)
        self._filters = [FourierFilter(shrinker, shape, fired[source], momentum) for source in self._sources]
        combed = self._blending.adjoint(self._record * self._weights)
        tops = (
            f.largest_coefficient(combed[s], windows[0])
            for f, s in zip(self._filters, self._sources, strict=True)
        )
        self._largest = max(tops)
        self.quiet_level = quiet_level(combed) / self._largest
        self._random = np.random.default_rng(0)
        self.misfit: list[float] = []
        self.stopped = False

    def run(
        self, thresholds: Array, *, start: Array | None = None, calm: float = 1.0, later: int = 0
    ) -> Array:
        """The shots after these thresholds and a last step to the record.

        `start`, from `search`, is overwritten. `calm` scales the momentum. `later` iterations will follow.
        """
        solution = self._iterate(
            thresholds,
            later,
            lambda state: False,
            weights=self._weights,
            initial=start,
            overwrite_initial=True,
            momentum=calm * self._momentum,
            end_on_data=True,
        )
        return solution.estimate[self._inside]

    def search(self, thresholds: Array, *, later: int) -> tuple[Array, float]:
        """Go down `thresholds` for as long as that helps. Returns where it got to, and at which threshold."""
        holdout, predicted = Holdout(self._record, self._weights), np.empty_like(self._record)

        def stalled(state: Iterate) -> bool:
            if state.iteration % _CHECK_EVERY:
                return False
            self._blending.forward_into(self._latest, predicted)
            return holdout.stalled(predicted, thresholds[state.iteration - 1], state.misfit)

        estimate, misfit = self._iterate(
            thresholds, later, stalled, weights=holdout.weights, momentum=self._momentum
        )
        if any(filter.owns(estimate) for filter in self._filters):
            estimate = estimate.copy()
        return estimate, float(thresholds[len(misfit) - 1])

    def _iterate(
        self, thresholds: Array, later: int, stalled: Callable[[Iterate], bool], **options: Any
    ) -> Solution:
        done = len(self.misfit)
        sizes = [self._windows[(done + k) % len(self._windows)] for k in range(len(thresholds))]
        steps = zip(sizes, thresholds.tolist(), self._random.integers(sizes).tolist(), strict=True)

        def shrink(shots: Array, progress: float) -> Array:
            window, threshold, shift = next(steps)
            step = (window, threshold * self._largest, shift, self._varied and threshold < _VARY_BELOW)
            if not self._blending.source_axis:
                shots = self._filters[0](shots, *step)
            else:
                for source, filter in zip(self._sources, self._filters, strict=True):
                    shots[source] = filter(np.ascontiguousarray(shots[source]), *step)
            self._latest: Array = shots
            return shots

        def watch(state: Iterate) -> bool:
            self.misfit.append(state.misfit)
            if self._callback is not None and not self.stopped:
                seen = replace(state, iteration=len(self.misfit), iterations=done + len(thresholds) + later)
                self.stopped = bool(self._callback(seen.mapped(lambda estimate: estimate[self._inside])))
            return self.stopped or stalled(state)

        return projected_gradient(
            self._blending,
            self._record,
            shrink,
            iterations=len(thresholds),
            step=1.0,
            callback=watch,
            **options,
        )

    def finish(self, estimate: Array) -> Array:
        """The shots from `search`'s estimate as it is, after a last step to the record."""
        residual = (self._record - self._blending.forward(estimate)) * self._weights
        return (estimate + self._blending.adjoint(residual))[self._inside]
