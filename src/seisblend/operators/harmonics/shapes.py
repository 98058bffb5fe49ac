"""The waveforms that a vibrator's harmonics are made of, for any pilot.

A pilot is a(t) cos φ(t). Its harmonic of order m is a(t) cos mφ(t), with a gain and a phase that change
slowly along the sweep: a sum of Legendre polynomials with complex weights.
"""

import numpy as np

from seisblend.arrays import Array

_TERMS = {2: 6, 3: 5, 4: 4, 5: 3}  # polynomials for each order
ORDERS = tuple(_TERMS)
ORDER = np.repeat(ORDERS, list(_TERMS.values()))  # of each shape
DEGREE = np.concatenate([np.arange(n) for n in _TERMS.values()])
BAND_EDGE = 0.03  # of the peak of a pilot's amplitude spectrum


def band_top(pilot: Array) -> float:
    """The pilot's highest frequency, as a share of Nyquist."""
    spectrum = np.abs(np.fft.rfft(pilot, 2 * len(pilot)))
    return float(np.flatnonzero(spectrum >= BAND_EDGE * spectrum.max())[-1] + 1) / len(spectrum)


def analytic(traces: Array) -> Array:
    """Each trace plus i times its Hilbert transform."""
    n = traces.shape[-1]
    return np.fft.ifft(2 * np.fft.rfft(traces, 2 * n), 2 * n)[..., :n]


def harmonic_shapes(pilot: Array) -> Array:
    """(shapes, samples), complex. Each ends where it leaves the pilot's band, as correlation would end it."""
    envelope, phase, frequency = _demodulated(pilot)
    top = band_top(pilot)
    end, shapes = min(1.15 * top, 1), []
    for order, terms in _TERMS.items():
        fade = np.sin(np.pi / 2 * np.clip((end - order * frequency) / (0.1 * top), 0, 1)) ** 2
        inside = (order * frequency < top) & (envelope > BAND_EDGE * envelope.max())
        # Time alone would give a long dwell nearly all of the polynomials, and frequency alone none.
        along = _progress(inside) + _progress(inside * np.abs(np.gradient(frequency))) - 1
        carrier = envelope * fade * np.exp(1j * order * phase) * inside.any()
        shapes.append(np.polynomial.legendre.legvander(along, terms - 1).T * carrier)
    return np.concatenate(shapes)


def strengths(pilot: Array, harmonics: Array, weights: Array, waveforms: Array) -> Array:
    """(shots, orders): each harmonic's RMS over the fundamental's, while it lies in the pilot's band.

    Args:
        harmonics: Each shot's weights of `harmonic_shapes`.
        weights: Its weights of `waveforms`, which are added to the pilot too.
    """
    shapes, (envelope, _, frequency) = harmonic_shapes(pilot), _demodulated(pilot)
    inside = np.multiply.outer(ORDERS, frequency) < 0.95 * band_top(pilot)
    shapes = shapes * inside[np.searchsorted(ORDERS, ORDER)]
    found = np.zeros((len(harmonics), len(ORDERS)))
    for column, order in enumerate(ORDERS):
        own = shapes[order == ORDER]
        measured = np.linalg.lstsq(own.T, analytic(waveforms).T)[0].T
        total = harmonics[:, order == ORDER] + weights @ measured
        energy = np.sum((total @ (own @ own.conj().T)) * total.conj(), axis=1).real
        found[:, column] = np.sqrt(energy.clip(0) / (np.sum(envelope[inside[column]] ** 2) or np.nan))
    return found


def _demodulated(pilot: Array) -> tuple[Array, Array, Array]:
    """Its envelope, its phase, and its frequency as a share of Nyquist."""
    signal, reach = analytic(pilot), len(pilot) // 100 + 1
    turns = np.convolve(signal[1:] * signal[:-1].conj(), np.ones(2 * reach))[reach - 1 :][: len(pilot)]
    return np.abs(signal), np.angle(signal), np.abs(np.angle(turns)) / np.pi


def _progress(steps: Array) -> Array:
    return np.cumsum(steps) / (np.sum(steps) or 1)
