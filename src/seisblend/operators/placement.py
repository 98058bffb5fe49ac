"""Traces laid into a record at their firings, and cut out again: the kernels' work, shared among threads."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.sinc import sinc_taps
from seisblend.parallel import parallel_map

# A Kaiser-windowed sinc of this length and shape errs by under -70 dB below 80% of Nyquist.
TAPS, _KAISER_BETA = 24, 7.4
_SAMPLES_A_TASK = 2**21  # with fewer, a thread takes longer to wake than to do its share


class _Task(NamedTuple):
    """Successive firings on some receivers."""

    receivers: slice
    firings: slice
    heard: slice  # those, and the firings that overlap them or the next
    samples: slice  # of the record, from the first of them up to the next task's


class Placement(NamedTuple):
    """Firings in order of time. `gathers` are (receivers, shots, samples), `records` (receivers, samples)."""

    shot: Array
    position: Array
    onset: Array  # the first record sample that each touches
    whole: Array  # whether it falls on a sample
    taps: Array  # the filter that delays and scales it, in the data's precision
    repeated: bool  # a shot may be fired more than once

    def spread(self, gathers: Array, records: Array) -> None:
        """records ← B gathers"""

        def work(task: _Task, padded: Array) -> None:
            shot, onset, whole, taps = self._of(task.heard)
            firings = shot, onset - task.samples.start, whole, taps[:, ::-1].copy()
            _kernels().spread(
                gathers[task.receivers], *firings, records[task.receivers, task.samples], padded
            )

        self._share_out(work, gathers, records)

    def collect(self, records: Array, gathers: Array) -> None:
        """gathers += Bᴴ records"""

        def work(task: _Task, padded: Array) -> None:
            _kernels().collect(
                records[task.receivers], *self._of(task.firings), gathers[task.receivers], padded
            )

        self._share_out(work, gathers, records)

    def collect_shares(self, records: Array, loads: Array, claims: Array, block: int, gathers: Array) -> None:
        """As `Blending.add_shares`. Each firing's claims count `loads` times in the sum of them."""
        rise = (np.arange(block) / block).astype(np.float32)

        def work(task: _Task, padded: Array) -> None:
            receivers, own, heard, _ = task
            starts = (np.rint(self.position[heard]) - np.rint(self.position[heard.start])).astype(np.int64)
            _kernels().collect_shares(
                records[receivers],
                *self._of(heard),
                claims[receivers],
                rise,
                starts,
                np.maximum(loads[heard], 1e-20).astype(np.float32),
                own.start - heard.start,
                own.stop - heard.start,
                gathers[receivers],
                padded,
                np.empty((2, claims.shape[-1] * block), np.float32),
                np.empty(starts[-1] + gathers.shape[-1], np.float32),
            )

        self._share_out(work, gathers, records)

    def _of(self, firings: slice) -> tuple[Array, Array, Array, Array]:
        return self.shot[firings], self.onset[firings], self.whole[firings], self.taps[firings]

    def _share_out(self, work: Callable[[_Task, Array], None], gathers: Array, records: Array) -> None:
        length = gathers.shape[-1]
        tasks = self._tasks(len(records), records.shape[1], length)
        parallel_map(lambda task: work(task, np.zeros(length + 2 * TAPS, gathers.dtype)), tasks)

    def _tasks(self, n_receivers: int, n_record: int, length: int) -> list[_Task]:
        """The sizes alone decide them, so that the number of threads cannot change a result."""
        position, n = self.position, len(self.shot)
        n_runs = min(n * length // _SAMPLES_A_TASK, n)
        if n_runs < 2 or self.repeated:  # two threads must not add to one trace
            step, every = _SAMPLES_A_TASK // (n * length) + 1, slice(0, n)
            groups = (slice(first, first + step) for first in range(0, n_receivers, step))
            return [_Task(group, every, every, slice(0, n_record)) for group in groups]
        edges = np.arange(n_runs + 1) * n // n_runs
        moments = position[edges.clip(max=n - 1)]
        heard = np.searchsorted(position, [moments[:-1] - length - TAPS, moments[1:] + length + TAPS]).T
        samples = [0, *moments[1:-1].clip(0, n_record).astype(int).tolist(), n_record]
        runs = list(zip(pairwise(edges.tolist()), heard.tolist(), pairwise(samples), strict=True))
        return [
            _Task(slice(receiver, receiver + 1), *(slice(*ends) for ends in run))
            for receiver in range(n_receivers)
            for run in runs
        ]


def interpolators(position: Array, whole: Array) -> tuple[Array, Array]:
    """For each firing, the first record sample that it touches and the filter that delays it."""
    onset = np.floor(position).astype(np.int64)
    taps = np.zeros((len(position), 1 if whole.all() else TAPS))
    taps[whole, 0] = 1
    between = np.flatnonzero(~whole)
    onset[between] -= TAPS // 2 - 1
    for first in range(0, len(between), 1024):  # the Bessel function takes many times its result's memory
        rows = between[first : first + 1024]
        taps[rows] = sinc_taps(position[rows], TAPS, _KAISER_BETA)[1]
    return onset, taps


@cache
def _kernels() -> ModuleType:
    from seisblend.kernels import blending  # Numba is slow to import, and describing a survey needs none

    return blending
