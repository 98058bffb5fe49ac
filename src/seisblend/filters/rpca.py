"""Robust principal component analysis: a frequency slice is low-rank signal plus sparse, erratic noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, count, positive
from seisblend.filters.lowrank import Matrix, RankReduction
from seisblend.filters.slices import Window, check_window, cut_patches, filter_patches, prepare
from seisblend.labels import keeps_labels
from seisblend.operators.sorting import Spread

DEFAULT_WINDOW = (32, 32, 32)
DEFAULT_ITERATIONS = 12
DEFAULT_CLIP = math.sqrt(2)  # what the usual weights, β = 1/√n and μ = σ√(2n), give

_RMS_PER_MEDIAN = 1 / math.sqrt(math.log(2))  # for the magnitude of complex Gaussian noise
_COOLING_SHARE = 0.5
_MARGIN = 1.1  # noise that passes the threshold would shrink the misfit, and so lower the threshold further


@keeps_labels
def rpca_filter(
    gather: ArrayLike,
    *,
    window: Window = DEFAULT_WINDOW,
    clip: float = DEFAULT_CLIP,
    iterations: int = DEFAULT_ITERATIONS,
    spread: Spread | None = None,
    seed: int = 0,
) -> Array:
    r"""Remove erratic and random noise, whose level is measured in each window. Dead traces are filled in.

    $$
    \min_{L, S} \; \frac{\|D - L - S\|^2}{2 \mu} + \beta \|S\|_1 + \|L\|_*
    $$

    Each frequency slice D is split into the low-rank L, which is kept, and the sparse S.

    Args:
        gather: (..., x, y, samples). Leading axes hold separate gathers.
        window: Traces along x and y, then samples; None takes an axis whole.
        clip: A misfit counts as erratic beyond this many times the level of the random noise.
        iterations: Alternations between the low-rank and the sparse part.
        spread: x and y are the receivers and shots of a "fixed" or "streamer" spread. The filter then
            works by offset and midpoint; see `operators.MidpointOffset`.
        seed: Sets the random vectors and the position of the windows.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, appendix C.
    """
    check_window(window, axes=3)
    samples = prepare(gather, window, lambda _: window)[0]
    clip, iterations = positive(clip, "clip"), count(iterations, "iterations")
    patches = cut_patches(samples.shape, window, seed, spread)
    reduce = RankReduction(Matrix(patches.size), None, exact=False, power_steps=1, seed=seed)

    def low_rank_part(slices: Array, _: float) -> Array:
        data = slices.reshape(len(slices), -1)
        return _separate(data, reduce, clip, iterations).reshape(slices.shape)

    return filter_patches(samples, window, patches, low_rank_part, 0.0, seed)


def _separate(data: Array, reduce: RankReduction, clip: float, iterations: int) -> Array:
    """Alternate S ← shrink(D − L) and L ← reduce(D − S). D − S is L plus the clipped misfit."""
    live = data != 0
    n_live = np.maximum(np.count_nonzero(live, axis=1), 1)
    middle = (np.arange(len(data)), data.shape[1] - (n_live + 1) // 2)  # dead cells sort first
    low_rank, rms = np.zeros_like(data), _rms(data, n_live)
    for iteration in range(iterations):
        misfit = (data - low_rank) * live
        size = np.abs(misfit)
        # An event on under half the traces hides from the median, so the level starts at the RMS.
        early = max(1 - iteration / (_COOLING_SHARE * iterations), 0)
        noise = rms**early * (_RMS_PER_MEDIAN * np.sort(size)[middle]) ** (1 - early)
        limit = clip * noise[:, None] + np.finfo(size.dtype).tiny
        misfit *= limit / np.maximum(size, limit)
        # A lone outlier has rank 1 too. Clipped, it stays below a threshold of at least `noise`.
        low_rank = reduce(low_rank + misfit, np.maximum(noise, _MARGIN * _rms(misfit, n_live)))
    return low_rank


def _rms(rows: Array, n_live: Array) -> Array:
    return np.sqrt(np.vecdot(rows, rows).real / n_live.astype(rows.real.dtype))
