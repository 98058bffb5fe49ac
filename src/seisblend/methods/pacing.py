"""How the default method reads its windows, thresholds and iterations from the data."""

import math
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.operators.blending import Blending


class Effort(NamedTuple):
    """What an effort level spends."""

    pace: float  # iterations, relative to the default's
    depth: float  # the last threshold, relative to the typical crosstalk; very clean data go lower
    polishes: int  # runs around the best threshold, averaged; none: do not look for that threshold
    varied: bool  # fit each shot's gain and delay


EFFORTS = {
    "fast": Effort(pace=0.4, depth=0.08, polishes=0, varied=False),
    "default": Effort(pace=1.0, depth=0.03, polishes=1, varied=True),
    "best": Effort(pace=5.0, depth=0.02, polishes=4, varied=True),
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
_RANGE = 1000  # the most by which the loudest crosstalk is taken to exceed the typical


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


def concentration(record: Array, length: int) -> float:
    """By how much a typical Fourier coefficient's power exceeds a sample's: 1 for white noise."""
    stretches = record.ravel()[: record.size // length * length].reshape(-1, length)
    power = np.abs(np.fft.rfft(stretches[:: len(stretches) // 400 + 1] * np.hanning(length))) ** 2
    power = power[power.any(axis=1)]
    if not len(power):
        return 1.0
    spectrum = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    return float(np.mean(spectrum**2) / np.mean(spectrum) ** 2)


class Crosstalk(NamedTuple):
    """The size of the Fourier coefficients of what a first estimate has wrong."""

    loudest: float
    typical: float


def crosstalk(doubt: Array) -> Crosstalk | None:
    """The levels between which thresholds matter, given powers of the error. None if there is no error."""
    powers = doubt[doubt > 0]
    if not len(powers):
        return None
    typical, loudest = np.sqrt(np.quantile(powers[:: len(powers) // 50_000 + 1], [0.5, 0.999])).tolist()
    return Crosstalk(loudest, max(typical, loudest / _RANGE))


def crowding(blending: Blending) -> float:
    """Unknown samples for each recorded one: the fold that a shot meets, raised by unfired shots."""
    position, length = blending.firings.position, blending.n_samples
    middle = position + length / 2
    fold = np.searchsorted(position, middle, "right") - np.searchsorted(position + length, middle, "right")
    return float(fold.mean()) * min(max(blending.times.size / len(position), 1), 2)


def choose_iterations(crowding: float, n_axes: int, effort: Effort) -> int:
    """Enough to keep up with the threshold. A line, where fewer windows overlap, needs more."""
    return max(4, round(effort.pace * (18 if n_axes == 2 else 13) * min(max(crowding, 1.5), 12) ** 1.2))


def choose_momentum(crowding: float, n_axes: int) -> float:
    """More for more crowded records, and for the sparser spectra of 3D gathers."""
    return min(max(1 - (0.7 if n_axes == 2 else 0.4) / crowding, 0.55), 0.92)


def choose_caution(blending: Blending) -> float:
    """Thresholds that a shot's own gain or delay must pass. Shots that fire together can trade these."""
    return max(1.6, 0.5 * crowding(blending))


class Holdout:
    """Withholds a little of the record, to see when a lower threshold stops predicting it better.

    Beyond that point the filter only fits what is incoherent, and deals it out to the wrong shots. Only
    quiet stretches are withheld: a loud, aliased arrival cannot be predicted, and would never come back.
    """

    _SHARE, _LENGTH = 0.005, 12  # of the record; samples in a stretch
    _ENOUGH = 48  # stretches, if that is under 3% of the record
    _QUIET = 0.6  # the share of the stretches to choose from
    _SPAN = 1.0  # e-folds of the threshold over which the gain is measured
    _LEAST_GAIN = 1.2  # dB for each e-fold
    _FAR = 8.0  # dB, for two overlapping shots

    def __init__(self, record: Array, live: Array) -> None:
        n, random = record.size // self._LENGTH, np.random.default_rng(0)
        wanted = max(int(self._SHARE * n), min(self._ENOUGH, int(0.03 * n)))
        drawn = random.choice(n, min(int(wanted / self._QUIET), n), replace=False)
        samples = np.sort(drawn)[:, None] * self._LENGTH + np.arange(self._LENGTH)
        power = np.sum(record.flat[samples] ** 2, axis=1)
        usable = np.broadcast_to(live, record.shape).flat[samples].all(axis=1) & (power > 0)
        quiet = np.argsort(power[usable])[: round(self._QUIET * np.count_nonzero(usable))]
        self._samples = samples[usable][quiet if len(quiet) >= self._ENOUGH / 8 else []]
        self._history: list[tuple[float, float]] = []

    def withhold(self, residual: Array, threshold: float | None) -> None:
        """Take the withheld samples out of `residual`, and note their size if a `threshold` left them."""
        flat = residual.reshape(-1)
        if threshold is not None and len(self._samples):
            withheld = flat.take(self._samples).astype(np.float64)
            errors, n = np.einsum("ij,ij->i", withheld, withheld), len(withheld)
            # Averaging decibels lets weak stretches count as much as strong ones.
            decibels = 10 / n * np.log10(errors + (1e-3 / n * errors.sum() + 1e-60)).sum()
            self._history.append((math.log(threshold), float(decibels)))
        flat.put(self._samples, 0)

    def stalled(self) -> bool:
        """Whether the withheld samples have stopped improving."""
        if not self._history:
            return False
        level, error = self._history[-1]
        before = next((past for past in reversed(self._history) if past[0] > level + self._SPAN), None)
        return before is not None and before[1] - error < self._LEAST_GAIN * (before[0] - level)

    def near(self, power: float, crowding: float) -> bool:
        """Whether the error of a withheld sample is not yet far above `power`.

        The sample holds the errors of all the shots that overlap there, so far is farther in a crowd.
        """
        expected = self._LENGTH * power * max(crowding / 2, 1) ** 2
        return bool(self._history) and self._history[-1][1] < 10 * math.log10(expected) + self._FAR
