"""Sort the traces by receiver and shot, in little more memory than the result takes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.index import columns
from seisblend.survey.index.columns import Column, chosen, derived, index_type


class Sorting(NamedTuple):
    """An entry for each receiver and shot that has a trace, by receiver and then by shot."""

    starts: Array  # each receiver's first entry; at the end, the number of entries
    traces: Array
    shots: Array
    dead: Array
    clash: tuple[int, int] | None  # the first two traces that have the same shot and receiver

    def of(self, receiver: int) -> slice:
        """A receiver's entries."""
        return slice(*self.starts[receiver : receiver + 2])

    def live(self, receiver: int) -> tuple[Array, Array]:
        """A receiver's live traces, and their shots."""
        own = self.of(receiver)
        return self.traces[own][~self.dead[own]].astype(np.int64), self.shots[own][~self.dead[own]].astype(
            np.int64
        )


def count_traces(receiver: Column, n_receivers: int) -> Array:
    """Of each receiver. A trace whose `receiver` is negative has none."""
    counts = np.zeros(n_receivers, np.int64)
    for block in receiver:
        counts += np.bincount(block[block >= 0], minlength=n_receivers)
    return counts


def sort_traces(receiver: Column, counts: Array, shot: Column, dead: Column) -> Sorting:
    """Of traces that have the same shot and receiver, the first live one is kept."""
    starts, kind = np.append(0, np.cumsum(counts)), index_type(len(shot))
    entries = np.empty(starts[-1], kind), np.empty(starts[-1], np.int32), np.empty(starts[-1], bool)
    free = starts[:-1].copy()
    for traces, codes, *more in chosen(derived(lambda codes: codes >= 0, receiver), receiver, shot, dead):
        order = np.argsort(codes.astype(np.min_scalar_type(len(counts))), kind="stable")
        new = np.bincount(codes, minlength=len(counts))
        places = (free - (np.cumsum(new) - new))[codes[order]] + np.arange(len(order))
        for entry, values in zip(entries, (traces, *more), strict=True):
            entry[places] = values[order]
        free += new
    return _by_shot(starts, *entries)


def _by_shot(starts: Array, traces: Array, shots: Array, dead: Array) -> Sorting:
    """Order each receiver's entries and close up over twins, in place and a few receivers at a time."""
    counts, n_kept, clashes = np.diff(starts), 0, []
    edges = np.flatnonzero(np.diff(starts[:-1] // columns.BLOCK, prepend=-1))
    for first, last in pairwise([*edges.tolist(), len(counts)]):
        own = slice(starts[first], starts[last])
        receiver = np.repeat(np.arange(last - first), counts[first:last])
        keys = receiver << 31 | shots[own]
        order: Array | slice = slice(None)
        if (np.diff(keys) <= 0).any():
            order = np.lexsort((dead[own], keys))
            twin = np.diff(keys[order], prepend=-1) == 0
            if twin.any():
                pairs = traces[own][order[[np.flatnonzero(twin) - 1, np.flatnonzero(twin)]]]
                clashes.append(tuple(pairs[:, pairs[0].argmin()].tolist()))
            order = order[~twin]
            counts[first:last] = np.bincount(receiver[order], minlength=last - first)
        kept = slice(n_kept, n_kept := n_kept + counts[first:last].sum())
        for entry in (traces, shots, dead):
            entry[kept] = entry[own][order]
    entries = traces[:n_kept], shots[:n_kept], dead[:n_kept]
    return Sorting(np.append(0, np.cumsum(counts)), *entries, min(clashes, default=None))
