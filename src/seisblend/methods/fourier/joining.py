"""Joined receivers share windows, so each must look like its neighbours, or it spoils them.

They are brought to one level. One that is far noisier than those beside it is solved alone.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from seisblend.arrays import Array, peak
from seisblend.methods.base import Problem
from seisblend.methods.fourier import tuning
from seisblend.solvers.gradient import Solution

_BLOCK, _MOST_BLOCKS = 32, 4096  # samples in which power is measured; how many such blocks are enough


def solve_joined(solve: Callable[[Problem], Solution], problem: Problem) -> Solution:
    receivers, powers = problem.record.shape[:-1], _block_powers(problem)
    noisy = _noisy(powers)
    levels = _levels(powers * ~noisy[:, None]).reshape(*receivers, 1)
    together = problem
    if noisy.any():
        heard = ~noisy.reshape(*receivers, 1)
        together = replace(problem, record=problem.record * heard, weights=problem.weights * heard)
    levels *= peak(together.record / levels)
    shots, misfit = solve(together.divided(levels))
    shots *= levels.reshape(*receivers, *(1,) * len(problem.blending.model_shape))
    for index in map(tuple, np.argwhere(noisy.reshape(receivers))):
        alone = problem.of_receiver(index)
        scale = peak(alone.record)
        shots[index] = scale * solve(alone.divided(scale)).estimate
    return Solution(shots, misfit)


def _block_powers(problem: Problem) -> Array:
    """(receivers, blocks), evenly along the record. Zero where a block is not all live."""
    length = min(_BLOCK, problem.record.shape[-1])
    n = problem.record.shape[-1] // length
    samples = np.arange(0, n, n // _MOST_BLOCKS + 1)[:, None] * length + np.arange(length)
    live = np.broadcast_to(problem.weights, problem.record.shape)[..., samples].all(axis=-1)
    powers = np.mean(np.square(problem.record[..., samples], dtype=np.float64), axis=-1) * live
    return powers.reshape(-1, len(samples))


def _noisy(powers: Array) -> Array:
    """The receivers whose quiet stretches lie much closer to their loud ones than their neighbours' do."""
    noisy, heard = np.zeros(len(powers), bool), powers.any(axis=1)
    contrast = np.array([np.ptp(np.quantile(np.log10(row[row > 0]), [0.1, 0.9])) for row in powers[heard]])
    if len(contrast) > 1:
        usual = median_filter(contrast, 9, mode="mirror")
        noisy[heard] = (10 * (usual - contrast) > tuning.NOISIER) & (contrast < tuning.CONTRAST * usual)
    return noisy & (noisy != heard).any()


def _levels(powers: Array) -> Array:
    """Each receiver's amplitude, by comparison with the one before it while both were live."""
    levels, heard = np.ones(len(powers)), np.flatnonzero(powers.any(axis=1))
    for before, own in pairwise(heard):
        both = powers[before] * powers[own]
        if both.any():  # a median of the louder half, so that neither noise nor a towering trace decides
            loud = both >= np.median(both[both > 0])
            levels[own:] = levels[before] * np.sqrt(np.median(powers[own, loud] / powers[before, loud]))
    return levels.astype(np.float32)
