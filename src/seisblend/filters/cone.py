"""The f-k cone: keep the plane waves that are no slower than a given velocity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisblend.arrays import Array, Shape, finite_array, peak, positive, real_array
from seisblend.errors import InputError
from seisblend.labels import keeps_labels

_ENERGY_BEYOND_BAND = 1e-3  # at each end of a fitted band
_TRIAL_CONES = 48


@keeps_labels
def cone_filter(
    gather: ArrayLike,
    dt: float,
    spacing: float | Sequence[float],
    *,
    velocity: float | None = None,
    band: tuple[float, float] | None = None,
    threshold: float = 0.0,
) -> Array:
    """Remove what lies outside the cone |k| ≤ f / velocity, then the samples below `threshold`.

    Args:
        gather: (traces, samples), or (inline, crossline, samples) for the f-kx-ky cone.
        dt: Sample interval in seconds.
        spacing: Metres between traces: one value, or one for each trace axis.
        velocity: The slowest apparent velocity to keep, in m/s. Default: fitted to the gather.
        band: The lowest and highest frequency to keep, in Hz. Default: fitted to the gather.
        threshold: In the gather's unit.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.

    References:
        C. Reinicke, *Seismic deblending of simultaneous crossline sources*, MSc thesis draft, TU Delft, 2015.
    """
    traces, metres = gather_and_spacing(gather, spacing)
    if threshold != 0:
        positive(threshold, "threshold")
    check_cone(velocity, band)
    cone = Cone.fit(traces, positive(dt, "dt"), dict(enumerate(metres, -traces.ndim)), velocity, band)
    return hard_threshold(cone(traces), threshold)


def gather_and_spacing(
    gather: ArrayLike, spacing: float | Sequence[float]
) -> tuple[Array, tuple[float, ...]]:
    """A checked 2D or 3D gather, and the metres between its traces along each axis."""
    traces = finite_array(gather, "gather")
    if traces.ndim not in (2, 3) or not traces.size:
        raise InputError(
            f"gather has shape {traces.shape}. Give (traces, samples) or (inline, crossline, samples)."
        )
    metres = tuple(positive(value, "spacing") for value in np.ravel(np.asarray(spacing, dtype=object)))
    if len(metres) not in (1, traces.ndim - 1):
        raise InputError(
            f"spacing is {metres}. Give one value, or one for each trace axis of {traces.shape}."
        )
    return traces, metres * (traces.ndim - 1) if len(metres) == 1 else metres


def check_cone(velocity: float | None, band: tuple[float, float] | None) -> None:
    """Raise `InputError` unless these describe a cone."""
    if velocity is not None:
        positive(velocity, "velocity")
    if band is not None:
        ends = real_array(band, "band")
        if ends.shape != (2,) or not 0 <= ends[0] < ends[1]:
            raise InputError(f"band is {band!r}. Give the lowest and highest frequency in Hz, as in (5, 80).")


def hard_threshold(gather: Array, threshold: float) -> Array:
    """Zero the samples whose size is below `threshold`."""
    return gather * (np.abs(gather) >= threshold)


@dataclass(frozen=True, eq=False)
class Cone:
    """A cone for gathers of one shape; call it to filter one."""

    velocity: float  # m/s
    axes: Shape  # the trace axes that it spans, counted from the end
    n_fft: int
    bins: slice  # the band, as indices of the time transform
    wavenumber: Array  # the least of each bin, in cycles a metre
    frequency: Array  # of the band's bins

    @classmethod
    def fit(
        cls,
        gather: Array,
        dt: float,
        spacing: dict[int, float],
        velocity: float | None = None,
        band: tuple[float, float] | None = None,
    ) -> "Cone":
        """The cone along the axes that `spacing` maps to metres; `gather` sets whatever is not given."""
        n_fft, axes = _fft_length(gather.shape[-1]), tuple(spacing)
        frequency = fft.rfftfreq(n_fft, dt)
        if velocity is None or band is None:
            power = np.abs(fft.fftn(fft.rfft(gather / (peak(gather) or 1), n_fft), axes=axes)) ** 2
        bins = _occupied_bins(power) if band is None else band_bins(band, gather.shape[-1], dt)
        wavenumber = _least_wavenumber(gather.shape, spacing, margin=0.5)
        if velocity is None:
            velocity = _sharpest_velocity(power[..., bins], wavenumber, frequency[bins])
            # The fit follows the strong events closely; their flanks need one bin more.
            wavenumber = _least_wavenumber(gather.shape, spacing, margin=1.5)
        return cls(velocity, axes, n_fft, bins, wavenumber, frequency[bins])

    def __call__(self, gather: Array, opening: float = 1.0) -> Array:
        """`opening` multiplies the wavenumbers that pass."""
        spectrum = fft.rfft(gather, self.n_fft)
        waves = fft.fftn(spectrum[..., self.bins], axes=self.axes)
        waves *= self.wavenumber <= opening * self.frequency / self.velocity
        spectrum[...] = 0
        spectrum[..., self.bins] = fft.ifftn(waves, axes=self.axes, overwrite_x=True)
        return fft.irfft(spectrum, self.n_fft, overwrite_x=True)[..., : gather.shape[-1]]


def _least_wavenumber(shape: Shape, spacing: dict[int, float], margin: float) -> Array:
    """The least |k|, in cycles a metre, within `margin` bins of each bin."""
    components = [
        np.maximum(np.abs(fft.fftfreq(shape[axis])) - margin / shape[axis], 0).reshape(-1, *[1] * (-axis - 1))
        / metres
        for axis, metres in spacing.items()
    ]
    return reduce(np.hypot, components)


def _fft_length(n_samples: int) -> int:
    return int(fft.next_fast_len(n_samples, real=True))


def band_bins(band: tuple[float, float], n_samples: int, dt: float) -> slice:
    """The bins of the cone's time transform that lie in `band`; raises `InputError` if none does."""
    frequency = fft.rfftfreq(_fft_length(n_samples), dt)
    inside = np.flatnonzero((frequency >= band[0]) & (frequency <= band[1]))
    if not len(inside):
        raise InputError(
            f"band is {band} Hz, which holds none of the gather's frequencies (0 to {frequency[-1]:g} Hz). "
            "Check it and the sample interval."
        )
    return slice(inside[0], inside[-1] + 1)


