"""Signs that the shots can be heard before time zero. `methods.trials` decides whether they can.

Correlation with a sweep, or a zero-phase filter, puts energy ahead of each arrival. Where that lies before
the firing time, a model without a lead-in can only deal it out to the tails of other shots.
"""

import numpy as np

from seisblend.arrays import Array, Shape, peak
from seisblend.operators.blending import Blending

_LONGEST, _WINDOWS = 0.25, 8  # of a trace; the windows that it is looked at in
SHORTEST = 64  # samples: in less, nothing can be told
_MOST_RECEIVERS = 8
_FEWEST_PAIRS = 24
_CERTAIN, _LEAST_LIKENESS = 3.5, 0.04  # standard errors; correlation
_BLOCK, _ONSET = 8, 24  # samples: in which power is measured; after time zero, in which the loudest arrives
_STANDS_OUT = 10.0  # times the power of what went before


def longest_lead_in(n_samples: int) -> int:
    """The samples of a lead-in that is not given. Such tails matter well beyond where they can be seen."""
    return int(_LONGEST * n_samples) // _WINDOWS * _WINDOWS


def suspected_receiver(record: Array, blending: Blending) -> Shape | None:
    """A quick look for one whose record may hold the shots' energy before time zero.

    Args:
        record: (*receivers, n_record), zero where it is not live.
    """
    longest, receivers = longest_lead_in(blending.n_samples), list(np.ndindex(record.shape[:-1]))
    cut, step = blending.windowed(longest, _ONSET), len(receivers) // _MOST_RECEIVERS + 1
    for at in receivers[step // 2 :: step] if longest >= SHORTEST else ():
        early = cut.adjoint(record[at] / (peak(record[at]) or 1))
        early = early.reshape(-1, *cut.grid_shape, cut.n_samples)
        if _is_coherent(early[..., :longest]) or rings(early, longest):
            return at
    return None


def _is_coherent(early: Array) -> bool:
    """Whether neighbouring shots are alike just before time zero, as long precursors make them.

    Too little dither makes the interference alike too, but as much so in every window.
    """
    windows = early.reshape(*early.shape[:-1], _WINDOWS, -1)[..., ::-1, :]
    size = np.linalg.norm(windows, axis=-1, keepdims=True)
    windows = np.divide(windows, size, out=np.zeros_like(windows), where=size > 0)
    pairs = []
    for axis in range(1, early.ndim - 1):
        along = np.moveaxis(windows, axis, 0)
        pairs.append(np.einsum("...i,...i->...", along[1:], along[:-1]).reshape(-1, _WINDOWS))
    alike = np.concatenate(pairs)
    n = np.count_nonzero(alike, axis=0)
    if n.min() < _FEWEST_PAIRS:
        return False
    mean, error = alike.sum(axis=0) / n, np.linalg.norm(alike, axis=0) / n
    near, far = mean[:3].mean(), max(mean[-2:].mean(), 0)
    return bool(near - far > max(_CERTAIN * error[:3].mean(), _LEAST_LIKENESS, far / 2))


def rings(shots: Array, zero: int) -> bool:
    """Whether the record's loudest arrival, 1, comes at once after its shot, and rings ahead of it.

    `shots` have their time zero at the sample `zero`. It must show on three neighbours.
    """
    lines = shots[..., : zero + _ONSET].reshape(-1, shots.shape[-2], zero + _ONSET)
    onset = np.abs(lines[..., -_ONSET:]).max(axis=-1)
    line, shot = np.unravel_index(onset.argmax(), onset.shape)
    near = np.flatnonzero(onset[line])
    near = near[np.argsort(np.abs(near - shot), kind="stable")[:3]]
    if len(near) < 3 or onset[line, shot] < 0.5 or onset[line, near].min() < 0.1:
        return False
    backwards = lines[line, near, -_ONSET - 1 :: -1].reshape(3, -1, _BLOCK)
    power = np.square(backwards, dtype=np.float64).mean(axis=-1)
    background = np.median(power[:, 2:8], axis=1, keepdims=True)
    return bool((power[:, :1] > _STANDS_OUT * background).all())
