"""Cheng's two speed comparisons, as ratios of CPU time. Both sides work in double precision."""

import time
from functools import partial

import numpy as np

from benchmarks.papers.rows import Row
from seisblend.arrays import energy
from seisblend.filters.lowrank import Hankel, Matrix, RankReduction
from seisblend.measures import decibels


def plane_waves(n_slices, size, rank):
    """Frequency slices of `rank` plane waves, clean and with Gaussian noise of 4 times their power."""
    rng = np.random.default_rng(0)
    x, y = np.exp(2j * np.pi * rng.uniform(size=(2, n_slices, rank, 1)) * np.arange(size))
    clean = x.swapaxes(1, 2) @ y
    return clean, clean + np.sqrt(2 * rank) * rng.standard_normal((n_slices, size, 2 * size)).view(complex)


def timed(reduce, slices, repeats=3):
    """The filtered slices, and the least CPU seconds that one took."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        filtered = reduce(slices, 0.0)
        seconds.append(time.process_time() - started)
    return filtered, min(seconds) / len(slices)


def randomised_qr(folder):
    _, slices = plane_waves(50, 205, 8)
    _, exact = timed(RankReduction(Matrix((205, 205)), 8, exact=True, power_steps=0, seed=0), slices)
    plain, refined = (
        exact
        / timed(RankReduction(Matrix((205, 205)), 24, exact=False, power_steps=steps, seed=0), slices)[1]
        for steps in (0, 1)
    )
    yield Row("speed of randomised QR against SVD, 205 × 205", 10, plain, refined, "P = 3K = 24", unit="×")


def fast_ssa(folder):
    for size, paper, n_exact in ((20, 8.6, 50), (40, 19, 12), (60, 44, 3), (80, 51, 2)):
        clean, noisy = plane_waves(50, size, 3)
        reducing = partial(RankReduction, Hankel((size, size)), seed=0)
        runs = [
            timed(reducing(3, exact=True, power_steps=0), noisy[:n_exact], repeats=1),
            timed(reducing(9, exact=False, power_steps=0), noisy),
            timed(reducing(3, exact=False, power_steps=2), noisy),
        ]
        svd, his, ours = (
            decibels(energy(clean[:n_exact]), energy(estimate[:n_exact] - clean[:n_exact]))
            for estimate, _ in runs
        )
        speeds = (runs[0][1] / seconds for _, seconds in runs[1:])
        settings = "three random vectors an event"
        yield Row(f"speed of fast SSA against SVD, {size} × {size}", paper, *speeds, settings, unit="×")
        yield Row(f"its SNR less the SVD's {svd:.1f} dB", 0.0, his - svd, ours - svd, settings, slack=0.5)
