"""Which shots may overlap, when their order is unknown, without trying every pair.

A peak of the record appears, with the same waveform around it, in every trace that covers it. So the
traces that share a stretch are those whose peaks are nearest neighbours in waveform.
"""

from collections import Counter

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.timing.links import Combed, ShotPair

_OFFSETS = np.array([0, -2, 2, -5, 5, -9, 9, -14, 14])
_MARGIN = _OFFSETS.max() + 4
_PEAKS_PER_TRACE, _NEAREST, _PARTNERS = 24, 4, 4


def likely_pairs(combed: Combed, shots: Array, wanted: Array) -> list[ShotPair]:
    """For each of the `wanted`, the few of `shots` with which it shares most peaks at one lag."""
    votes: Counter[tuple[int, int, int]] = Counter()
    found = [
        [
            _landmarks(some[combed.live[r, some]], traces[combed.live[r, some]])
            for r, traces in enumerate(block)
        ]
        for some, block in combed.blocks(shots)
    ]
    for of_receiver in zip(*found, strict=True):
        owners, positions, waveforms = (np.concatenate(parts) for parts in zip(*of_receiver, strict=True))
        votes.update(_votes(owners, positions, waveforms, np.flatnonzero(np.isin(owners, wanted))))
    pairs: dict[ShotPair, None] = {}
    partners = dict.fromkeys(wanted.tolist(), 0)
    # Peaks that line up at a slight lag may only be neighbouring shots' own, so they go last.
    for i, j, lag in sorted(votes, key=lambda key: (combed.is_slight(4 * key[2]), -votes[key])):
        most = _PARTNERS * (2 if combed.is_slight(4 * lag) else 1)
        if (i, j) not in pairs and min(partners.get(i, most), partners.get(j, most)) < most:
            pairs[i, j] = None
            partners |= {shot: partners[shot] + 1 for shot in (i, j) if shot in partners}
    return sorted(pairs)


def _landmarks(shots: Array, traces: Array) -> tuple[Array, Array, Array]:
    """(shot, position, waveform) of each sample that is the largest in its neighbourhood."""
    from scipy import ndimage  # slow to import, and not needed for times that are right

    smooth = ndimage.convolve1d(traces.astype(np.float64), [1, 4, 6, 4, 1], axis=1)
    size = np.abs(smooth)
    width = max(traces.shape[1] // _PEAKS_PER_TRACE, 5) | 1
    peaks = (size == ndimage.maximum_filter1d(size, width, axis=1)) & (size > np.roll(size, 1, axis=1))
    peaks[:, :_MARGIN] = peaks[:, -_MARGIN:] = False
    rows, columns = np.nonzero(peaks)
    before, here, after = (size[rows, columns + step] for step in (-1, 0, 1))
    positions = columns + (after - before) / (2 * (2 * here - before - after))
    places = (rows * traces.shape[1] + positions)[:, None] + _OFFSETS
    waveforms = ndimage.map_coordinates(smooth.ravel(), [places]) if len(rows) else places
    return shots[rows], positions, waveforms


def _votes(shots: Array, positions: Array, waveforms: Array, asked: Array) -> list[tuple[int, int, int]]:
    """(shot, later-numbered shot, lag in fours of samples) for each peak `asked` and each of its likes."""
    from scipy import spatial

    if len(shots) <= _NEAREST:
        return []
    waveforms = waveforms / np.abs(waveforms).max()
    _, nearest = spatial.KDTree(waveforms).query(waveforms[asked], _NEAREST + 1, eps=1)
    a, b = np.repeat(asked, _NEAREST + 1), nearest.ravel()
    a, b = np.where(shots[a] < shots[b], (a, b), (b, a))[:, shots[a] != shots[b]]
    lags = np.round((positions[a] - positions[b]) / 4 + 0.1).astype(int)
    return list(zip(shots[a].tolist(), shots[b].tolist(), lags.tolist(), strict=True))
