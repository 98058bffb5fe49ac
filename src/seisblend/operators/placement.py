"""Traces laid into a record at their firings, and cut out again: the kernels' work, shared among threads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise, product
from types import ModuleType
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.sinc import sinc_taps
from seisblend.parallel import parallel_runs, stretches

# A Kaiser-windowed sinc of this length and shape errs by under -70 dB below 80% of Nyquist.
TAPS, _KAISER_BETA = 24, 7.4


class _Stretch(NamedTuple):
    """Successive firings, as the kernels take them."""

    samples: slice  # of the record, from the first of them up to the next stretch's
    own: tuple[Array, ...]
    heard: tuple[Array, ...]  # those, and the firings that overlap them or the next
    laid: tuple[Array, ...]  # the same from the start of `samples`, with their taps last first
    shared: tuple[Array, Array, int, int]  # their starts and loads, and which of them are its own


@dataclass(frozen=True)
class Placement:
    """Firings in order of time. `gathers` are (receivers, shots, samples), `records` (receivers, samples)."""

    shot: Array
    position: Array
    onset: Array  # the first record sample that each touches
    whole: Array  # whether it falls on a sample
    taps: Array  # the filter that delays and scales it, in the data's precision
    loads: Array  # how many times its variances count in the sum of them
    repeated: bool  # a shot may be fired more than once
    _cuts: dict[tuple[int, int], list[_Stretch]] = field(default_factory=dict, init=False, repr=False)

    def spread(self, gathers: Array, records: Array) -> None:
        """records ← B gathers"""

        def work(receivers: slice, stretch: _Stretch, scratch: Array) -> None:
            _kernels().spread(gathers[receivers], *stretch.laid, records[receivers, stretch.samples], scratch)

        self._share_out(work, gathers, records)

    def collect(self, records: Array, gathers: Array) -> None:
        """gathers += Bᴴ records"""

        def work(receivers: slice, stretch: _Stretch, scratch: Array) -> None:
            _kernels().collect(records[receivers], *stretch.own, gathers[receivers], scratch)

        self._share_out(work, gathers, records)

    def collect_shares(self, records: Array, variances: Array, block: int, gathers: Array) -> None:
        """As `Blending.add_shares`."""

        def work(receivers: slice, stretch: _Stretch, scratch: Array) -> None:
            _kernels().collect_shares(
                records[receivers],
                *stretch.heard,
                variances[receivers],
                _rise(block),
                *stretch.shared,
                gathers[receivers],
                scratch,
                np.empty(variances.shape[-1] * block + _kernels().SPARE, np.float32),
                np.empty(4 * scratch.shape[-1], np.float32),
            )

        self._share_out(work, gathers, records)

    def _share_out(
        self, work: Callable[[slice, _Stretch, Array], None], gathers: Array, records: Array
    ) -> None:
        (n_receivers, n_record), length = records.shape, gathers.shape[-1]
        if (n_record, length) not in self._cuts:
            self._cuts[n_record, length] = self._cut(n_record, length)
        each = stretches(n_receivers, len(self.shot) * length)
        tasks = list(product(each, self._cuts[n_record, length]))
        room = 2, length + _kernels().SPARE
        parallel_runs(lambda task: work(task[0], task[1], np.empty(room, gathers.dtype)), tasks)

    def _cut(self, n_record: int, length: int) -> list[_Stretch]:
        position, n = self.position, len(self.shot)
        edges = np.array([0, *(run.stop for run in stretches(n, length))])
        if len(edges) == 2 or self.repeated:  # two threads must not add to one trace
            return [self._stretch(slice(0, n), slice(0, n), slice(0, n_record))]
        moments = position[edges.clip(max=n - 1)]
        heard = np.searchsorted(position, [moments[:-1] - length - TAPS, moments[1:] + length + TAPS]).T
        samples = [0, *moments[1:-1].clip(0, n_record).astype(int).tolist(), n_record]
        ends = zip(pairwise(edges.tolist()), heard.tolist(), pairwise(samples), strict=True)
        return [self._stretch(*(slice(*pair) for pair in pairs)) for pairs in ends]

    def _stretch(self, own: slice, heard: slice, samples: slice) -> _Stretch:
        columns = self.shot, self.onset, self.whole, self.taps
        shot, onset, whole, taps = (column[heard] for column in columns)
        nearest = np.rint(self.position[heard]).astype(np.int64)
        loads = np.maximum(self.loads[heard], 1e-20).astype(np.float32)
        return _Stretch(
            samples,
            own=tuple(column[own] for column in columns),
            heard=(shot, onset, whole, taps),
            laid=(shot, onset - samples.start, whole, np.where(whole[:, None], taps, taps[:, ::-1])),
            shared=(nearest - nearest[0], loads, own.start - heard.start, own.stop - heard.start),
        )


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
def _rise(block: int) -> Array:
    return (np.arange(block + _kernels().LANES) / block).astype(np.float32)


@cache
def _kernels() -> ModuleType:
    from seisblend.kernels import blending  # Numba is slow to import, and describing a survey needs none

    return blending
