"""The papers' methods in the shared loop, with the shots weighed by `methods.weights`."""

import itertools
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from seisblend.arrays import Array
from seisblend.methods.base import Method, Problem
from seisblend.methods.checks import check_switch
from seisblend.methods.fourier.geometry import constant_offset_order
from seisblend.methods.spectrum import dominant_period
from seisblend.methods.weights import shared_out, weigh
from seisblend.solvers.gradient import Filter, Solution

_PERIODS = 3  # from one node of the weights to the next
_TEMPER = 0.7  # powers found from blended data are too rough to be followed in full


@dataclass(frozen=True)
class WeightedMethod(Method):
    """A paper's method, which can be given the default's weights.

    Attributes:
        weighted: Share the record among overlapping shots by their loudness, and scale loud arrivals down
            for the filter. False shares it equally, as the papers do. Default: True, unless another
            parameter asks for a paper's own recipe.
    """

    weighted: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.weighted is not None:
            check_switch(self.weighted, "weighted")

    def _as_published(self) -> bool:
        return False

    def _weighs(self) -> bool:
        return not self._as_published() if self.weighted is None else self.weighted


class Sharing:
    """A problem with the loudness of its shots known. `least_exponent` is that of `weigh`.

    Attributes:
        scale: What the shots are divided by to balance them; broadcasts to them.
        crosstalk: The RMS error of `balanced()`.
    """

    def __init__(self, problem: Problem, least_exponent: float = 0.0) -> None:
        record, n_samples = problem.record.astype(np.float32, copy=False), problem.blending.n_samples
        self._given, self._problem = problem, replace(problem, record=record, weights=problem.weights > 0)
        block = round(max(min(_PERIODS * dominant_period(record), n_samples / 8, 64), 4))
        self._weights = weigh(self._problem, block, constant_offset_order(problem), least_exponent)[0]
        self.crosstalk = self._weights.crosstalk
        self.scale: Array = np.ones((*self._weights.power.shape[:-1], 1), np.float32)
        if self._weights.exponent:
            self.scale = self._weights.scale(np.arange(n_samples))

    def balanced(self) -> Array:
        """A first estimate for the filter: the record shared out by loudness, over `scale`."""
        return np.asarray(self._first_estimate() / self.scale)

    def record_gain(self) -> Array:
        """What balances the record as dividing by `scale` does the shots."""
        record, weights = self._problem.record, self._weights
        quiet = np.float32(weights.quiet * self._problem.blending.firing_gains().mean())
        power = uniform_filter1d(record * record, 2 * weights.block)
        return np.maximum(power / quiet, 1) ** np.float32(-0.5 * weights.exponent)

    def iterate(
        self, filter: Filter, iterations: int, errors: Array | None = None, **options: Any
    ) -> Solution:
        """`Problem.iterate` with `filter` on balanced gathers, and each residual shared by loudness.

        Args:
            errors: For each iteration, the most RMS error that the filter leaves in a balanced sample.
                None for a filter whose error grows with the signal.
        """
        filters = [partial(_on_balanced, filter, self.scale[source]) for source in self._problem.sources]
        # One step comes before the filter's first pass, and one after each.
        before_step = itertools.repeat(None) if errors is None else iter([errors[0], *errors])
        options |= {"initial": self._first_estimate(), "overwrite_initial": True}
        options["distribute"] = lambda residual, shots: self._share(residual, shots, next(before_step))
        shots, misfit = self._problem.iterate(filters, iterations, **options)
        return Solution(self._on_record(shots), misfit)

    def finish(self, shots: Array) -> Array:
        """`shots` with what the record still holds shared among them."""
        problem, shots = self._problem, np.ascontiguousarray(shots, np.float32)
        self._share((problem.record - problem.blending.forward(shots)) * problem.weights, shots, None)
        return self._on_record(shots)

    def _first_estimate(self) -> Array:
        return shared_out(self._problem, self._weights.power, self._weights.block)

    def _share(self, residual: Array, shots: Array, error: float | None) -> None:
        weights = self._weights
        variances = weights.power**_TEMPER if error is None else weights.variances(error)
        self._problem.blending.add_shares(residual, variances, weights.block, shots)

    def _on_record(self, shots: Array) -> Array:
        """Shares add up only to float32's precision, and only for firings on whole samples."""
        given = self._given
        shots = shots.astype(given.record.dtype, copy=False)
        given.blending.add_adjoint(given.weights * (given.record - given.blending.forward(shots)), shots)
        return shots


def _on_balanced(filter: Filter, scale: Array, gather: Array, progress: float) -> Array:
    gather /= scale
    return np.multiply(filter(gather, progress), scale, out=gather)
