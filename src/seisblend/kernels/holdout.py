"""How well an estimate predicts stretches of the record that it was not fitted to."""

import math

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import kernel
from seisblend.kernels.turns import await_turn, end_turn


@kernel
def withheld_error(predicted: Array, samples: Array, wanted: Array) -> tuple[float, float]:
    """The mean squared error at `samples` (stretches, length), and the mean of the stretches' errors in dB.

    Averaging decibels lets weak stretches count as much as strong ones.
    """
    end_turn()
    errors, mean, decibels = np.zeros(len(samples)), 1e-40, 0.0
    for i in range(len(samples)):
        for j in range(samples.shape[1]):
            errors[i] += float(predicted[samples[i, j]] - wanted[i, j]) ** 2 / samples.shape[1]
        mean += errors[i] / len(errors)
    for error in errors:
        decibels += 10 * math.log10(error + 1e-3 * mean) / len(errors)
    await_turn()
    return mean, decibels
