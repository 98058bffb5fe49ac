"""Cut a gather that exceeds the memory budget into overlapping pieces.

A piece keeps the shots of its core. It is solved with a margin of their neighbours, so that the core is far
from any edge; the survey adds the shots that overlap those in time, as their energy is in the same record.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

_MARGINS = {1: 24, 2: 8}  # cells on each side, for a line and for a grid
_WORTH_HALVING = 0.85  # a half must need less than this share of the whole


class Piece(NamedTuple):
    """Indices into the gather's shots."""

    kept: Array
    solved: Array  # `kept` and its margin
    n_bytes: int


def into_pieces(places: Array, times: Array, size: Callable[[Array], int], limit: int) -> list[Piece]:
    """Halve a gather until every piece is within `limit` bytes, or is little but margin.

    Args:
        places: (1 + axes, shots): each shot's source, then its cell on each axis.
        times: Firing times; NaN for a shot that was not fired.
        size: The bytes needed to solve some of the shots.
    """
    # Space suits most surveys; time suits vessels that sail different ways.
    orders = [*places[1:], _filled(times, places)]

    def piece(kept: Array, among: Array) -> Piece:
        solved = among[_near(places[:, kept], places[:, among])]
        return Piece(kept, solved, size(solved))

    def halved(whole: Piece) -> Iterator[Piece]:
        cuts = [] if whole.n_bytes <= limit else [_halves(whole.kept, order) for order in orders]
        pairs = [[piece(half, whole.solved) for half in halves] for halves in cuts if halves]
        best = min(pairs, key=_largest, default=None)
        if best is None or _largest(best) > _WORTH_HALVING * whole.n_bytes:
            yield whole
        else:
            for half in best:
                yield from halved(half)

    everything = np.arange(len(times))
    return list(halved(piece(everything, everything)))


def _largest(pieces: list[Piece]) -> int:
    return max(piece.n_bytes for piece in pieces)


def _halves(shots: Array, order: Array) -> tuple[Array, ...]:
    """The shots before and after the middle of `order`; nothing if it does not tell them apart."""
    values = np.unique(order[shots])
    if len(values) < 2:
        return ()
    early = order[shots] < values[len(values) // 2]
    return shots[early], shots[~early]


def _near(core: Array, places: Array) -> Array:
    """Which places lie within the margin of the box that `core` spans for their source."""
    margin, near = _MARGINS[len(places) - 1], np.zeros(places.shape[1], bool)
    for source in np.unique(core[0]):
        cells = core[1:, core[0] == source]
        low, high = cells.min(axis=1, keepdims=True) - margin, cells.max(axis=1, keepdims=True) + margin
        near |= (places[0] == source) & ((places[1:] >= low) & (places[1:] <= high)).all(axis=0)
    return near


def _filled(times: Array, places: Array) -> Array:
    """`times`, in which a shot that was not fired has the time of the one before it on the grid."""
    order = np.lexsort(places[::-1])
    fired = ~np.isnan(times[order])
    before = np.maximum.accumulate(np.where(fired, np.arange(len(order)), fired.argmax()))
    filled = np.empty_like(times)
    filled[order] = times[order[before]]
    return filled
