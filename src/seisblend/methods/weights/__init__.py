"""Loudness, shares and amplitude balancing, for every method.

Where shots overlap, each sample of a residual is shared among them by their error variances. No shot can be
more wrong than it is loud, so at first these are the shots' powers; later the filter's error caps them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.filters.smoothing import local_mean
from seisblend.methods.base import Part, Problem
from seisblend.methods.weights.loudness import find_loudness
from seisblend.parallel import elementwise

# In brackets is what the default loses without each, as in `fourier/tuning.py`.
_UNBALANCED, _MOST_BALANCING = 0.6, 0.6  # the quiet share that is never scaled down; the top exponent [1.8]
_PROMINENCE = 0.6, 2.0  # e-folds of energy over which the exponent rises [always balancing: 7.4]
_RANGE = 1000  # of the loudest crosstalk over the typical, which is zero where traces are muted [0]


class Crosstalk(NamedTuple):
    """The RMS error of a first estimate."""

    loudest: float
    typical: float
    overall: float

    @classmethod
    def of(cls, variance: Array, balance: Array | float = 1.0) -> "Crosstalk":
        """The loudest and the typical are those that the filter sees, under the `balance`."""
        powers = (variance / balance)[variance > 0]
        if not len(powers):  # no shots overlap
            return cls(1e-6, 1e-6, 1e-6)
        typical, loudest = np.sqrt(np.quantile(powers[:: len(powers) // 50_000 + 1], [0.5, 0.999])).tolist()
        return cls(loudest, max(typical, loudest / _RANGE), float(np.sqrt(variance.mean())))

    def lowered_to(self, typical: float) -> "Crosstalk":
        return Crosstalk(*(level * typical / self.typical for level in self))


@dataclass(frozen=True, eq=False)
class Weights:
    """Arrays are (*receivers, *times.shape, nodes), with node j at sample j · block.

    Attributes:
        power: The mean square of each shot.
        quiet: The power above which balancing scales a shot down.
        exponent: Of the power over `quiet`, by which it does so. Zero: the gather is left as it is.
        balance: The power that each node is divided by for the filter.
    """

    block: int
    power: Array
    quiet: float
    exponent: float
    balance: Array
    crosstalk: Crosstalk

    def variances(self, error: float) -> Array:
        """For `Blending.add_shares`, once the filter leaves an RMS `error` in the balanced gather."""
        square = np.float32(error**2)
        return elementwise(
            lambda power, gain: power / (1 + power / (square * gain)), self.power, self.balance
        )

    def scale(self, times: Array, part: Part = ()) -> Array:
        """The amplitude that balancing divides a `part` of the shots by, at `times` in samples."""
        levels = 0.5 * np.log(self.balance[part])
        place = np.minimum(times / self.block, levels.shape[-1] - 1)
        node = np.minimum(place.astype(np.int64), levels.shape[-1] - 2)
        scale = np.diff(levels)[..., node] * (place - node).astype(np.float32)
        scale += levels[..., node]
        return np.exp(scale, out=scale)


def weigh(
    problem: Problem, block: int, neighbours: Array | None = None, least_exponent: float = 0.0
) -> tuple[Weights, Array]:
    """The weights of a float32 problem, and the first estimate that `shared_out` makes with them.

    Args:
        neighbours: For joined receivers, the order of the traces that keeps offset constant across them.
        least_exponent: For a filter that loses a part of every event, as that part of a direct wave
            would bury the reflections.
    """
    power, variance = find_loudness(problem, block, neighbours)
    shots, known = shared_out(problem, power, block), problem.known
    exponent = max(_exponent(shots, known, len(problem.blending.grid_shape)), least_exponent)
    quiet, balance = 1.0, np.ones(1, np.float32)
    if exponent:
        quiet = float(np.quantile(power[known], _UNBALANCED))
        balance = np.maximum(power / np.float32(quiet), 1) ** np.float32(exponent)
    crosstalk = Crosstalk.of(variance[known], balance[known] if exponent else 1.0)
    return Weights(block, power, quiet, exponent, balance, crosstalk), shots


def shared_out(problem: Problem, power: Array, block: int) -> Array:
    """The record, with each sample shared among the shots by their `power`."""
    shots = np.zeros((*power.shape[:-1], problem.blending.n_samples), np.float32)
    problem.blending.add_shares(problem.record * (problem.weights > 0), power, block, shots)
    return shots


def _exponent(shots: Array, known: Array, n_axes: int) -> float:
    """From how far the loud traces stand out.

    A filter spreads a trace that towers over its neighbours across all of them. Elsewhere balancing only
    loses, as it raises the threshold where it need not be high.
    """
    energy = np.einsum("...i,...i->...", shots, shots).astype(np.float64)
    heard = known & (energy > 0)
    level = np.log(energy, out=np.zeros_like(energy), where=heard)
    around = local_mean(level, heard, (0,) * (level.ndim - n_axes) + (3,) * n_axes)
    prominence = np.sum(energy * heard * (level - around)) / (np.sum(energy * heard) or 1)
    return float(np.interp(prominence, _PROMINENCE, [0, _MOST_BALANCING]))
