"""Source wavelets."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, positive, real_array


def ricker(time: ArrayLike, frequency: float) -> Array:
    """The Ricker wavelet of peak `frequency` (Hz) at `time` (s, any shape); 1 at time zero."""
    phase = (np.pi * positive(frequency, "frequency") * real_array(time, "time")) ** 2
    return (1 - 2 * phase) * np.exp(-phase)
