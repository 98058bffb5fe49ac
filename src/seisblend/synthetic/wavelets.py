"""Source wavelets."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, positive, real_array


def ricker(time: ArrayLike, frequency: float) -> Array:
    r"""The Ricker wavelet, which is 1 at time zero.

    $$
    w(t) = (1 - 2 \pi^2 f^2 t^2) \, e^{-\pi^2 f^2 t^2}
    $$

    Args:
        time: Seconds, of any shape.
        frequency: The peak frequency in Hz.

    Returns:
        The amplitudes, in the shape of `time`.

    Raises:
        InputError: `frequency` is not above zero.
    """
    phase = (np.pi * positive(frequency, "frequency") * real_array(time, "time")) ** 2
    return (1 - 2 * phase) * np.exp(-phase)
