"""Unblended marine surveys over the synthetic earth."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisblend.arrays import Array, Shape, count, energy, positive
from seisblend.errors import InputError
from seisblend.synthetic.earth import Arrival, Earth
from seisblend.synthetic.wavelets import ricker

_OVERSAMPLING = 4
_LATE_FREQUENCY = 0.65  # share of the peak frequency that absorption leaves at the end of the trace


@dataclass(frozen=True, repr=False, eq=False)
class SyntheticSurvey:
    """Unblended shots and their geometry.

    Attributes:
        shots: float32; (receivers, shots, samples) for a line, (inline, crossline, samples) for a 3D gather.
        dt: Sample interval in seconds.
        spacing: Metres between shots.
        source_xy: Metres; (shots, 2) or (inline, crossline, 2).
        receiver_xy: Metres; (receivers, 2).
    """

    shots: Array
    dt: float
    spacing: float
    source_xy: Array
    receiver_xy: Array

    def firing_times(self, ratio: float = 2.0, *, seed: int = 0) -> Array:
        """Randomly dithered times in seconds, on whole samples, that shoot it `ratio` times faster.

        Args:
            ratio: How many times faster than shooting without overlap.
            seed: Picks the random times.

        Returns:
            Seconds from the first shot: (shots,) or (inline, crossline).

        Raises:
            InputError: `ratio` is not above zero.
        """
        grid = self.source_xy.shape[:-1]
        slots = np.arange(np.prod(grid)) + np.random.default_rng(seed).uniform(-0.48, 0.48, np.prod(grid))
        samples = np.round(slots * self.shots.shape[-1] / positive(ratio, "ratio"))
        return (samples - samples.min()).reshape(grid) * self.dt

    def __repr__(self) -> str:
        return (
            f"SyntheticSurvey(shots {self.shots.shape} at {self.dt * 1e3:g} ms, {self.spacing:g} m apart, "
            f"{len(self.receiver_xy)} receivers)"
        )


def marine_survey(
    *,
    n_receivers: int = 4,
    n_shots: int = 96,
    n_samples: int = 500,
    dt: float = 0.004,
    spacing: float = 12.5,
    frequency: float = 24.0,
    noise: float = 0.01,
    seed: int = 0,
) -> SyntheticSurvey:
    """A line of shots over fixed receivers: folded layers, multiples, diffractions, decay and noise.

    Args:
        n_receivers: Fixed receivers on the line.
        n_shots: Shots along it.
        n_samples: Samples in a trace.
        dt: Sample interval in seconds.
        spacing: Metres between shots. Receivers lie twice as far apart, near the middle of the line.
        frequency: The wavelet's peak frequency in Hz, at early times.
        noise: RMS of the random noise, as a share of the signal's.
        seed: Picks the earth and the noise.

    Returns:
        Unblended shots of shape (n_receivers, n_shots, n_samples), with their positions.

    Raises:
        InputError: A size or a length is not above zero.
    """
    spacing = positive(spacing, "spacing")
    sources = _grid(count(n_shots, "n_shots"), 1, spacing)[:, 0]
    receivers = _grid(count(n_receivers, "n_receivers"), 1, 2 * spacing)[:, 0]
    receivers[:, 0] -= n_shots // 8 * spacing
    shots = _record(sources, receivers, n_samples, dt, frequency, noise, seed)
    return SyntheticSurvey(shots, dt, spacing, sources - sources[0], receivers - sources[0])


def receiver_gather_3d(
    *,
    shape: tuple[int, int] = (24, 16),
    n_samples: int = 200,
    dt: float = 0.004,
    spacing: float = 12.5,
    frequency: float = 24.0,
    noise: float = 0.01,
    seed: int = 0,
) -> SyntheticSurvey:
    """One receiver below the middle of an (inline, crossline) grid of shots.

    Args:
        shape: Shots along (inline, crossline).
        n_samples: Samples in a trace.
        dt: Sample interval in seconds.
        spacing: Metres between shots, along both axes.
        frequency: The wavelet's peak frequency in Hz, at early times.
        noise: RMS of the random noise, as a share of the signal's.
        seed: Picks the earth and the noise.

    Returns:
        Unblended shots of shape (*shape, n_samples), with their positions.

    Raises:
        InputError: A size or a length is not above zero.
    """
    if np.shape(shape) != (2,):
        raise InputError(f"shape is {shape!r}. Give (inline, crossline).")
    sources = _grid(count(shape[0], "shape"), count(shape[1], "shape"), positive(spacing, "spacing"))
    receivers = np.zeros((1, 2))
    shots = _record(sources, receivers, n_samples, dt, frequency, noise, seed)[0]
    return SyntheticSurvey(shots, dt, spacing, sources - sources[0, 0], receivers - sources[0, 0])


def _grid(n_x: int, n_y: int, spacing: float) -> Array:
    return (np.moveaxis(np.indices((n_x, n_y)), 0, -1) - (n_x // 2, n_y // 2)) * spacing


def _record(
    sources: Array, receivers: Array, n_samples: int, dt: float, frequency: float, noise: float, seed: int
) -> Array:
    n_samples, dt = count(n_samples, "n_samples"), positive(dt, "dt")
    frequency, noise = positive(frequency, "frequency"), 0.0 if noise == 0 else positive(noise, "noise")
    rng = np.random.default_rng(count(seed, "seed", least=0))
    earth = Earth(n_samples * dt, float(np.ptp(sources[..., 0])), rng)
    shots = np.empty((len(receivers), *sources.shape[:-1], n_samples), np.float32)
    for gather, receiver in zip(shots, receivers, strict=True):
        traces = synthesise(earth.arrivals(sources.reshape(-1, 2), receiver), n_samples, dt, frequency)
        if noise:
            rms = math.sqrt(energy(traces) / traces.size)
            traces += noise * rms * coloured_noise(traces.shape, dt, frequency, rng)
        gather[...] = traces.reshape(gather.shape)
    return shots


def coloured_noise(shape: Shape, dt: float, frequency: float, rng: np.random.Generator) -> Array:
    """Traces of RMS 1, in a band somewhat wider than the wavelet's."""
    white = rng.standard_normal(shape, dtype=np.float32)
    noise = fft.irfft(fft.rfft(white) * _spectrum(shape[-1], dt, frequency) ** 0.5, shape[-1])
    return noise / (math.sqrt(energy(noise) / noise.size) or 1)


