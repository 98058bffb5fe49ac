"""Numbers cheap enough to take on every gather of a survey."""

import math

import numpy as np
from scipy import fft

from seisblend.arrays import Array, energy, peak
from seisblend.operators.blending import Blending
from seisblend.operators.windows import sine_taper

_TILE = (16, 64)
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
    tiles = _tiles(shots, grid_shape)
    scale = peak(tiles)
    if scale == 0:
        return 0.0
    taper = np.outer(sine_taper(tiles.shape[1]), sine_taper(tiles.shape[-1]))[:, None] ** 2
    power = np.abs(fft.rfftn(tiles / scale * taper.astype(np.float32), axes=(1, 3))) ** 2
    floor = np.median(power, axis=1).sum() / math.log(2)  # the median of an exponential is ln 2 of its mean
    return min(1.0, float(floor / power.mean(axis=1).sum()))


def _tiles(shots: Array, grid_shape: tuple[int, ...]) -> Array:
    """Evenly spread strips along the longest shot axis: (strips, traces, tiles in time, samples)."""
    n_samples = shots.shape[-1]
    lines = np.moveaxis(shots.reshape(-1, *grid_shape, n_samples), 1 + int(np.argmax(grid_shape)), -2)
    width, length = min(_TILE[0], lines.shape[-2]), min(_TILE[1], n_samples)
    places = (*lines.shape[:-2], lines.shape[-2] // width)
    n_strips = min(_MOST_STRIPS, math.prod(places))
    chosen = ((np.arange(n_strips) + 0.5) * math.prod(places) / n_strips).astype(int)
    strips = [
        lines[tuple(line)][block * width : (block + 1) * width, : n_samples // length * length]
        for *line, block in zip(*np.unravel_index(chosen, places), strict=True)
    ]
    return np.reshape(strips, (n_strips, width, -1, length))
