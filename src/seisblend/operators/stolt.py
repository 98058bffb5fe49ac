"""Stolt de-migration at several constant velocities: hyperbolas from FFTs."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import fft

from seisblend.arrays import Array, Shape, count, positive
from seisblend.errors import InputError
from seisblend.kernels.hyperbolas import PHASES, TAPS, stolt_collect, stolt_spread
from seisblend.operators.linear import Operator
from seisblend.parallel import parallel_map

_AREA_PADDING, _TIME_PADDING = 2.0, 1.25
_MOST_ALIASED = 1.5  # cycles a trace; the Nyquist wavenumber is 0.5


class StoltTransform(Operator):
    """gather(k, f) = Σᵥ panelᵥ(k, √(f² − v²|k|²)): (velocities, *apexes, samples) -> `shape`.

    A point of panel v at apex a and time τ becomes the hyperbola t² = τ² + |x − a|² / v², with its
    spatially aliased flanks. Apex i lies at trace i; those that padding adds lie beyond both edges.

    Args:
        shape: The gather's: (traces, samples) or (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces, for each trace axis.
        velocities: One for each panel, in m/s.
        padding: Pad the FFTs, so that hyperbolas neither wrap around nor lose accuracy.
        highest_frequency: Hz; higher ones are left out, which saves time.
    """

    def __init__(
        self,
        shape: Shape,
        dt: float,
        spacing: Sequence[float],
        velocities: Sequence[float],
        *,
        padding: bool = True,
        highest_frequency: float | None = None,
    ) -> None:
        *traces, n_samples = self.data_shape = tuple(count(n, "A size in shape") for n in shape)
        if not traces or np.ndim(spacing) != 1 or len(spacing) != len(traces):
            raise InputError(f"spacing is {spacing!r}. Give one value for each trace axis of {shape}.")
        metres = [positive(value, "spacing") for value in spacing]
        self.velocities = checked_velocities(velocities)
        widen = _AREA_PADDING ** (1 / len(traces))
        self._apexes = tuple(fft.next_fast_len(round(n * widen)) if padding else n for n in traces)
        self._n_fft = fft.next_fast_len(round(n_samples * _TIME_PADDING) if padding else n_samples, real=True)
        self.model_shape = (len(self.velocities), *self._apexes, n_samples)
        period = self._n_fft * positive(dt, "dt")
        # Without zero frequency and Nyquist, irfft is the adjoint of rfft up to a factor.
        self._n_bins = (self._n_fft + 1) // 2
        if highest_frequency is not None:
            wanted = math.ceil(positive(highest_frequency, "highest_frequency") * period) + 1
            self._n_bins = min(self._n_bins, wanted)
        self._axes = tuple(range(len(traces)))
        self._taps = _interpolator(n_samples / self._n_fft)
        self._rows, self._cycles = _wavenumbers(self._apexes, metres, period)

    def forward(self, model: Array) -> Array:
        spectrum = reduce(
            np.ndarray.__iadd__, parallel_map(self._demigrate, zip(model, self.velocities, strict=True))
        )
        traces = fft.ifftn(spectrum, axes=self._axes, overwrite_x=True)[
            tuple(map(slice, self.data_shape[:-1]))
        ]
        return np.ascontiguousarray(fft.irfft(traces, self._n_fft)[..., : self.data_shape[-1]])

    def adjoint(self, data: Array) -> Array:
        spectrum = fft.fftn(fft.rfft(data, self._n_fft)[..., : self._n_bins], self._apexes, self._axes)
        rows = np.ascontiguousarray(spectrum).reshape(-1, self._n_bins)
        model = np.empty(self.model_shape, spectrum.real.dtype)

        def migrate(index: int) -> None:
            panel = np.zeros((len(rows), self._n_bins + TAPS), rows.dtype)
            taps = self._taps.conj().astype(rows.dtype)
            stolt_collect(rows, *self._propagating(self.velocities[index]), taps, panel)
            panel[:, 1] = 0
            bins = panel.reshape(*self._apexes, -1)[..., 1 : self._n_bins + 1]
            bins = fft.ifftn(bins, axes=self._axes, overwrite_x=True)
            model[index] = fft.irfft(bins, self._n_fft)[..., : self.data_shape[-1]]

        parallel_map(migrate, range(len(model)))
        return model

    def _demigrate(self, panel_and_velocity: tuple[Array, float]) -> Array:
        panel, velocity = panel_and_velocity
        bins = fft.rfft(panel, self._n_fft)[..., 1 : self._n_bins]
        padded = np.zeros((*self._apexes, self._n_bins + TAPS), bins.dtype)
        padded[..., 2 : self._n_bins + 1] = (
            fft.fftn(bins, axes=self._axes, overwrite_x=True) if bins.size else 0
        )
        del bins
        rows = padded.reshape(-1, self._n_bins + TAPS)
        spectrum = np.zeros((len(rows), self._n_bins), rows.dtype)
        stolt_spread(rows, *self._propagating(velocity), self._taps.astype(rows.dtype), spectrum)
        return spectrum.reshape(*self._apexes, self._n_bins)

    def _propagating(self, velocity: float) -> tuple[Array, Array]:
        """The rows of the spectrum that hold waves at this velocity, and the bin where each begins."""
        n = np.searchsorted(self._cycles, self._n_bins / velocity)
        return self._rows[:n], self._cycles[:n] * velocity


def checked_velocities(velocities: Sequence[float] | float) -> tuple[float, ...]:
    """One or more velocities above zero."""
    values = tuple(positive(value, "A velocity") for value in np.ravel(np.asarray(velocities, dtype=object)))
    if not values:
        raise InputError("velocities is empty. Give one or more, in m/s, such as (1500, 2000, 3000).")
    return values


def _wavenumbers(apexes: Shape, spacing: Sequence[float], period: float) -> tuple[Array, Array]:
    """Each wavenumber, aliased ones too, by size: its row in the flattened FFT, and |k| · period."""
    reach = [int(_MOST_ALIASED * n) if n > 1 else 0 for n in apexes]
    index = np.meshgrid(*(np.arange(-n, n + 1) for n in reach), indexing="ij")
    size = np.sqrt(sum((i / (n * metres)) ** 2 for i, n, metres in zip(index, apexes, spacing, strict=True)))
    order = np.argsort(size, axis=None, kind="stable")
    return np.ravel_multi_index(index, apexes, mode="wrap").ravel()[order], size.ravel()[order] * period


def _interpolator(filled: float) -> Array:
    """Least-squares taps between frequency bins, for traces that fill this part of the FFT's period."""
    angle = -2j * np.pi * np.linspace(0, filled, 64)[:, None]
    at_bins, between = np.exp(angle * (np.arange(TAPS) - 1)), np.exp(angle * np.arange(PHASES) / PHASES)
    return np.ascontiguousarray(np.linalg.lstsq(at_bins, between)[0].T)
