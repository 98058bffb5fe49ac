"""A record's bias, and its drift below the sources' band. They belong to the recorder, and to no shot.

They show as a rise of the spectrum towards 0 Hz, under a trough where the sources are silent. A cubic spline
is fitted to all that lies below the trough, over the live samples only.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.blending import Blending

_STEP = 0.06  # seconds between the means that are looked at
_HIGHEST = 2.0  # Hz: what lies above may be a source's
_STANDS_OUT = 300.0  # times the trough's spectral density
_AUDIBLE = 0.01  # of the power in the record's quiet stretches: less does no harm
_SHORTEST = 6  # trace lengths: in a shorter record a bias looks like the shots' own mean


def without_bias(record: Array, live: Array | None, blending: Blending) -> tuple[Array, Array | None]:
    """The record less its bias, and that bias; or the record itself and None. Time is the last axis."""
    bias = None
    for receiver in np.ndindex(record.shape[:-1]):
        heard = record[receiver] != 0  # also leaves out what no trace of a combed delivery covers
        if live is not None:
            heard &= np.broadcast_to(live, record.shape)[receiver]
        if (found := _find_bias(record[receiver], heard, blending)) is not None:
            bias = np.zeros_like(record) if bias is None else bias
            bias[receiver] = found
    return (record, None) if bias is None else (record - bias, bias)


def _find_bias(record: Array, heard: Array, blending: Blending) -> Array | None:
    step = max(round(_STEP / blending.dt), 1)
    if len(record) < max(_SHORTEST * blending.n_samples, 64 * step):
        return None
    weights = _means(heard, step)
    whole = weights > 0.999  # an arrival that a gap cuts has a mean of its own
    if np.count_nonzero(whole) < 32:
        return None
    means, nodes = _means(record, step), np.arange(len(whole))
    cutoff = _trough(np.interp(nodes, nodes[whole], means[whole]), step * blending.dt)
    if cutoff is None:
        return None
    trend = _spline(means, whole, 0.5 / (cutoff * step * blending.dt))
    bias = (np.interp(np.arange(len(record)) / step - 1.5, nodes, trend) * heard).astype(record.dtype)
    power = _means(np.square(record - bias, dtype=np.float64), step)[whole]
    audible = np.mean(trend[whole] ** 2) > _AUDIBLE * np.quantile(power, 0.1)
    return bias if audible and power.mean() > 1e-10 * np.mean(trend**2) else None


def _means(series: Array, step: int) -> Array:
    """Under a bell three steps long, which lets little of the loud arrivals alias down to 0 Hz."""
    box = np.ones(step) / step
    bell = np.append(np.convolve(np.convolve(box, box), box), [0, 0]).reshape(3, step)
    parts = series[: len(series) // step * step].reshape(-1, step) @ bell.T.astype(
        np.result_type(series, "f")
    )
    return parts[:-2, 0].astype(np.float64) + parts[1:-1, 1] + parts[2:, 2]


def _trough(means: Array, interval: float) -> float | None:
    """The frequency up to which the spectrum stands out of its lowest octave; None if it nowhere does."""
    density = np.abs(np.fft.rfft(means * np.hanning(len(means)))) ** 2
    frequency = np.fft.rfftfreq(len(means), interval)
    tops = _HIGHEST * 0.5 ** np.arange(int(np.log2(_HIGHEST / frequency[4])) + 1)[::-1]
    bands = np.split(density, np.searchsorted(frequency, tops))[:-1]
    levels = np.array([band.mean() for band in bands])
    lowest = int(levels.argmin())
    if max(density[0], levels[: lowest + 1].max()) < _STANDS_OUT * levels[lowest]:
        return None
    raised = np.flatnonzero(levels[:lowest] > 10 * levels[lowest])
    return float(2 * tops[raised.max(initial=0)])


def _spline(values: Array, known: Array, spacing: float) -> Array:
    """The cubic spline, with knots about `spacing` apart, that best fits the `known` values."""
    from scipy.interpolate import BSpline
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    n, pieces = len(values), max(round(len(values) / spacing), 1)
    basis = BSpline.design_matrix(np.arange(n), np.arange(-3, pieces + 4) * n / pieces, 3)
    bends = diags_array([1.0, -1.0], offsets=[0, 1], shape=(pieces + 2, pieces + 3))  # to bridge the gaps
    normal = basis[known].T @ basis[known] + 1e-5 * spacing * bends.T @ bends
    return basis @ spsolve(normal.tocsc(), basis[known].T @ values[known])
