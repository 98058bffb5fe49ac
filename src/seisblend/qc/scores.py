"""Numbers cheap enough to take on every gather of a survey."""

import math

import numpy as np
from scipy import fft

from seisblend.arrays import Array, energy, peak
from seisblend.operators.blending import Blending
from seisblend.operators.windows import Windows, sine_taper

_TILE_TRACES, _TILE_SAMPLES = 16, 64
_MOST_STRIPS = 6


def score_gather(record: Array, blending: Blending, shots: Array) -> dict[str, float]:
    """The RMS of the record and of the shots, and the share of the shots' energy that is incoherent."""
    fired = np.count_nonzero(np.isfinite(blending.times)) / blending.times.size
    return {
        "input_rms": rms(record),
        "output_rms": rms(shots) / math.sqrt(fired or 1),
        "incoherence": incoherence(shots, blending.grid_shape),
    }


def rms(samples: Array) -> float:
    """The root mean square; zero for no samples."""
    return math.sqrt(energy(samples) / max(samples.size, 1))


def incoherence(shots: Array, grid_shape: tuple[int, ...]) -> float:
    """The share of energy, 0 to 1, that does not continue from shot to shot.

    In a small tile an event fills few wavenumbers and crosstalk fills them all, so the median over
    wavenumber measures the crosstalk whatever the dip. Only a few strips of traces are looked at.
    """
    strips = _strips(shots, grid_shape)
    scale = peak(strips)
    if scale == 0:
        return 0.0
    taper = (sine_taper(strips.shape[1]) ** 2).astype(np.float32)[:, None]
    tiles = Windows(strips.shape, (None, None, _TILE_SAMPLES)).forward(strips / scale * taper)
    spectra = fft.rfftn(tiles, axes=(-2, -1))
    power = np.sort(spectra.real**2 + spectra.imag**2, axis=-2)
    # The median of an exponential distribution is ln 2 of its mean.
    floor = power[..., power.shape[-2] // 2, :].sum() / math.log(2)
    return min(1.0, float(floor / power.mean(axis=-2).sum()))


def _strips(shots: Array, grid_shape: tuple[int, ...]) -> Array:
    """Evenly spread runs of traces along the longest shot axis: (strips, traces, samples)."""
    lines = np.moveaxis(shots.reshape(-1, *grid_shape, shots.shape[-1]), 1 + int(np.argmax(grid_shape)), -2)
    width = min(_TILE_TRACES, lines.shape[-2])
    places = (*lines.shape[:-2], lines.shape[-2] // width)
    n_strips = min(_MOST_STRIPS, math.ceil(math.prod(places) / 3))
    chosen = ((np.arange(n_strips) + 0.5) * math.prod(places) / n_strips).astype(int)
    return np.stack(
        [
            lines[tuple(line)][block * width : (block + 1) * width]
            for *line, block in zip(*np.unravel_index(chosen, places), strict=True)
        ]
    )
