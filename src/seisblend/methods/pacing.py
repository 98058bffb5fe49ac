"""How the default method reads its windows, thresholds and iterations from the data."""

import math
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape, energy
from seisblend.kernels.holdout import withheld_error
from seisblend.operators.blending import Blending


class Effort(NamedTuple):
    """What an effort level spends."""

    pace: float  # iterations for each fall of the threshold, relative to the default's
    depth: float  # the lowest threshold, relative to the RMS of the quiet parts
    n_windows: int  # the most window shapes to take in turn
    polishes: int  # runs around the best threshold, averaged; none: do not look for that threshold
    refined: bool  # fit each shot's gain and delay, and share out swell noise


EFFORTS = {
    "fast": Effort(pace=0.3, depth=0.15, n_windows=1, polishes=0, refined=False),
    "default": Effort(pace=1.0, depth=0.01, n_windows=5, polishes=1, refined=True),
    "best": Effort(pace=2.5, depth=0.003, n_windows=5, polishes=4, refined=True),
}

# By the number of (receiver, shot) axes: traces along each, then the length in dominant periods.
# Interference is coherent along receivers, so only the shot axes reject it, and these must stay wide.
_WINDOWS: dict[tuple[int, int], list[tuple[int, ...]]] = {
    (0, 1): [(32, 7), (16, 4), (32, 14), (16, 7), (32, 4)],
    (0, 2): [(16, 16, 5), (8, 8, 3), (16, 16, 3), (8, 16, 5), (16, 8, 5)],
    (1, 1): [(8, 16, 5), (16, 16, 3), (8, 16, 3), (16, 16, 5)],
    (1, 2): [(8, 16, 16, 5), (8, 8, 8, 3), (4, 16, 16, 3), (8, 8, 16, 5), (8, 16, 8, 5)],
    (2, 1): [(8, 8, 16, 5), (8, 8, 16, 3), (4, 4, 32, 5)],
}
_BLOCK = 64


def choose_windows(shape: Shape, record: Array) -> list[Shape]:
    """Window shapes for a gather of `shape`, the best single one first."""
    period, longest = dominant_period(record), min(max(shape[-1] / 4, 16), 128)
    return [
        (
            *(min(size, max(2, 2 ** math.ceil(math.log2(n)))) for size, n in zip(sizes, shape, strict=False)),
            2 ** round(math.log2(min(max(periods * period, 16), longest))),
        )
        for *sizes, periods in _WINDOWS[record.ndim - 1, len(shape) - record.ndim]
    ]


def dominant_period(record: Array) -> float:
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


def choose_last_threshold(first: float, quiet: float, crowding: float, effort: Effort) -> float:
    """Low enough for the quiet parts, and within float32's reach of the first."""
    return min(max(effort.depth * quiet * math.sqrt(crowding), 1e-5 * first), first / 30)


def choose_iterations(e_folds: float, crowding: float, effort: Effort) -> int:
    """Enough iterations for the estimate to keep up with a threshold that falls by `e_folds`."""
    return max(2, round(effort.pace * e_folds * (3 + 2.2 * min(crowding, 20))))


def choose_momentum(crowding: float, n_axes: int) -> float:
    """More for more crowded records, and for the sparser spectra of 3D gathers."""
    return min(max(1 - (1.0 if n_axes == 2 else 0.5) / crowding, 0.55), 0.92)


class Holdout:
    """Withholds a little of the record, to see when a lower threshold stops predicting it better.

    Beyond that point the filter only fits what is incoherent, and deals it out to the wrong shots.
    """

    _SHARE, _LENGTH = 0.005, 12  # of the record; samples in a stretch
    _ENOUGH = 24  # stretches, if that is under 3% of the record
    _SPAN = 1.0  # e-folds of the threshold over which the gain is measured
    _LEAST_GAIN = 1.2  # dB for each e-fold
    _OVERFIT = 0.06  # the fitted samples must match this much better than the withheld ones, in energy

    def __init__(self, record: Array, weights: Array) -> None:
        weights = np.broadcast_to(weights, record.shape)
        n = record.size // self._LENGTH
        stretches = np.random.default_rng(0).choice(
            n, max(int(self._SHARE * n), min(self._ENOUGH, int(0.03 * n))), replace=False
        )
        samples = np.sort(stretches)[:, None] * self._LENGTH + np.arange(self._LENGTH)
        samples = samples[(weights.flat[samples] > 0).all(axis=1) & record.flat[samples].any(axis=1)]
        self._samples = samples if len(samples) >= self._ENOUGH / 4 else samples[:0]
        self._wanted = record.flat[self._samples]
        self.weights = weights.copy()
        self.weights.flat[self._samples] = 0
        self._mean_power = energy(record) / np.count_nonzero(weights)
        self._history: list[tuple[float, float]] = []

    def stalled(self, predicted: Array, threshold: float, misfit: float) -> bool:
        """Note how well `predicted` matches what was withheld; True once that has stopped improving."""
        if not len(self._samples):
            return False
        mean, error = withheld_error(predicted.reshape(-1), self._samples, self._wanted)
        level = math.log(threshold)
        before = next((past for past in reversed(self._history) if past[0] > level + self._SPAN), None)
        self._history.append((level, error))
        overfitting = misfit**2 * self._mean_power < self._OVERFIT * mean
        return (
            before is not None and overfitting and before[1] - error < self._LEAST_GAIN * (before[0] - level)
        )
