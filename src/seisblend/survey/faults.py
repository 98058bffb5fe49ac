"""Find the samples that must stay out of the fit: those of dead traces, clipped ones, and NaNs."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

_COARSE = 100  # below this, whole-numbered samples repeat their peak by chance


class Faults(NamedTuple):
    """What is wrong with each of some traces."""

    dead: Array
    nan: Array
    clipped: Array
    usable: Array | None  # for each sample; None if all are

    @property
    def any(self) -> Array:
        return self.dead | self.nan | self.clipped

    def tally(self) -> Counter[str]:
        return +Counter({kind: int(getattr(self, kind).sum()) for kind in ("dead", "nan", "clipped")})


def find_faults(traces: Array, marked_dead: Array) -> Faults:
    """Examine (traces, samples). A trace is dead if it is marked so, or if all its samples are alike."""
    high, low = traces.max(axis=1), traces.min(axis=1)
    nan = ~(np.isfinite(high) & np.isfinite(low)) & ~marked_dead
    dead = marked_dead | ((high == low) & ~nan & ((traces.shape[1] > 1) | (high == 0)))
    levels = _clip_levels(traces, high, low, ~(dead | nan))
    clipped = (np.isin(high, levels) | np.isin(low, levels)) & ~(dead | nan)
    faulty = np.flatnonzero(dead | nan | clipped)
    if not len(faulty):
        return Faults(dead, nan, clipped, None)
    usable = np.ones(traces.shape, bool)
    usable[faulty] = np.isfinite(traces[faulty]) & ~np.isin(traces[faulty], levels) & ~dead[faulty, None]
    return Faults(dead, nan, clipped, usable)


def recorded_lengths(traces: Array) -> Array:
    """The samples of each trace before the zeros that pad it."""
    recorded = traces != 0
    return (traces.shape[1] - recorded[:, ::-1].argmax(axis=1)) * recorded.any(axis=1)


def without_padding(faults: Faults, traces: Array) -> Faults:
    """The same faults, with the zeros at the traces' ends left out of the fit as well."""
    recorded = np.arange(traces.shape[1]) < recorded_lengths(traces)[:, None]
    return faults._replace(usable=recorded if faults.usable is None else recorded & faults.usable)


def _clip_levels(traces: Array, high: Array, low: Array, sound: Array) -> Array:
    """The values at which traces are cut off: held for three samples, or reached often on both sides."""
    on_top = np.where(high >= -low, high, low)
    at_peak = traces == on_top[:, None]
    rows = np.flatnonzero(sound & ((at_peak.sum(axis=1, dtype=np.int32) >= 3) | (high == -low)))
    at_peak, size = at_peak[rows], np.abs(on_top[rows])
    flat = (at_peak[:, 2:] & at_peak[:, 1:-1] & at_peak[:, :-2]).any(axis=1)
    on_rails = np.abs(traces[rows]) == size[:, None]
    both = (
        (high[rows] == -low[rows])
        & (on_rails[:, 1:] & on_rails[:, :-1]).any(axis=1)
        & (on_rails.sum(axis=1) >= 4)
    )
    coarse = (size < _COARSE) & (traces[rows] == np.round(traces[rows])).all(axis=1)
    size = size[(flat | both) & ~coarse]
    wide = size[size > _COARSE]  # the range of integers ends one sooner on top than below
    return np.unique(np.concatenate([size, -size, wide - 1, -wide - 1]))