def _occupied_bins(power: Array) -> slice:
    total = np.cumsum(power.reshape(-1, power.shape[-1]).sum(axis=0, dtype=np.float64))
    first, last = np.searchsorted(total, total[-1] * np.array([_ENERGY_BEYOND_BAND, 1 - _ENERGY_BEYOND_BAND]))
    return slice(first, last + 1)


def _sharpest_velocity(power: Array, wavenumber: Array, frequency: Array) -> float:
    """The cone that best splits each frequency's power into a high level inside and a low one outside.

    Blending noise is flat along k, so this is a change-point fit, with frequencies weighted by energy.
    """
    wavenumber = np.broadcast_to(wavenumber, (*power.shape[:-1], 1)).ravel()
    if not (wavenumber.any() and frequency.any() and power.any()):
        return float(np.finfo(np.float32).tiny)  # nothing to tell apart: keep every wavenumber
    order = np.argsort(wavenumber, kind="stable")
    running = np.cumsum(power.reshape(len(order), -1)[order], axis=0, dtype=np.float64)
    total = np.maximum(running[-1], 1e-30)
    centre = max(np.average(frequency, weights=total), frequency[-1] / 100)
    trials = centre / np.geomspace(wavenumber[wavenumber > 0].min() / 2, 3 * wavenumber.max(), _TRIAL_CONES)
    n_inside = np.searchsorted(wavenumber[order], frequency / trials[:, None], side="right")
    area = n_inside / len(order)
    share = np.maximum(running[n_inside - 1, np.arange(len(frequency))] / total, area)
    outside = np.maximum(1 - share, 1e-9) / np.maximum(1 - area, 1e-9)
    gain = -area * np.log(share / area) - (1 - area) * np.log(outside)
    return float(trials[np.argmax(gain @ total)])
