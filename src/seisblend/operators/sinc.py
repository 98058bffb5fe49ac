"""Interpolation between samples by a Kaiser-windowed sinc."""

import numpy as np

from seisblend.arrays import Array


def windowed_sinc(distance: Array, width: float, beta: float) -> Array:
    """The weight of a sample at this distance, under a window of `width` samples and shape `beta`."""
    inside = np.maximum(1 - (2 * distance / width) ** 2, 0)
    return np.sinc(distance) * (np.i0(beta * np.sqrt(inside)) / np.i0(beta)) * (inside > 0)


def sinc_taps(position: Array, width: int, beta: float) -> tuple[Array, Array]:
    """The `width` samples around each position, and their weights: both (positions, width)."""
    samples = np.floor(position).astype(np.int64)[:, None] + np.arange(1 - width // 2, 1 + width // 2)
    return samples, windowed_sinc(samples - position[:, None], width, beta)
