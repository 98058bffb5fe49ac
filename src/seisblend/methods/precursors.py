"""How long before time zero the shots can be heard, found from the record before any shot is separated.

Correlation with a sweep, or a zero-phase filter, puts energy ahead of each arrival. Where that lies before
the firing time, a model without a lead-in can only deal it out to the tails of other shots.
"""

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.operators.blending import Blending

_LONGEST, _WINDOWS = 0.25, 8  # of a trace; the windows that it is looked at in
_SHORTEST_WINDOW = 8  # samples
_MOST_RECEIVERS = 8
_FEWEST_PAIRS = 24
_CERTAIN, _LEAST_LIKENESS = 3.5, 0.04  # standard errors; correlation
_BLOCK, _ONSET = 8, 24  # samples: in which power is measured; after time zero, in which the loudest arrives
_STANDS_OUT = 10.0  # times the power of what went before


def longest_lead_in(n_samples: int) -> int:
    """The most samples that `find_lead_in` gives, for traces of `n_samples`."""
    return int(_LONGEST * n_samples) // _WINDOWS * _WINDOWS


def find_lead_in(record: Array, blending: Blending) -> int:
    """Samples to model before time zero: none unless the record clearly holds the shots' energy there.

    Args:
        record: (*receivers, n_record), zero where it is not live.
    """
    longest = longest_lead_in(blending.n_samples)
    if longest < _WINDOWS * _SHORTEST_WINDOW:
        return 0
    rows = record.reshape(-1, record.shape[-1])
    cut = blending.windowed(longest, _ONSET)
    found = 0
    for row in rows[len(rows) // _MOST_RECEIVERS // 2 :: len(rows) // _MOST_RECEIVERS + 1]:
        early = cut.adjoint(row / (peak(row) or 1)).reshape(-1, *blending.grid_shape, longest + _ONSET)
        if _is_coherent(early[..., :longest]):
            return longest  # such tails matter well beyond where they can be detected
        found = max(found, _loud_reach(early))
    return min(found, longest)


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


def _loud_reach(early: Array) -> int:
    """For the ringing ahead of the record's loudest arrival, 1, if that comes at once after its shot.

    Another shot's arrival may fall on one shot's time zero, but not on both its neighbours' too.
    """
    lines = early.reshape(-1, *early.shape[-2:])
    onset = np.abs(lines[..., -_ONSET:]).max(axis=-1)
    line, shot = np.unravel_index(onset.argmax(), onset.shape)
    near = np.flatnonzero(onset[line])
    near = near[np.argsort(np.abs(near - shot), kind="stable")[:3]]
    if len(near) < 3 or onset[line, shot] < 0.5 or onset[line, near].min() < 0.1:
        return 0
    backwards = lines[line, near, -_ONSET - 1 :: -1].reshape(3, -1, _BLOCK)
    power = np.square(backwards, dtype=np.float64).mean(axis=-1)
    background = np.median(power[:, 2:8], axis=1, keepdims=True)
    if not (power[:, :1] > _STANDS_OUT * background).all():
        return 0
    # It matters until it has fallen far below the interference that hides it.
    lasts = np.argmin(np.append((power > 3 * background).all(axis=0), False))
    return 4 * _BLOCK * (int(lasts) + 1)
