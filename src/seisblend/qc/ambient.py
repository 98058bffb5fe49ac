"""The ambient noise: what a record holds where no shot sounds."""

import numpy as np

from seisblend.arrays import Array

_SPREAD = 2.5  # most frames of steady noise lie under this many times their median
_FILLED = 0.75  # of a frame's samples, for it to be measured


def ambient_power(record: Array, live: Array, hop: int) -> float:
    """The power of the steady noise: that of the quietest cluster of frames of `hop` samples.

    Such frames lie ahead of the first arrivals of a line, in pauses, and wherever all shots have died away.
    If there are none, this is the weakest signal, and so an upper bound. `record` is zero unless `live`.
    """
    frames, counted = (values[: len(values) // hop * hop].reshape(-1, hop) for values in (record, live))
    counts = np.count_nonzero(counted, axis=1)
    full = counts >= _FILLED * hop
    power = np.sort(np.einsum("ij,ij->i", frames, frames)[full] / counts[full])
    level = power[0] if len(power) else 0.0
    # The quietest frame is so by chance. Climb to the middle of those that are like it.
    while len(power) and (middle := power[np.searchsorted(power, _SPREAD * level) // 2]) > level:
        level = middle
    return float(level)
