"""What a schedule must obey, in the form that the random draws and the optimisers all keep to."""

import math
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, positive

_ROUNDING = 1e-6  # samples
_MIXING_SWEEPS = 30


class Limits(NamedTuple):
    """One value for each shot, flat, in samples.

    A shot fires between `earliest` and `latest`, at least `gap` after the shot `before` it from the same
    source, and at least `gap` before the one `after` it; -1 stands for no such shot. The shots of each run
    of `pool` may trade their times, together with their bounds.
    """

    earliest: Array
    latest: Array
    before: Array
    after: Array
    gap: int
    pool: int = 1

    def room(self, onsets: Array, shots: Array) -> tuple[Array, Array]:
        """How many whole samples back (negative) and on each of `shots` may move while the others stay."""
        before, after = self.before[shots], self.after[shots]
        low = np.maximum(self.earliest[shots], np.where(before < 0, -np.inf, onsets[before] + self.gap))
        high = np.minimum(self.latest[shots], np.where(after < 0, np.inf, onsets[after] - self.gap))
        return np.ceil(low - onsets[shots] - _ROUNDING), np.floor(high - onsets[shots] + _ROUNDING)

    def allow_moves(self, onsets: Array) -> bool:
        """Whether any shot has room to move."""
        back, on = self.room(onsets, np.flatnonzero(~np.isnan(onsets)))
        return bool(np.any(on > back))

    def alternate_shots(self, onsets: Array) -> tuple[Array, Array]:
        """The fired shots in two sets. No shot bounds another of its own set, so a set can move at once."""
        odd = self.before >= 0
        ahead = self.before.copy()
        while (linked := np.flatnonzero(ahead >= 0)).size:  # count each shot's forerunners, in doubling steps
            odd[linked] ^= odd[ahead[linked]]
            ahead[linked] = ahead[ahead[linked]]
        fired = ~np.isnan(onsets)
        return np.flatnonzero(fired & ~odd), np.flatnonzero(fired & odd)

    def draw(self, onsets: Array, rng: np.random.Generator) -> Array:
        """Random onsets, spread evenly over what is allowed, by Gibbs sampling from allowed `onsets`."""
        drawn, sets = onsets.copy(), self.alternate_shots(onsets)
        for shots in sets * _MIXING_SWEEPS:
            back, on = self.room(drawn, shots)
            drawn[shots] += rng.integers(back, on, endpoint=True)
        return drawn


def chain(sources: Array, onsets: Array) -> tuple[Array, Array]:
    """For each shot, those that its source fires just before and just after it; -1 where there is none."""
    fired = np.flatnonzero(~np.isnan(onsets))
    order = fired[np.lexsort((onsets[fired], sources[fired]))]
    same = sources[order[1:]] == sources[order[:-1]]
    before, after = np.full((2, len(onsets)), -1)
    before[order[1:][same]] = order[:-1][same]
    after[order[:-1][same]] = order[1:][same]
    return before, after


def samples_within(seconds: float, dt: float, name: str) -> int:
    """The most whole samples that fit in an upper limit of zero or more seconds."""
    return 0 if seconds == 0 else math.floor(positive(seconds, name) / dt + _ROUNDING)


def samples_beyond(seconds: float, dt: float, name: str) -> int:
    """The fewest whole samples that cover a lower limit of zero or more seconds."""
    return 0 if seconds == 0 else math.ceil(positive(seconds, name) / dt - _ROUNDING)
