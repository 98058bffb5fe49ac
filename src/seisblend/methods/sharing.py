"""The default method's weights, for the methods whose filters know nothing of them."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from seisblend.arrays import Array
from seisblend.methods import pacing
from seisblend.methods.analysis.departures import layouts
from seisblend.methods.analysis.envelope import evening_power, find_envelope
from seisblend.methods.analysis.offsets import find_offsets
from seisblend.methods.base import Method, Problem
from seisblend.methods.checks import check_switch
from seisblend.solvers.gradient import Filter, Solution

_PERIODS = 3  # from one node of the envelope to the next
_LEFT_ALONE = 0.6  # the quiet share of a gather, which is not scaled down
_TEMPER = 0.7  # an envelope found from blended data is too rough to be followed in full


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
    """A problem with the loudness of its shots known.

    Args:
        least_evening: The power of the envelope to divide by, unless the data ask for more. A filter that
            loses a part of every event needs it, as that part of a direct wave would bury the reflections.

    Attributes:
        scale: What the shots are divided by to even them out; broadcasts to them.
        crosstalk: The RMS error of `evened()`.
    """

    def __init__(self, problem: Problem, least_evening: float = 0.0) -> None:
        record, live = problem.record.astype(np.float32, copy=False), problem.weights > 0
        self._given, self._problem = problem, replace(problem, record=record, weights=live)
        blending = problem.blending
        heard = np.broadcast_to(live.any(axis=-1), record.shape[:-1])
        known = np.multiply.outer(heard, ~np.isnan(blending.times))
        offsets = find_offsets(self._problem, known, layouts(problem))
        neighbours = None if offsets is None else offsets.neighbours
        block = round(max(min(_PERIODS * pacing.dominant_period(record), blending.n_samples / 8, 64), 4))
        self._envelope = envelope = find_envelope(self._problem, block, neighbours)
        asked = evening_power(envelope.shares(self._problem), known, len(blending.grid_shape))
        self._evening = max(asked, least_evening)
        self._quiet = np.quantile(envelope.power[known], _LEFT_ALONE)
        self._loudness = self._above_quiet(envelope.power)
        self.crosstalk = pacing.crosstalk(envelope.doubt / self._loudness) or pacing.Crosstalk(1e-6, 1e-6)
        self.scale: Array = np.ones((*known.shape, 1), np.float32)
        if self._evening:
            node, past = np.divmod(np.arange(blending.n_samples), block)
            levels = 0.5 * np.log(self._loudness)
            self.scale = np.diff(levels)[..., node] * (past / block).astype(np.float32)
            self.scale += levels[..., node]
            np.exp(self.scale, out=self.scale)

    def evened(self) -> Array:
        """A first estimate for the filter: the record dealt out by loudness, over `scale`."""
        return np.asarray(self._envelope.shares(self._problem) / self.scale)

    def record_gain(self) -> Array:
        """What evens the record out as dividing by `scale` does the shots."""
        record, blending = self._problem.record, self._problem.blending
        power = uniform_filter1d(record * record, 2 * self._envelope.block)
        return self._above_quiet(power / np.float32(blending.firing_gains().mean())) ** np.float32(-0.5)

    def iterate(
        self, filter: Filter, iterations: int, errors: Array | None = None, **options: Any
    ) -> Solution:
        """`Problem.iterate` with `filter` on evened gathers, and each residual dealt out by loudness.

        Args:
            errors: For each iteration, the most RMS error that the filter leaves in an evened sample.
                None for a filter whose error grows with the signal.
        """
        problem, envelope, latest = self._problem, self._envelope, 0.0

        def on_evened(scale: Array, gather: Array, progress: float) -> Array:
            nonlocal latest
            latest = progress
            gather /= scale
            return np.multiply(filter(gather, progress), scale, out=gather)

        def share(residual: Array, shots: Array) -> None:
            if errors is None:
                claims = envelope.power**_TEMPER
            else:
                claims = envelope.claims(
                    float(errors[round(latest * (iterations - 1))]) ** 2 * self._loudness
                )
            problem.blending.add_shares(residual, claims, envelope.block, shots)

        filters = [partial(on_evened, self.scale[source]) for source in problem.sources]
        options |= {"initial": envelope.shares(problem), "overwrite_initial": True, "distribute": share}
        shots, misfit = problem.iterate(filters, iterations, **options)
        return Solution(self._on_record(shots), misfit)

    def finish(self, shots: Array) -> Array:
        """`shots` with what the record still holds dealt out among them."""
        problem, shots = self._problem, np.ascontiguousarray(shots, np.float32)
        residual = (problem.record - problem.blending.forward(shots)) * problem.weights
        problem.blending.add_shares(residual, self._envelope.power**_TEMPER, self._envelope.block, shots)
        return self._on_record(shots)

    def _above_quiet(self, power: Array) -> Array:
        return np.asarray(np.maximum(power / self._quiet, 1) ** self._evening, np.float32)

    def _on_record(self, shots: Array) -> Array:
        """Shares add up only to float32's precision, and only for firings on whole samples."""
        given = self._given
        shots = shots.astype(given.record.dtype, copy=False)
        given.blending.add_adjoint(given.weights * (given.record - given.blending.forward(shots)), shots)
        return shots
