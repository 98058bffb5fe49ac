"""How close an estimate is to the truth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import energy, finite_array
from seisblend.errors import InputError


def decibels(signal_energy: float, error_energy: float) -> float:
    """10 log10(signal / error); infinite when there is no error."""
    if error_energy == 0:
        return math.inf
    return 10 * math.log10(signal_energy / error_energy) if signal_energy > 0 else -math.inf


def quality(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Q = 10 log10(|truth|² / |truth − estimate|²) in dB, over all samples."""
    truth, estimate = finite_array(truth, "truth"), finite_array(estimate, "estimate")
    if truth.shape != estimate.shape:
        raise InputError(
            f"truth has shape {truth.shape} and estimate {estimate.shape}. Give arrays of one shape."
        )
    return decibels(energy(truth), energy(np.subtract(truth, estimate)))
