"""Finely sampled records, in two bands. Blending does not mix frequencies, so each can be solved alone.

The low band holds the weak arrivals. It takes the iterations, at a coarser sample interval. The high band is
all that those shots leave of the record. As a rule only loud arrivals and noise reach it, so sharing it out
by loudness is enough. Where loud arrivals collide, or the data are very clean, it is iterated too.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, energy, peak
from seisblend.kernels.steps import weigh_residual
from seisblend.methods.base import Problem
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.geometry import constant_offset_order
from seisblend.methods.spectrum import power_spectra
from seisblend.methods.weights import Crosstalk
from seisblend.methods.weights.loudness import find_loudness
from seisblend.operators.blending import Blending
from seisblend.operators.resampling import BLOCK, PASSED, REACH, Resampling
from seisblend.parallel import in_stretches
from seisblend.solvers.gradient import Callback, Iterate, combine

_STRETCH = 256  # samples in which a spectrum is measured
_FEWEST = 160  # stretches: a shorter record is solved before a split would pay
_BY_CHANCE = 1.5  # times the noise's level, which a median spectrum of it may reach


class Split(NamedTuple):
    resampling: Resampling
    noise: float  # the variance of the white noise in the high band
    gaps: Array  # the samples at which a shot sounded unheard


class Inverted(NamedTuple):
    shots: Array
    misfits: list[float]
    left: Crosstalk | None = None  # the first estimate's, lowered as the level was. None: stopped early


def choose_split(problem: Problem) -> Split | None:
    """The coarsest interval whose band holds the weak arrivals. None if that would save little."""
    blending, n = problem.blending, problem.blending.n_samples
    plain = type(blending) is Blending and blending.signatures is None and blending.repeats is None
    if (
        not plain
        or n < tuning.LEAST_SAVING * tuning.SHORTEST_TRACE
        or problem.record.size < _FEWEST * _STRETCH
    ):
        return None
    spectra = power_spectra(problem.record, _STRETCH, problem.weights > 0)
    if len(spectra) < _FEWEST // 4:  # most of the record is silent
        return None
    band, noise = _weak_band(spectra)
    band *= tuning.LINE_HEADROOM if len(blending.grid_shape) == 1 else 1
    resampling = Resampling(int(BLOCK * min(PASSED / band, n / tuning.SHORTEST_TRACE)))
    if n < tuning.LEAST_SAVING * resampling.coarse_length(n):
        return None
    gaps = _gaps(problem)
    if (
        np.count_nonzero(gaps[..., 1:] != gaps[..., :-1]) * REACH * resampling.ratio
        > tuning.BLURRED * gaps.size
    ):
        return None
    return Split(resampling, noise * (1 - PASSED / resampling.ratio), gaps)


def _weak_band(spectra: Array) -> tuple[float, float]:
    """The top of the weak arrivals, as a share of the Nyquist frequency, and the variance of white noise.

    The weak arrivals are the quieter half of the record. The noise is its quietest tenth, just under the
    recorder's anti-alias filter.
    """
    ranked, (n, width) = spectra[np.argsort(spectra.sum(axis=1))], spectra.shape
    noise = float(np.median(ranked[: n // 10, 6 * width // 10 : 8 * width // 10])) / math.log(2)
    typical = np.median(ranked[n // 10 : n // 2], axis=0) / math.log(2)  # of random powers, that is the mean
    weak, loud = np.maximum(typical - _BY_CHANCE * noise, 1e-300), spectra.mean(axis=0)
    weak, loud = (np.cumsum(spectrum[::-1]) / spectrum.sum() for spectrum in (weak, loud))
    inside = np.count_nonzero(weak > np.maximum(tuning.WEAK_ABOVE, tuning.WEAK_FOR_LOUD * loud))
    return inside / (width - 1), noise


def solve_in_bands(invert: Callable[..., Inverted], problem: Problem, split: Split) -> Inverted:
    """`invert(problem, last)` runs the loop, down to the level `last` if that is given."""
    blending, resampling = problem.blending, split.resampling
    low = low_band(problem, split)
    scale = peak(low.record)
    low = low.divided(scale)
    coarse, misfits, left = invert(low)
    del low
    shots = resampling.up(np.multiply(coarse, scale, out=coarse), blending.n_samples)

    rest, block = _unexplained(problem, shots), resampling.fine // 4
    power, variance = find_loudness(rest, block, constant_offset_order(problem), like=shots)
    crosstalk = Crosstalk.of(variance[problem.known])
    if left is not None and any(
        own**2 > (tuning.HARMLESS * scale * theirs) ** 2 + split.noise
        for own, theirs in ((crosstalk.typical, left.typical), (crosstalk.overall, left.overall))
    ):
        del shots, variance  # the loop needs the room
        low_shots = partial(resampling.up, coarse, blending.n_samples)
        share, height = math.sqrt(energy(rest.record) / energy(problem.record)), peak(rest.record)
        rest = replace(rest, callback=_continued(problem.callback, low_shots, len(misfits), share))
        rest = rest.divided(height)
        shots, more, _ = invert(rest, left.typical * scale / height)
        combine(1, low_shots(), height, shots)
        misfits += [share * misfit for misfit in more]
        rest = _unexplained(problem, shots)
    blending.add_shares(rest.record, power, block, shots)
    return Inverted(shots, misfits)


def low_band(problem: Problem, split: Split) -> Problem:
    """Its record and its traces both start early by the filter's reach, so the firings keep their times."""
    fine, resampling, callback = problem.blending, split.resampling, problem.callback
    ratio = resampling.ratio
    record, times = resampling.down(problem.record * (problem.weights > 0)), np.full(fine.times.shape, np.nan)
    times.flat[fine.firings.shot] = fine.firings.position * fine.dt
    blending = Blending(
        times,
        resampling.coarse_length(fine.n_samples),
        fine.dt * ratio,
        amplitudes=fine.amplitudes,
        source_axis=fine.source_axis,
        start=0,
        n_record=record.shape[-1],
    )

    def seen(state: Iterate) -> bool | None:
        assert callback is not None
        return callback(state.mapped(lambda shots: resampling.up(shots, fine.n_samples)))

    return replace(
        problem,
        record=record,
        blending=blending,
        weights=blending.weights() * ~resampling.reached(split.gaps),
        lead_in=round(problem.lead_in / ratio) + REACH,
        callback=callback and seen,
    )


def _gaps(problem: Problem) -> Array:
    """An end of the record is one too, if it cuts a trace."""
    blending, position = problem.blending, problem.blending.firings.position
    gaps = (problem.weights == 0) & (blending.fold() > 0)
    gaps[..., 0] |= position[0] < 0
    gaps[..., -1] |= position[-1] + blending.n_samples > blending.n_record
    return gaps


def _unexplained(problem: Problem, shots: Array) -> Problem:
    residual, live = (
        problem.blending.forward(shots),
        np.broadcast_to(problem.weights > 0, problem.record.shape),
    )
    in_stretches(
        weigh_residual, problem.record.astype(np.float32, copy=False).ravel(), live.ravel(), residual.ravel()
    )
    return replace(problem, record=residual)


def _continued(
    callback: Callback | None, low: Callable[[], Array], done: int, share: float
) -> Callback | None:
    """For the iterations of a high band that has this `share` of the record, after those of the `low`."""

    def whole(state: Iterate) -> Iterate:
        counts = state.iteration + done, state.iterations + done
        return Iterate(*counts, share * state.misfit, lambda: low() + state.estimate)

    return callback and (lambda state: callback(whole(state)))