def synthesise(arrivals: Iterable[Arrival], n_samples: int, dt: float, frequency: float) -> Array:
    """Spikes on a finer grid, filtered by a wavelet that grows longer with time: (sources, samples)."""
    time, amplitude = (np.stack(values) for values in zip(*arrivals, strict=True))
    # The margin holds late arrivals and keeps the wavelet from wrapping round.
    margin = int(3 / (frequency * dt)) + 2
    length = fft.next_fast_len(n_samples + 2 * margin, real=True)
    position = np.minimum(time / dt, n_samples + margin) * _OVERSAMPLING
    sample, trace = position.astype(int), np.arange(time.shape[1])
    spikes = np.zeros((time.shape[1], length * _OVERSAMPLING), np.float32)
    np.add.at(spikes, (trace, sample), (amplitude * (1 - position + sample)).astype(np.float32))
    np.add.at(spikes, (trace, sample + 1), (amplitude * (position - sample)).astype(np.float32))
    spectra = fft.rfft(spikes)[:, : length // 2 + 1]
    early, late = (
        fft.irfft(spectra * _spectrum(length, dt, peak), length)[:, :n_samples]
        for peak in (frequency, _LATE_FREQUENCY * frequency)
    )
    return early + (late - early) * np.linspace(0, 1, n_samples, dtype=np.float32)


def _spectrum(length: int, dt: float, frequency: float) -> Array:
    return np.abs(fft.rfft(ricker(fft.fftfreq(length) * length * dt, frequency))).astype(np.float32)
