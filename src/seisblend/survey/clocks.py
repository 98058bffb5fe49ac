"""A node's clock error, and its samples at the true times."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.blending import Blending

RINGING = 12  # samples beside an end or a gap that interpolation spoils
_STEADY = 32  # samples that are moved as one: a drift of 100 ppm then errs by 0.002 of a sample


class ClockError(NamedTuple):
    """Seconds by which a clock is ahead, at two or more rising times. It goes straight on beyond them."""

    times: Array
    ahead: Array

    def at(self, times: Array) -> Array:
        k = np.searchsorted(self.times, times).clip(1, len(self.times) - 1)
        rates = np.diff(self.ahead) / np.diff(self.times)
        return self.ahead[k] + rates[k - 1] * (times - self.times[k])

    def recorded_at(self, begin: float, n: int, dt: float) -> Array:
        """Where the record has `n` true samples from the time `begin`: the first of each steady run."""
        firsts = np.arange(0, n, _STEADY)
        return firsts + self.at(begin + (firsts + (_STEADY - 1) / 2) * dt) / dt


def span_of(positions: Array) -> range:
    """The recorded samples that `resampled` needs."""
    return range(int(np.floor(positions.min())) - RINGING, int(np.ceil(positions.max())) + _STEADY + RINGING)


def resampled(samples: Array, live: Array, positions: Array, n: int) -> tuple[Array, Array]:
    """The `n` true samples and which are live, from the `span_of` what `recorded_at` gave."""
    positions = positions - span_of(positions).start
    true = Blending(positions, _STEADY, 1.0, start=0, n_record=len(samples)).adjoint(samples)
    sound = np.convolve(~live, np.ones(RINGING + 1), "same") == 0
    return true.ravel()[:n], sound[np.round(positions).astype(int)[:, None] + np.arange(_STEADY)].ravel()[:n]


class _Slices(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, where: slice, /) -> Array: ...


@dataclass(frozen=True)
class Mended:
    """A record that is read a slice at a time, on the true clock. Linear interpolation does for picking."""

    record: _Slices
    start: float
    dt: float
    error: ClockError

    def __len__(self) -> int:
        return len(self.record)

    def __getitem__(self, where: slice) -> Array:
        wanted = np.arange(where.start, where.stop)
        places = wanted + self.error.at(self.start + wanted * self.dt) / self.dt
        first, last = np.clip([places.min(), places.max() + 2], 0, len(self)).astype(int).tolist()
        if first == last:
            return np.zeros(len(wanted))
        return np.interp(places, np.arange(first, last), self.record[first:last], left=0, right=0)
