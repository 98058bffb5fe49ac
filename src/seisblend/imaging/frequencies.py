"""Between traces and the complex frequencies at which wavefields are extrapolated."""

import math

import numpy as np
from scipy import fft

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.imaging.scene import Scene
from seisblend.imaging.wavelet import Band, band_taper
from seisblend.kernels.complex_lanes import pack, unpack
from seisblend.kernels.lanes import LANES

# What arrives after the transform's period comes round this many times weaker. More would also lift
# the ringing of the band's edges at late times.
_WRAP_DAMPING = 100.0
_RINGING = 3e-4  # of the wavelet's peak: earlier than this, it counts as zero


class Frequencies:
    """The band's frequencies for traces of `n_samples`, in blocks of LANES.

    Wavefields are damped by exp(−εt), which makes each frequency ω − iε, and traces get that factor back.
    So late arrivals do not wrap around, and the period need hardly be longer than the traces.

    Attributes:
        omega: (blocks, LANES) in rad/s.
        wavelet: The tapered wavelet's spectrum there; zero in the lanes that only fill the last block.
    """

    def __init__(self, scene: Scene, n_samples: int, dt: float) -> None:
        band = _below_nyquist(scene, dt)
        self._period = fft.next_fast_len(n_samples + _precursor(scene, band, n_samples, dt), real=True)
        step = 1 / (self._period * dt)
        self._bins = slice(math.ceil(band[0] / step), math.ceil(band[1] / step - 1e-9))
        self.count = self._bins.stop - self._bins.start
        if self.count < 2:
            raise InputError(
                f"The band, {band[0]:g} to {band[1]:g} Hz, is too narrow for traces of {n_samples * dt:g} s. "
                "Widen it, and check that the sample interval is in seconds."
            )
        hertz = step * (self._bins.start + np.arange(math.ceil(self.count / LANES) * LANES)).reshape(
            -1, LANES
        )
        damping = math.log(_WRAP_DAMPING) * step
        self.omega = 2 * np.pi * hertz - 1j * damping
        self.wavelet = scene.wavelet.spectrum(self.omega) * band_taper(hertz, band) / dt
        self._gain = np.exp(damping * dt * np.arange(n_samples)).astype(np.float32)
        self._weights = (np.where(hertz == 0, 1, 2).ravel()[: self.count] / self._period).astype(np.float32)

    def to_traces(self, spectra: Array) -> Array:
        """(blocks, traces, lanes) -> (traces, n_samples)"""
        values = unpack(spectra).swapaxes(0, 1).reshape(spectra.shape[1], -1)
        whole = np.zeros((len(values), self._period // 2 + 1), np.complex64)
        whole[:, self._bins] = values[:, : self.count]
        return fft.irfft(whole, self._period)[:, : len(self._gain)] * self._gain

    def from_traces(self, traces: Array, samples: slice) -> Array:
        """The transpose of `to_traces`, for traces that hold only `samples`: conjugate spectra."""
        gained = np.zeros((len(traces), self._period), np.float32)
        np.multiply(traces, self._gain[samples], out=gained[:, samples])
        values = np.zeros((len(traces), self.omega.size), np.complex64)
        values[:, : self.count] = fft.rfft(gained)[:, self._bins].conj() * self._weights
        return pack(values.reshape(len(traces), -1, LANES).swapaxes(0, 1))


def _below_nyquist(scene: Scene, dt: float) -> Band:
    nyquist = 0.5 / dt
    lost = scene.share_above(nyquist)
    message = (
        f"Samples of {dt:g} s hold nothing above {nyquist:g} Hz, where {lost:.0%} of the wavelet's energy is."
    )
    if lost > 0.5:
        raise InputError(f"{message} Check the wavelet, and that the sample interval is in seconds.")
    if lost > 0.01:
        warn(f"{message} The band ends there.")
    return scene.band[0], min(scene.band[1], nyquist)


def _precursor(scene: Scene, band: Band, n_samples: int, dt: float) -> int:
    """For how many samples the tapered wavelet rings before the firing. They wrap to the period's end."""
    reach = n_samples + math.ceil(
        (abs(scene.wavelet.start) + len(scene.wavelet.samples) * scene.wavelet.dt) / dt
    )
    hertz = fft.rfftfreq(2 * reach, dt)
    size = np.abs(fft.irfft(scene.wavelet.spectrum(2 * np.pi * hertz) * band_taper(hertz, band)))
    loud = np.flatnonzero(size[reach:] > _RINGING * size.max())
    return reach - int(loud[0]) if len(loud) else 0
