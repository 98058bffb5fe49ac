"""What the plots show: gain, spectra, local similarity and fold."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from seisblend.arrays import Array, count, finite_array, peak
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.operators.windows import sine_taper

_EDGE_SAMPLES = 12
_MOST_GAIN = 1000.0


def as_gather(values: ArrayLike, name: str) -> Array:
    """`values` as a finite (traces, samples) array."""
    gather = finite_array(values, name)
    if gather.ndim != 2 or gather.size == 0:
        raise InputError(
            f"{name} has shape {gather.shape}. Give (traces, samples): one receiver, and one line of a grid."
        )
    return gather


def as_pair(first: ArrayLike, second: ArrayLike, names: tuple[str, str]) -> tuple[Array, Array]:
    """Two gathers of one shape."""
    a, b = as_gather(first, names[0]), as_gather(second, names[1])
    if a.shape != b.shape:
        raise InputError(f"{names[0]} has shape {a.shape} and {names[1]} {b.shape}. Give one shape.")
    return a, b


def clip_level(gather: Array) -> float:
    """The amplitude at which a picture of `gather` saturates."""
    live = np.abs(gather[gather != 0])
    return float(np.percentile(live, 98)) if live.size else 1.0


def time_gain(signal: Array, edges: Array) -> Callable[[Array], Array]:
    """The gain by time that evens out the decay of the usual trace. It is 1 up to the strongest arrivals.

    Args:
        signal: Energy by (traces, frames), which crosstalk must not have raised.
        edges: Of the frames, in seconds.
    """
    power = np.median(signal[signal.any(axis=1)] if signal.any() else signal, axis=0) / np.diff(edges)
    level = np.log(power / (power.max() or 1) + 1e-12) * (np.arange(len(power)) > power.argmax())
    level = ndimage.uniform_filter1d(level, len(power) // 10 | 1, mode="nearest")
    gain = -np.minimum.accumulate(level) / 2
    # A taper at the traces' end is no decay.
    gain = np.minimum(gain, min(gain[int(0.85 * (len(gain) - 1))], math.log(_MOST_GAIN)))
    return lambda times: np.exp(np.interp(times, (edges[1:] + edges[:-1]) / 2, gain))


def power_spectrum(gather: Array) -> Array:
    """The mean power of the traces at each frequency; float64."""
    return np.mean(np.abs(_time_spectra(gather)) ** 2, axis=0)


def fk_power(gather: Array) -> Array:
    """Power by (wavenumber, frequency). Wavenumbers rise, and are positive where time grows with trace."""
    spectrum = _time_spectra(gather) * sine_taper(len(gather))[:, None]
    return np.abs(fft.fftshift(fft.ifft(spectrum, axis=0, norm="forward"), axes=0)) ** 2


def _time_spectra(gather: Array) -> Array:
    # A combed trace starts and ends in the middle of other shots' events, and those steps would ring.
    from_edge = np.minimum(np.arange(gather.shape[1]), np.arange(gather.shape[1])[::-1]) + 0.5
    return fft.rfft(gather * np.sin(np.pi / 2 * np.minimum(from_edge / _EDGE_SAMPLES, 1)) ** 2)


def local_similarity(deblended: ArrayLike, removed: ArrayLike, *, radius: tuple[int, int] = (7, 20)) -> Array:
    """The correlation, −1 to 1, of two (traces, samples) gathers in a sliding triangular window.

    Signal and crosstalk are unrelated, so values near ±1 mark signal that leaked into `removed`, or crosstalk
    left in `deblended`.

    Args:
        deblended: The deblended gather, (traces, samples).
        removed: The pseudo-deblended gather less the deblended one.
        radius: The window's, in (traces, samples).

    Returns:
        (traces, samples), float32.

    Raises:
        InputError: A gather is not (traces, samples) of finite values, or the shapes differ.
    """
    a, b = (gather / (peak(gather) or 1) for gather in as_pair(deblended, removed, ("deblended", "removed")))
    if np.shape(radius) != (2,):
        raise InputError(f"radius is {radius!r}. Give (traces, samples).")
    size = [count(n, "radius") | 1 for n in radius]

    def smooth(values: Array) -> Array:
        return ndimage.uniform_filter(ndimage.uniform_filter(values.astype(float), size), size)

    # The damping keeps zones that hold next to nothing from scoring high.
    power_a, power_b = (smooth(gather**2) + 1e-3 * np.mean(gather**2) + 1e-30 for gather in (a, b))
    return np.clip(smooth(a * b) / np.sqrt(power_a * power_b), -1, 1).astype(np.float32)


def leakage(deblended: Array, removed: Array) -> float:
    """The mean local similarity, 0 to 1, of the two gathers where `deblended` has its energy."""
    weights = (deblended / (peak(deblended) or 1)) ** 2
    return abs(float(np.sum(local_similarity(deblended, removed) * weights) / (weights.sum() or 1)))


def fold_shares(blending: Blending) -> Array:
    """The share of the record during which 0, 1, 2, ... shots are live, from the firing times alone."""
    onsets = blending.firings.position
    edges = np.concatenate([onsets, onsets + blending.n_samples])
    order = np.argsort(edges, kind="stable")
    fold = np.cumsum(np.where(order < len(onsets), 1, -1))[:-1]
    lengths = np.diff(edges[order])
    return np.trim_zeros(np.bincount(fold, lengths), "b") / lengths.sum()


def mean_fold(blending: Blending) -> float:
    """How many shots are live, on average over the time that any is."""
    shares = fold_shares(blending)
    return float(shares @ np.arange(len(shares)) / shares[1:].sum())
