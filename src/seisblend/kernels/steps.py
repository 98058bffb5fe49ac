"""The element-wise work of the loops, in one pass each and in place."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel
from seisblend.kernels.turns import await_turn, end_turn

_CHUNK = 1024  # float32 sums stay accurate over this many terms


@bare_kernel
def weigh_residual(data: Array, weights: Array, predicted: Array) -> float:
    """predicted ← weights · (data − predicted); returns |data − predicted|² where the weight is not zero.

    The arrays are flat, and `weights` repeats along the others.
    """
    end_turn()
    total, zero = 0.0, np.float32(0)
    for row in range(0, len(data), len(weights)):
        for first in range(0, len(weights), _CHUNK):
            weight, at = weights[first : first + _CHUNK], row + first
            wanted, got, part = data[at:], predicted[at:], zero
            for i in range(len(weight)):
                residual = wanted[i] - got[i]
                got[i] = weight[i] * residual
                counted = residual if weight[i] else zero
                part += counted.real * counted.real + counted.imag * counted.imag
            total += float(part)
    await_turn()
    return total


@bare_kernel
def carry_on(carry: float, momentum: float, r: Array, r_before: Array, c: Array) -> None:
    """The default's step, on flat records: c ← carry · (c + r) and r ← ↗r + c. `r_before` gets the old r."""
    end_turn()
    for i in range(len(r)):
        latest = r[i]
        c[i] = carried = carry * (c[i] + latest)
        r[i], r_before[i] = latest + momentum * (latest - r_before[i]) + carried, latest
    await_turn()


@bare_kernel
def mix(a: float, x: Array, b: float, y: Array) -> None:
    """y ← a · x + b · y, on flat arrays."""
    end_turn()
    for i in range(len(x)):
        y[i] = a * x[i] + b * y[i]
    await_turn()
