"""What a record holds where no shot sounds: ambient noise, and a DC bias."""

import numpy as np

from seisblend.arrays import Array

_SPREAD = 2.5  # most frames of steady noise lie under this many times their median
_FILLED = 0.75  # of a frame's samples, for it to be measured
_MOST_SAMPLES = 20_000  # for a median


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


def dc_bias(record: Array, live: Array) -> float:
    """The constant in the `live` samples. Spikes move only their mean, and a wavelet only their median."""
    samples = record[live]
    if not len(samples):
        return 0.0
    mean, median = samples.mean(dtype=float), np.median(samples[:: len(samples) // _MOST_SAMPLES + 1])
    return float(np.median([mean, median, 0]))


def background(record: Array, live: Array, hop: int) -> tuple[float, float]:
    """The power of the ambient noise, and the DC bias: zero unless the record is quieter without it."""
    power, bias = ambient_power(record, live, hop), dc_bias(record, live)
    if _SPREAD * bias**2 > power > _SPREAD * (without := ambient_power((record - bias) * live, live, hop)):
        return without, bias
    return power, 0.0
