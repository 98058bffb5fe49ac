"""Finely sampled records, in two bands. Blending does not mix frequencies, so each can be solved alone.

The low band holds the weak arrivals. It takes the iterations, at a coarser sample interval. The high band is
all that those shots leave of the record. As a rule only loud arrivals reach it, so sharing it out by loudness
is enough; where they collide, or the data are very clean, it is iterated too.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, energy, peak
from seisblend.methods.base import Problem
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.geometry import constant_offset_order
from seisblend.methods.spectrum import power_spectra
from seisblend.methods.weights import Crosstalk
from seisblend.methods.weights.loudness import find_loudness
from seisblend.operators.blending import Blending
from seisblend.operators.resampling import BLOCK, PASSED, REACH, Resampling
from seisblend.solvers.gradient import Iterate, Solution

_STRETCH = 256  # samples in which a spectrum is measured


class Inverted(NamedTuple):
    """What the loop gives."""

    shots: Array
    misfits: list[float]
    left: Crosstalk  # that of the first estimate, lowered as far as the level then fell


def choose_resampling(problem: Problem) -> Resampling | None:
    """The coarsest whose band holds the weak arrivals. None if that would save little."""
    blending = problem.blending
    if type(blending) is not Blending or blending.signatures is not None or blending.repeats is not None:
        return None
    spectra = power_spectra(problem.record, _STRETCH, problem.weights > 0)
    if len(spectra) < tuning.FEWEST_SPECTRA:
        return None
    above = np.cumsum(spectra[np.argsort(spectra.sum(axis=1)), ::-1], axis=1, dtype=np.float64)[:, ::-1]
    weak = (above / above[:, :1])[: len(above) // 2].mean(axis=0)
    loud = above.sum(axis=0) / above[:, 0].sum()
    band = np.count_nonzero(weak > np.maximum(tuning.WEAK_ABOVE, tuning.WEAK_FOR_LOUD * loud)) / (_STRETCH / 2)
    resampling = Resampling(int(BLOCK * min(PASSED / band, tuning.COARSEST)))
    if blending.n_samples < tuning.LEAST_SAVING * resampling.coarse_length(blending.n_samples):
        return None
    gaps = _gaps(problem)
    blurred = np.count_nonzero(gaps[..., 1:] != gaps[..., :-1]) * REACH * resampling.ratio
    return resampling if blurred < tuning.MOST_BLURRED * gaps.size else None


def solve_in_bands(invert: Callable[..., Inverted], problem: Problem, resampling: Resampling) -> Solution:
    """`invert(problem, last)` runs the loop, down to the level `last` if that is given."""
    blending, low = problem.blending, _low_band(problem, resampling)
    scale = peak(low.record)
    shots, misfits, left = invert(low.divided(scale))
    shots = resampling.up(np.multiply(shots, scale, out=shots), blending.n_samples)
    del low

    rest, block = _unexplained(problem, shots), resampling.fine // 4
    power, variance = find_loudness(rest, block, constant_offset_order(problem), like=shots)
    crosstalk, harmless = Crosstalk.of(variance[problem.known]), tuning.HARMLESS * scale
    if crosstalk.overall > harmless * left.overall or crosstalk.typical > harmless * left.typical:
        share, height = math.sqrt(energy(rest.record) / energy(problem.record)), peak(rest.record)
        rest = replace(rest, callback=_continued(problem, shots, len(misfits), share)).divided(height)
        high, more, _ = invert(rest, left.typical * scale / height)
        shots += np.multiply(high, height, out=high)
        misfits += [share * misfit for misfit in more]
        del high
        rest = _unexplained(problem, shots)
    blending.add_shares(rest.record, power, block, shots)
    return Solution(shots, np.array(misfits))


def _low_band(problem: Problem, resampling: Resampling) -> Problem:
    """Its record and its traces both start early by the filter's reach, so the firings keep their times."""
    fine, ratio, callback = problem.blending, resampling.ratio, problem.callback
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
    weights = blending.weights()
    if (gaps := _gaps(problem)).any():
        weights = weights * ~resampling.reached(gaps)
    return replace(
        problem,
        record=record,
        blending=blending,
        weights=weights,
        lead_in=round(problem.lead_in / ratio) + REACH,
        callback=callback and (lambda state: callback(state.mapped(lambda x: resampling.up(x, fine.n_samples)))),
    )


def _gaps(problem: Problem) -> Array:
    """The samples at which a shot sounded unheard. An end of the record is one, if it cuts a trace."""
    blending, position = problem.blending, problem.blending.firings.position
    gaps = (problem.weights == 0) & (blending.weights() > 0)
    gaps[..., 0] |= position[0] < 0
    gaps[..., -1] |= position[-1] + blending.n_samples > blending.n_record
    return gaps


def _unexplained(problem: Problem, shots: Array) -> Problem:
    residual = problem.blending.forward(shots)
    np.subtract(problem.record, residual, out=residual, casting="same_kind")
    residual *= problem.weights > 0
    return replace(problem, record=residual)


def _continued(problem: Problem, low: Array, done: int, share: float) -> Callable[[Iterate], bool | None] | None:
    """The problem's callback, for the iterations of a high band that has this `share` of the record."""

    def whole(state: Iterate) -> Iterate:
        counts = state.iteration + done, state.iterations + done
        return Iterate(*counts, share * state.misfit, lambda: low + state.estimate)

    callback = problem.callback
    return callback and (lambda state: callback(whole(state)))
