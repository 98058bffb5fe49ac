"""Cheng's two speed comparisons, as ratios of CPU time. Both sides work in double precision."""

import time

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
    for steps, paper, result in (
        (0, 10, "randomised QR against SVD, 205 × 205, P = 3K = 24"),
        (1, None, "the same with a power step"),
    ):
        reduce = RankReduction(Matrix((205, 205)), 24, exact=False, power_steps=steps, seed=0)
        yield Row(result, paper, exact / timed(reduce, slices)[1], unit="×")


def fast_ssa(folder):
    for size, paper, n_exact in ((20, 8.6, 50), (40, 19, 12), (60, 44, 3), (80, 51, 2)):
        clean, noisy = plane_waves(50, size, 3)
        fast, exact = (
            RankReduction(Hankel((size, size)), 3, exact=exact, power_steps=2, seed=0)
            for exact in (False, True)
        )
        (ours, quick), (reference, slow) = timed(fast, noisy), timed(exact, noisy[:n_exact], repeats=1)
        fast_db, exact_db = (
            decibels(energy(clean[:n_exact]), energy(estimate[:n_exact] - clean[:n_exact]))
            for estimate in (ours, reference)
        )
        note = f"time a slice; the SVD runs on {n_exact} of the 50"
        yield Row(f"fast SSA against SVD, {size} × {size}", paper, slow / quick, unit="×", note=note)
        note = f"S/N {fast_db:.1f} dB against {exact_db:.1f} dB; met within 0.5 dB"
        yield Row("its S/N less the SVD's", 0.0, fast_db - exact_db, note=note, slack=0.5)
