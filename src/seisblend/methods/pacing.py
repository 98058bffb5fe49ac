"""How the default method reads its windows, thresholds and iterations from the data."""

import math
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.operators.blending import Blending


class Effort(NamedTuple):
    """What an effort level spends."""

    pace: float  # iterations, relative to the default's
    depth: float  # the last threshold, relative to the RMS of the quiet parts
    n_windows: int  # window shapes taken in turn
    runs: int  # independent runs, averaged
    vary: bool  # fit each shot's gain and delay


EFFORTS = {
    "fast": Effort(pace=0.3, depth=0.3, n_windows=1, runs=1, vary=False),
    "default": Effort(pace=1.0, depth=0.03, n_windows=5, runs=1, vary=True),
    "best": Effort(pace=1.5, depth=0.02, n_windows=5, runs=5, vary=True),
}

# By the number of spatial axes: traces along each, then the length in dominant periods.
_WINDOWS: dict[int, list[tuple[int, ...]]] = {
    1: [(32, 7), (16, 4), (32, 14), (16, 7), (32, 4)],
    2: [(16, 16, 5), (8, 8, 3), (16, 16, 3), (8, 16, 5), (16, 8, 5)],
    3: [(8, 16, 16, 5), (8, 8, 8, 3), (4, 16, 16, 3), (8, 8, 16, 5), (8, 16, 8, 5)],
}
_BLOCK = 64


def choose_windows(shape: Shape, record: Array) -> list[Shape]:
    """Window shapes for a gather of `shape`, the best single one first."""
    period, longest = _dominant_period(record), min(max(shape[-1] / 4, 16), 128)
    return [
        (
            *(min(size, max(2, 2 ** math.ceil(math.log2(n)))) for size, n in zip(sizes, shape, strict=False)),
            2 ** round(math.log2(min(max(periods * period, 16), longest))),
        )
        for *sizes, periods in _WINDOWS[len(shape) - 1]
    ]


def _dominant_period(record: Array) -> float:
    """In samples, from the correlation of each sample with the next."""
    flat = record.ravel()
    correlation = float(np.einsum("i,i->", flat[1:], flat[:-1]) / np.einsum("i,i->", flat, flat))
    return 2 * math.pi / math.acos(min(max(correlation, -1), 0.999))


def quiet_level(combed: Array) -> float:
    """The RMS that three quarters of the live stretches of `combed` exceed."""
    block = min(_BLOCK, combed.shape[-1])
    traces = combed.reshape(-1, combed.shape[-1])
    blocks = traces[:, : traces.shape[1] // block * block].reshape(len(traces), -1, block)
    power = np.einsum("ijk,ijk->ij", blocks, blocks)
    live = power[power > 0]
    return math.sqrt(np.partition(live, len(live) // 4)[len(live) // 4] / block) if len(live) else 0.0


def crowding(blending: Blending) -> float:
    """Unknown samples for each recorded one: the fold that a shot meets, raised by unfired shots."""
    position, length = blending.firings.position, blending.n_samples
    middle = position + length / 2
    fold = np.searchsorted(position, middle, "right") - np.searchsorted(position + length, middle, "right")
    return float(fold.mean()) * min(max(blending.times.size / len(position), 1), 2)


def choose_iterations(e_folds: float, crowding: float, effort: Effort) -> int:
    """Enough iterations for the estimate to keep up with a threshold that falls by `e_folds`."""
    return max(2, round(effort.pace * e_folds * (4.5 + 1.5 * min(crowding, 20))))


def choose_momentum(crowding: float, n_axes: int) -> float:
    """More for more crowded records, and for the sparser spectra of 3D gathers."""
    return min(max(1 - (1.0 if n_axes == 2 else 0.5) / crowding, 0.55), 0.92)
