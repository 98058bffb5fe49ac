"""A record's bias, and its drift below the sources' band. They belong to the recorder, and to no shot.

They show as a rise of the spectrum towards 0 Hz, under a trough where the sources are silent. A spline
is fitted to all that lies below the trough, over the live samples only.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.blending import Blending

_STEP = 0.06  # seconds between the means that are looked at
_HIGHEST = 2.0  # Hz: what lies above may be a source's
_STANDS_OUT = 300.0  # times the trough's spectral density
_AUDIBLE = 0.01  # of the power in the record's quiet stretches: less does no harm
_DEGREE = 5  # a cubic follows a drift to only 38 dB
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
    blocks = record[: len(record) // step * step].reshape(-1, step)
    whole = heard[: blocks.size].reshape(blocks.shape).all(axis=1)
    whole = whole[:-2] & whole[1:-1] & whole[2:]  # an arrival that a gap cuts has a mean of its own
    if np.count_nonzero(whole) < 32:
        return None
    means, nodes = _means(blocks), np.arange(len(whole))
    bridged = np.interp(nodes, nodes[whole], means[whole])
    found = _slow_part(bridged, step * blending.dt, blending.n_samples * blending.dt)
    if found is None:
        return None
    cutoff, power = found
    some = nodes[whole][:: len(nodes) // 4000 + 1]
    variances = np.var(blocks[some + 1], axis=1, dtype=np.float64)
    limit = np.quantile(variances, 0.1)
    quiet, audible = some[variances <= limit], _AUDIBLE * limit
    if not audible < power < 1e10 * variances.max():  # a record of nothing else is left as it is
        return None
    trend = _spline(np.pad(means, 3), np.pad(whole, 3), 0.5 / (cutoff * step * blending.dt))
    # A few loud arrivals can have a mean too. A bias is there between them, and they would only add one.
    there = blocks[quiet + 1].mean(axis=1, dtype=np.float64)
    if np.mean(there**2 - (there - trend[quiet + 3]) ** 2) < max(audible, power / 4):
        return None
    centres = (np.arange(len(trend)) - 3) * step + 1.5 * (step - 1)
    return (np.interp(np.arange(len(record)), centres, trend) * heard).astype(record.dtype)


def _means(blocks: Array) -> Array:
    """Under a bell three blocks long, which lets little of the loud arrivals alias down to 0 Hz."""
    box = np.ones(blocks.shape[1]) / blocks.shape[1]
    bell = np.append(np.convolve(np.convolve(box, box), box), [0, 0]).reshape(3, -1).astype(blocks.dtype)
    parts = np.einsum("ij,kj->ki", blocks, bell).astype(np.float64)
    return parts[0, :-2] + parts[1, 1:-1] + parts[2, 2:]


def _slow_part(means: Array, interval: float, trace_length: float) -> tuple[float, float] | None:
    """The frequency up to which the spectrum stands out of its trough, and the power below that; or None."""
    from scipy import fft

    taper, n, mean = np.hanning(len(means)) ** 2, fft.next_fast_len(len(means), real=True), means.mean()
    density, frequency = np.abs(fft.rfft((means - mean) * taper, n)) ** 2, fft.rfftfreq(n, interval)
    tops = _HIGHEST * 0.5 ** np.arange(max(int(np.log2(_HIGHEST / frequency[4])), 0) + 1)[::-1]
    levels = np.array([octave.mean() for octave in np.split(density, np.searchsorted(frequency, tops))[:-1]])
    depths = np.maximum.accumulate(np.maximum(levels, (mean * taper.sum()) ** 2)) / (levels + 1e-300)
    # Traces that each have a mean of their own make a spectrum that falls too, though more slowly.
    depths /= np.maximum(_STANDS_OUT, 5 * (np.pi * tops * trace_length) ** 2)
    if depths[trough := int(depths.argmax())] < 1:
        return None
    top = tops[np.flatnonzero(levels[:trough] > 10 * levels[trough]).max(initial=0)]
    return float(2 * top), float(mean**2 + 2 * density[frequency < top].sum() / (n * np.sum(taper**2)))


def _spline(values: Array, known: Array, spacing: float) -> Array:
    """The spline, with knots about `spacing` apart, that best fits the `known` values."""
    from scipy.interpolate import BSpline
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    n, pieces = len(values), max(round(len(values) / spacing), 1)
    basis = BSpline.design_matrix(
        np.arange(n), np.arange(-_DEGREE, pieces + _DEGREE + 1) * n / pieces, _DEGREE
    )
    bends = diags_array(
        [1.0, -1.0], offsets=[0, 1], shape=(pieces + _DEGREE - 1, pieces + _DEGREE)
    )  # to bridge the gaps
    normal = basis[known].T @ basis[known] + 1e-5 * spacing * bends.T @ bends
    return basis @ spsolve(normal.tocsc(), basis[known].T @ values[known])
