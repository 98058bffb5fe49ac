"""A record's bias, and its drift below the sources' band. They belong to the recorder, and to no shot.

They show as a rise of the spectrum towards 0 Hz, under a trough where the sources are silent. A spline
is fitted to all that lies below the trough, over the live samples only.
"""

import numpy as np

from seisblend.arrays import Array, energies
from seisblend.operators.blending import Blending
from seisblend.parallel import in_stretches

_STEP = 0.06  # seconds between the means that are looked at
_HIGHEST = 2.0  # Hz: what lies above may be a source's
_STANDS_OUT = 300.0  # times the trough's spectral density
_AUDIBLE = 0.01  # of the power in the record's quiet stretches: less does no harm
_CERTAIN = 8.0  # standard errors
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
    means, variances, interval = _means(blocks), _variances(blocks), step * blending.dt
    whole = _whole(np.all(heard[: blocks.size].reshape(blocks.shape), axis=1), variances)
    if len(nodes := np.flatnonzero(whole)) < 32:
        return None
    bridged = np.interp(np.arange(len(means)), nodes, means[nodes])
    limit = np.quantile(variances[nodes], 0.1) + 1e-12 * np.mean(bridged**2)
    quiet = nodes[variances[nodes] <= limit]
    # Gaps can fill the trough, and then a constant still shows in the quiet stretches.
    level, uncertainty = means[quiet].mean(), means[quiet].std() / np.sqrt(len(quiet))
    constant = 0.0, level**2 * (abs(level) > _CERTAIN * uncertainty)
    cutoff, power = _slow_part(bridged, interval, blending.n_samples * blending.dt) or constant
    if not _AUDIBLE * limit < power < 1e10 * variances[nodes].max():  # a record of nothing else is kept
        return None
    # Loud arrivals can have a mean of their own. A bias is there between them too, so it is fitted there.
    weights = whole / (1 + variances / limit)
    trend = _spline(np.pad(means, 3), np.pad(weights, 3), max(round(2 * cutoff * interval * len(means)), 1))
    if np.mean(means[quiet] ** 2 - (means[quiet] - trend[quiet + 3]) ** 2) < power / 4:
        return None
    # Across loud stretches little holds the spline, and it may swing to more than was ever recorded.
    if np.mean(trend[3:-3] ** 2 * (means != 0)) > 2 * np.mean(means**2):
        return None
    centres = (np.arange(len(trend)) - 3) * step + 1.5 * (step - 1)
    return (np.interp(np.arange(len(record)), centres, trend) * heard).astype(record.dtype)


def _variances(blocks: Array) -> Array:
    """The largest of each three blocks'."""
    box = np.full((blocks.shape[1], 1), 1 / blocks.shape[1], blocks.dtype)
    own = np.concatenate(in_stretches(lambda some: energies(some - some @ box), blocks)) / len(box)
    return np.maximum.reduce([own[:-2], own[1:-1], own[2:]])


def _whole(live: Array, variances: Array) -> Array:
    """Where three blocks are live, and hold no arrival that a gap cuts: that would have a mean."""
    live = live[:-2] & live[1:-1] & live[2:]
    quiet = live & (variances <= np.quantile(variances[live], 0.2) if live.any() else False)
    arrival = np.cumsum(quiet)
    return quiet | ~np.isin(arrival, arrival[~live])


def _means(blocks: Array) -> Array:
    """Under a bell three blocks long, which lets little of the loud arrivals alias down to 0 Hz."""
    box = np.ones(blocks.shape[1]) / blocks.shape[1]
    bell = np.append(np.convolve(np.convolve(box, box), box), [0, 0]).reshape(3, -1).astype(blocks.dtype)
    parts = np.concatenate(in_stretches(lambda some: some @ bell.T, blocks), dtype=np.float64).T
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
    depths /= np.maximum(_STANDS_OUT, 3 * (np.pi * tops * trace_length) ** 2)
    if depths[trough := int(depths.argmax())] < 1:
        return None
    top = tops[np.flatnonzero(levels[:trough] > 10 * levels[trough]).max(initial=0)]
    return float(2 * top), float(mean**2 + 2 * density[frequency < top].sum() / (n * np.sum(taper**2)))


def _spline(values: Array, weights: Array, pieces: int) -> Array:
    """The spline of so many equal pieces that best fits the weighted values."""
    from scipy.interpolate import BSpline
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    n = len(values)
    basis = BSpline.design_matrix(
        np.arange(n), np.arange(-_DEGREE, pieces + _DEGREE + 1) * n / pieces, _DEGREE
    )
    bends = diags_array(
        [1.0, -1.0], offsets=[0, 1], shape=(pieces + _DEGREE - 1, pieces + _DEGREE)
    )  # to bridge the gaps
    weighted = basis.T @ diags_array(weights)
    normal = weighted @ basis + 1e-8 * n / pieces * bends.T @ bends
    return basis @ spsolve(normal.tocsc(), weighted @ values)
