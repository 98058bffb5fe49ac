"""Speed of the default method, as ratios from one run."""

import math
import time
from functools import partial
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import scipy.fft

import seisblend
from benchmarks.cases import DATA, load_case
from benchmarks.default.efforts import first_gather
from benchmarks.default.quality import ours
from benchmarks.inputs.hard_cases import Trial, plain, rescheduled
from seisblend.filters import shrinkage
from seisblend.filters.fourier import padded_shape
from seisblend.kernels import fft
from seisblend.kernels.lanes import LANES, POINT
from seisblend.parallel import limit_threads


def seconds(function, repeats=5, clock=time.perf_counter) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        began = clock()
        function()
        times.append(clock() - began)
    return min(times)


def in_turn(functions, repeats: int, clock=time.perf_counter, pick=np.min) -> list[float]:
    """A time for each, the best by default, run in turn so that a slow spell of the machine falls on all."""
    rounds = [[seconds(function, 1, clock) for function in functions] for _ in range(repeats)]
    return pick(rounds, axis=0).tolist()


def against_numpy() -> None:
    trial = plain(load_case("viking-x2"))
    with mock.patch.object(shrinkage, "_compiled", lambda window: False):
        plainly = seconds(lambda: ours(trial), 3)
    print(f"the same run with the NumPy filter: {plainly / seconds(lambda: ours(trial)):.1f}× slower")


@numba.njit(nogil=True)
def _bare_transforms(codelets, work, places, taper, size, count):
    for _ in range(count):
        for codelet in codelets:
            fft.transform(codelet, work, 0, places, taper, 0, size * POINT, POINT)


def _transforms(size: int, count: int):
    memory = np.zeros(257 * POINT, np.float32)
    arrays = memory[-memory.ctypes.data // 4 % POINT :], np.arange(64) * POINT, np.ones(64, np.float32)
    return partial(_bare_transforms, fft.codelets(size), *arrays, size, count)


def one_iteration(trial: Trial, positions: dict, window: tuple[int, ...]) -> None:
    """A whole iteration on one thread, against the forward and inverse transforms of its windows alone."""
    shape = padded_shape(trial.case.shots.shape, window)
    counts = [2 * n // size for n, size in zip(shape[:-1], window, strict=False)]
    counts.append(math.ceil(2 * shape[-1] / window[-1]) + 1)
    tiles, axes = np.ones((*counts, *window), np.float32), range(-len(window), 0)
    works = [partial(ours, trial, positions, window=window, iterations=n) for n in (10, 30)]
    works.append(lambda: scipy.fft.irfftn(scipy.fft.rfftn(tiles, axes=axes), axes=axes))
    # The kernel shares each outer transform among the windows inside it, so these are all that it needs.
    points = math.prod(shape[:-1]) * counts[-1] * window[-1] // 2
    for depth, size in enumerate((window[-1] // 2, *window[:-1])):
        works.append(_transforms(size, 2**depth * points // (size * LANES)))
    with limit_threads(1):
        short, long, reference, *transforms = in_turn(works, 3)
    iteration, bare = (long - short) / 20, sum(transforms)
    print(
        f"one iteration on {trial.case.name}: {1e9 * iteration / trial.case.shots.size:.1f} ns a sample, "
        f"{iteration / reference:.2f}× scipy.fft's transforms, {iteration / bare:.2f}× our bare ones"
    )


def threads() -> None:
    """Of many small gathers. `benchmarks.default.release` has one large one."""
    line = load_case("viking-x2")
    blending = line.blending()
    run = partial(seisblend.deblend, blending.blend(np.tile(line.shots, (32, 1, 1))), blending)
    # The median: one thread has lucky spells more often than two have them at once.
    one, two = in_turn([partial(run, threads=n) for n in (1, 2)], 11, pick=np.median)
    print(f"two threads on 32 gathers of viking-x2: {one / two:.2f}× one")


def growth() -> None:
    case, runs = load_case("viking-x2"), {}
    there_and_back = np.concatenate([case.shots, case.shots[::-1]])
    for n_shots in (60, 240, 600, 2400, 6000):
        shots = np.resize(there_and_back, (n_shots, case.shots.shape[1]))
        trial = rescheduled(case._replace(shots=shots, times=np.zeros(n_shots)), np.random.default_rng(0))
        runs[n_shots] = partial(ours, trial)
    with limit_threads(1):
        spent = dict(zip(runs, in_turn(runs.values(), 6, time.process_time), strict=True))
    for n_shots in (60, 240, 600):
        print(f"{10 * n_shots} shots against {n_shots}: {spent[10 * n_shots] / spent[n_shots]:.1f}× the time")


def main(folder: Path) -> None:
    print()
    against_numpy()
    one_iteration(plain(load_case("gulf-x2")), {}, (32, 64))
    if (DATA / "surveys").is_dir():
        one_iteration(*first_gather(folder, "node_grid"), (16, 16, 32))
    threads()
    growth()
