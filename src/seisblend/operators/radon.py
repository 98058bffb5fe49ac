"""The apex-shifted hyperbolic Radon transform, in the time domain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, count, finite_array, positive
from seisblend.errors import InputError
from seisblend.kernels.hyperbolas import radon_collect, radon_spread
from seisblend.operators.linear import Operator
from seisblend.operators.stolt import checked_velocities, shaped
from seisblend.parallel import parallel_map


class RadonTransform(Operator):
    r"""Spreads panel v's sample (a, τ) along t² = τ² + (x − a)² / v², with linear interpolation in time.

    $$
    (L^H d)(v, a, \tau) = \sum_x d\left(x, \sqrt{\tau^2 + (x - a)^2 / v^2}\right)
    $$

    (velocities, apexes, samples) -> (traces, samples). Traces and apexes may lie anywhere on the line.

    Args:
        positions: Of the traces, in metres.
        n_samples: Samples in a trace.
        dt: Sample interval in seconds.
        velocities: One for each panel, in m/s.
        apexes: Of the hyperbolas, in metres. Default: one at each trace.

    Raises:
        InputError: A position is not finite, or a velocity, `dt` or `n_samples` is too small.
    """

    def __init__(
        self,
        positions: ArrayLike,
        n_samples: int,
        dt: float,
        velocities: Sequence[float],
        *,
        apexes: ArrayLike | None = None,
    ) -> None:
        self.positions = _line(positions, "positions")
        self.apexes = self.positions if apexes is None else _line(apexes, "apexes")
        self.velocities = checked_velocities(velocities)
        self.data_shape = (len(self.positions), count(n_samples, "n_samples", least=2))
        self.model_shape = (len(self.velocities), len(self.apexes), self.data_shape[-1])
        self._slowness = np.repeat(1 / (np.array(self.velocities) * positive(dt, "dt")), len(self.apexes))
        self._apex = np.tile(self.apexes, len(self.velocities))

    def forward(self, model: Array) -> Array:
        curves = shaped(model, self.model_shape, "model").reshape(len(self._apex), -1)
        gather = np.zeros(self.data_shape, curves.dtype)
        parallel_map(
            lambda x: radon_spread(curves, (self.positions[x] - self._apex) * self._slowness, gather[x]),
            range(len(gather)),
        )
        return gather

    def adjoint(self, data: Array) -> Array:
        gather = shaped(data, self.data_shape, "gather")
        curves = np.zeros((len(self._apex), self.data_shape[-1]), gather.dtype)
        parallel_map(
            lambda c: radon_collect(gather, (self.positions - self._apex[c]) * self._slowness[c], curves[c]),
            range(len(curves)),
        )
        return curves.reshape(self.model_shape)


def _line(positions: ArrayLike, name: str) -> Array:
    metres = finite_array(positions, name).astype(np.float64)
    if metres.ndim != 1 or not len(metres):
        raise InputError(f"{name} has shape {metres.shape}. Give a list of places along the line, in metres.")
    return metres
