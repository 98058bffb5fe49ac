"""Traces at a coarser sample interval and back, for any ratio of the two."""

from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.sinc import windowed_sinc
from seisblend.parallel import parallel_runs

BLOCK = 32  # coarse samples that one matrix takes or gives
REACH = BLOCK // 2  # coarse samples that a filter spans on each side
PASSED = 0.85  # of the coarse Nyquist frequency: where `down` halves an amplitude. By 0.97 it is 60 dB down
_KAISER_BETA = 6.0
_TILE = 2**17  # samples that are worked on at once, in cache


@dataclass(frozen=True)
class Resampling:
    """`BLOCK` coarse samples stand for `fine` of the given ones.

    The filter rings, so a coarse trace starts `REACH` of its samples earlier, and ends as many later.
    """

    fine: int

    @property
    def ratio(self) -> float:
        return self.fine / BLOCK

    def coarse_length(self, n_samples: int) -> int:
        return -(-n_samples * BLOCK // self.fine) + 2 * REACH

    def down(self, traces: Array) -> Array:
        """The low band of `traces`, whose last axis is time."""
        distance = (np.arange(2 * self.fine) / self.ratio)[:, None] - np.arange(BLOCK) - REACH
        matrix = windowed_sinc(PASSED * distance, PASSED * BLOCK, _KAISER_BETA) * PASSED / self.ratio
        return _blockwise(traces, matrix, self.fine, self.coarse_length(traces.shape[-1]))

    def up(self, coarse: Array, n_samples: int) -> Array:
        """`coarse` traces at the given interval, from time zero."""
        distance = np.arange(2 * BLOCK)[:, None] - np.arange(self.fine) / self.ratio - REACH
        return _blockwise(coarse, windowed_sinc(distance, BLOCK, _KAISER_BETA), 0, n_samples)

    def reached(self, marked: Array) -> Array:
        """The samples of `down`'s result that draw on a marked one, or lie beyond a marked end."""
        result = np.zeros((*marked.shape[:-1], self.coarse_length(marked.shape[-1])), bool)
        for row in np.ndindex(marked.shape[:-1]):
            edges = np.flatnonzero(np.diff(marked[row], prepend=False, append=False)).reshape(-1, 2)
            for first, last in (edges * BLOCK // self.fine).tolist():
                result[row][first : last + 2 * REACH + 1] = True
        return result


def _blockwise(traces: Array, matrix: Array, lead: int, length: int) -> Array:
    """Each block of the result is two successive blocks of a trace, after `lead` zeros, times `matrix`."""
    (early, late), rows = np.split(matrix.astype(np.float32), 2), traces.reshape(-1, traces.shape[-1])
    (taken, given), result = early.shape, np.empty((len(rows), length), np.float32)

    def work(tile: tuple[slice, int]) -> None:
        some, first = tile
        out, start = result[some, first * given :][:, : step * given], first * taken - lead
        padded = np.zeros((len(out), (-(-out.shape[1] // given) + 1) * taken), np.float32)
        heard = rows[some, max(start, 0) : start + padded.shape[1]]
        padded[:, max(-start, 0) :][:, : heard.shape[1]] = heard
        blocks = padded.reshape(-1, taken)
        products = blocks @ early
        products[:-1] += blocks[1:] @ late
        out[:] = products.reshape(len(out), -1)[:, : out.shape[1]]

    step, n_rows = _TILE // max(taken, given), _TILE // length + 1
    firsts = range(0, -(-length // given), step)
    parallel_runs(
        work, [(slice(k, k + n_rows), first) for k in range(0, len(rows), n_rows) for first in firsts]
    )
    return result.reshape(*traces.shape[:-1], length)
