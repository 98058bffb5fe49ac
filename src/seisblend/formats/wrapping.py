"""Clocks that start again: times of day across midnight, and days of the year across New Year."""

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.times_table import DAY


def across_new_year(seconds: Array) -> Array:
    """Seconds since 1 January, with those after a New Year moved on by a year. NaN stays."""
    year = (366 if (seconds >= 365 * DAY).any() else 365) * DAY
    return _cut_at_gap(seconds, year)


def guessed_new_year(seconds: Array) -> float | None:
    """From when on `across_new_year` gives times that rest on the old year having had 365 days."""
    moved = np.nan_to_num(across_new_year(seconds) - seconds).max(initial=0)
    return float(moved) if moved == 365 * DAY else None


def across_midnight(seconds: Array, shots: Array) -> Array | None:
    """Seconds since midnight, with those of later days moved on; None if their days cannot be told."""
    unwrapped = _cut_at_gap(seconds, DAY)
    fired = np.flatnonzero(~np.isnan(seconds))
    if not len(fired) or np.ptp(unwrapped[fired]) < DAY / 2:
        return unwrapped
    by_number = fired[np.argsort(shots[fired], kind="stable")]
    for order in (by_number, by_number[::-1]):
        steps = np.diff(seconds[order])
        if (steps % DAY < DAY / 2).all():
            unwrapped[order] = seconds[order] + DAY * np.cumsum([0, *(steps < 0)])
            return unwrapped
    return None


def _cut_at_gap(seconds: Array, period: int) -> Array:
    """A gap of over half the period is the time outside the survey."""
    ordered = np.sort(seconds[~np.isnan(seconds)])
    gaps = np.diff(ordered)
    if not len(gaps) or gaps.max() <= period / 2:
        return seconds.copy()
    return np.where(seconds <= ordered[gaps.argmax()], seconds + period, seconds)
