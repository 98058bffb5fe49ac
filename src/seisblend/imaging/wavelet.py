"""The source wavelet, and the band of it that is imaged."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, finite_array, positive
from seisblend.errors import InputError
from seisblend.synthetic import wavelets

Band = tuple[float, float]

_NEGLIGIBLE = 0.01  # of the largest spectral amplitude
_UPPER_RAMP = 0.15  # of the band's highest frequency


class Wavelet:
    """A source wavelet.

    Args:
        samples: Its amplitudes.
        dt: Their interval in seconds, which need not be that of the data.
        start: Time of the first sample in seconds after the firing. A zero-phase wavelet starts before it.

    Raises:
        InputError: `samples` is not one trace, is all zeros or is not finite.
    """

    def __init__(self, samples: ArrayLike, dt: float, *, start: float = 0.0) -> None:
        self.samples = finite_array(samples, "wavelet").astype(np.float64)
        if self.samples.ndim != 1 or not self.samples.any():
            raise InputError(
                f"wavelet has shape {self.samples.shape} and {np.count_nonzero(self.samples)} samples "
                "that are not zero. Give one trace that holds the source's signature."
            )
        self.dt = positive(dt, "the wavelet's dt")
        self.start = float(finite_array(start, "the wavelet's start"))

    def spectrum(self, omega: Array) -> Array:
        """∫ w(t) exp(−iωt) dt, at real or complex ω in rad/s."""
        delayed = np.polynomial.polynomial.polyval(np.exp(-1j * omega * self.dt), self.samples)
        return self.dt * delayed * np.exp(-1j * omega * self.start)

    def amplitudes(self) -> tuple[Array, Array]:
        """Frequencies in hertz up to the wavelet's Nyquist, finely spaced, and its amplitude at each."""
        n = max(4096, 2 * len(self.samples))
        return np.fft.rfftfreq(n, self.dt), np.abs(np.fft.rfft(self.samples, n))

    def natural_band(self) -> Band:
        """From zero to the last frequency that is not negligible."""
        frequency, amplitude = self.amplitudes()
        return 0.0, float(frequency[amplitude >= _NEGLIGIBLE * amplitude.max()][-1])

    def peak_time(self) -> float:
        """Seconds from the firing to the peak of its envelope."""
        return self.start + self.dt * int(self._envelope().argmax())

    def span(self, level: float, trough: float = 0.0) -> tuple[float, float]:
        """Seconds from the firing to where the envelope falls to `level` of its peak, on either side.

        It ends sooner at a minimum that lies under `trough` of the peak.
        """
        envelope = self._envelope()
        envelope /= envelope.max()
        lowest = envelope <= np.minimum(np.roll(envelope, 1), np.roll(envelope, -1))
        ends = envelope < np.where(lowest, max(level, trough), level)
        faint = np.flatnonzero(np.pad(ends, 1, constant_values=True)) - 1
        after = np.searchsorted(faint, envelope.argmax())
        return self.start + self.dt * int(faint[after - 1]), self.start + self.dt * int(faint[after])

    def _envelope(self) -> Array:
        n = 4 * len(self.samples)
        return np.abs(np.fft.ifft(np.fft.rfft(self.samples, n), n))[: len(self.samples)]

    def __repr__(self) -> str:
        return f"Wavelet({len(self.samples)} samples at {self.dt * 1e3:g} ms, from {self.start:g} s)"


def ricker(frequency: float, *, delay: float = 0.0) -> Wavelet:
    """The Ricker wavelet.

    Args:
        frequency: Its peak frequency in Hz.
        delay: Seconds from the firing to its centre.

    Returns:
        The wavelet, for a `Scene`.

    Raises:
        InputError: `frequency` is not above zero.
    """
    period = 1 / positive(frequency, "the Ricker wavelet's frequency")
    return Wavelet(wavelets.ricker(np.linspace(-1.5, 1.5, 49), 1), period / 16, start=delay - 1.5 * period)


def band_taper(frequency: Array, band: Band) -> Array:
    """Zero outside `band` and one in its middle, with smooth ramps over its lowest octave and its top."""
    low, high = band
    rising = np.clip((frequency - low) / min(low, (high - low) / 2), 0, 1) if low else 1.0
    falling = np.clip((high - frequency) / min(_UPPER_RAMP * high, (high - low) / 2), 0, 1)
    return (np.sin(np.pi / 2 * rising) * np.sin(np.pi / 2 * falling)) ** 2


def dominant_frequency(traces: Array, dt: float) -> float:
    """The mean frequency of the traces' power in hertz: about the peak of a Ricker wavelet behind them."""
    rows = traces.reshape(-1, traces.shape[-1])
    live = np.flatnonzero(rows.any(axis=1))
    if not len(live):
        raise InputError("The data are all zero. Check the input.")
    some = rows[live[:: math.ceil(len(live) / 64)]].astype(np.float64)
    power = (np.abs(np.fft.rfft(some)) ** 2).sum(axis=0)
    return float(np.average(np.fft.rfftfreq(rows.shape[-1], dt)[1:], weights=power[1:]))
