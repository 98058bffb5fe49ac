"""Stolt de-migration at several constant velocities: hyperbolas from FFTs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from seisblend.arrays import Array, Shape, count, positive, real_array
from seisblend.errors import InputError
from seisblend.kernels.hyperbolas import PHASES, TAPS, stolt_collect, stolt_spread
from seisblend.operators.linear import Operator
from seisblend.parallel import parallel_map

_AREA_PADDING, _TIME_PADDING = 2.0, 1.25
_BLOCK_SAMPLES = 2**14
_MOST_ALIASED = 1.5  # cycles a trace; the Nyquist wavenumber is 0.5


class StoltTransform(Operator):
    r"""Stolt de-migration of velocity panels: (velocities, *apexes, samples) -> `shape`.

    $$
    \mathrm{gather}(k, f) = \sum_v \mathrm{panel}_v\left(k, \sqrt{f^2 - v^2 |k|^2}\right)
    $$

    A point of panel v at apex a and time τ becomes the hyperbola t² = τ² + |x − a|² / v², with its
    spatially aliased flanks. Apex i lies at trace i; those that padding adds lie beyond both edges.

    Args:
        shape: The gather's: (traces, samples) or (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces, for each trace axis.
        velocities: One for each panel, in m/s.
        padding: Pad the FFTs, to twice the traces and 1.25 times the samples, which lessens wrap-around.
        highest_frequency: Hz; higher ones are left out, which saves time.

    Raises:
        InputError: `spacing` does not fit `shape`, or a value is not above zero.

    References:
        A. Ibrahim, *Removing blended sources interference using Stolt operator*, University of Alberta.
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
        panels = shaped(model, self.model_shape, "model")
        spectrum, *others = parallel_map(lambda v: self._demigrate(panels[v], v), range(len(panels)))
        while others:
            spectrum += others.pop()
        inside = tuple(map(slice, self.data_shape[:-1]))
        gather = np.empty(self.data_shape, panels.dtype)
        self._to_time(fft.ifftn(spectrum, axes=self._axes, overwrite_x=True)[inside], gather)
        return gather

    def adjoint(self, data: Array) -> Array:
        gather = shaped(data, self.data_shape, "gather")
        spectrum = self._spectrum(gather, self._n_bins, first=0)
        model = np.empty(self.model_shape, gather.dtype)
        parallel_map(lambda v: self._migrate(spectrum, v, model[v]), range(len(model)))
        return model

    def _demigrate(self, panel: Array, v: int) -> Array:
        source = self._spectrum(panel, self._n_bins + TAPS, first=1)
        spectrum = np.zeros((len(source), self._n_bins), source.dtype)
        stolt_spread(source, *self._propagating(v), self._taps.astype(source.dtype), spectrum)
        return spectrum.reshape(*self._apexes, self._n_bins)

    def _migrate(self, spectrum: Array, v: int, panel: Array) -> None:
        target = np.zeros((len(spectrum), self._n_bins + TAPS), spectrum.dtype)
        stolt_collect(spectrum, *self._propagating(v), self._taps.conj().astype(spectrum.dtype), target)
        bins = target.reshape(*self._apexes, -1)[..., 1 : self._n_bins + 1]
        bins[..., 0] = 0
        self._to_time(fft.ifftn(bins, axes=self._axes, overwrite_x=True), panel)

    def _spectrum(self, traces: Array, columns: int, first: int) -> Array:
        """The padded f-k spectrum as (wavenumbers, columns), with frequency bin w in column first + w."""
        spectrum = np.zeros((*self._apexes, columns), np.result_type(traces, np.complex64))
        filled = spectrum[tuple(map(slice, traces.shape[:-1]))][..., first + 1 : first + self._n_bins]
        for block in _blocks(traces):
            filled[block] = fft.rfft(traces[block], self._n_fft)[..., 1 : self._n_bins]
        return fft.fftn(spectrum, axes=self._axes, overwrite_x=True).reshape(-1, columns)

    def _to_time(self, bins: Array, traces: Array) -> None:
        for block in _blocks(traces):
            traces[block] = fft.irfft(bins[block], self._n_fft)[..., : traces.shape[-1]]

    def _propagating(self, v: int) -> tuple[Array, Array]:
        """The rows of the spectrum that hold waves of panel `v`, and the bin where each begins."""
        velocity = self.velocities[v]
        n = np.searchsorted(self._cycles, self._n_bins / velocity)
        return self._rows[:n], self._cycles[:n] * velocity


def checked_velocities(velocities: Sequence[float] | float) -> tuple[float, ...]:
    """One or more velocities above zero."""
    values = tuple(positive(value, "A velocity") for value in np.ravel(np.asarray(velocities, dtype=object)))
    if not values:
        raise InputError("velocities is empty. Give one or more, in m/s, such as (1500, 2000, 3000).")
    return values


def shaped(values: Array, shape: Shape, name: str) -> Array:
    """`values` as contiguous floats, which must have `shape`: the kernels check no bounds."""
    array = real_array(values, name)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}. This transform needs {shape}.")
    return np.ascontiguousarray(array)


def _blocks(traces: Array) -> list[slice]:
    """Pieces of the first axis whose padded copies stay in cache."""
    step = max(_BLOCK_SAMPLES // traces[0].size, 1)
    return [slice(start, start + step) for start in range(0, len(traces), step)]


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
