"""The pace and the dither of each vessel, within its lines. A vessel is whatever fires on one clock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

_LOOK_BACK = 24  # firings among which a vessel's last shot is sought
_REACH = 5.0  # usual steps between shots, within which a shot may be the same vessel's next
_FEWEST = 8  # shots that make a line, or the median one
_MOST_VESSELS, _MOST_FIRINGS = 12, 5000  # that are sought in the times alone, and looked at for it
_CLEAR_BEAT = 0.3


class Pace(NamedTuple):
    """How one vessel fires, or several alike that the times alone cannot tell apart.

    Attributes:
        vessels: How many.
        interval: The mean seconds from one of a vessel's shots to its next.
        dither: The most seconds that a shot is early or late, if the times scatter evenly.
        sources: How many of the labelled sources take turns on the vessel.
    """

    vessels: int
    interval: float
    dither: float
    sources: int = 1


def paces(times: Array, *, sources: Array | None = None, points: Array | None = None) -> list[Pace]:
    """One entry for each vessel; none if no vessel fires twice. Arguments as for `vessel_of`."""
    vessels, found = vessel_of(times, sources=sources, points=points), []
    for vessel in range(vessels.max(initial=-1) + 1):
        own = np.sort(times[vessels == vessel])
        if len(own) > 1:
            pace = (None if vessels.max() else _beat(own)) or _pace(np.diff(own))
            labelled = 1 if sources is None else len(np.unique(sources[vessels == vessel]))
            found.append(pace._replace(sources=labelled))
    return found


def pace_text(found: Sequence[Pace]) -> str:
    """`paces` in words."""
    if not found:
        return "none"
    n, spans = sum(pace.vessels for pace in found), []
    for name, digits in (("interval", 3), ("dither", 2)):
        values = sorted({float(f"{round(getattr(pace, name), 4):.{digits}g}") for pace in found})
        spans.append(" to ".join(f"{value:g}" for value in sorted({values[0], values[-1]})))
    who = f"{n} vessels or fleets{' (judged by the times alone)' * (n > len(found))}, each " * (n > 1)
    guns = max(pace.sources for pace in found)
    return (
        f"{who}a shot every {spans[0]} s{f' from {guns} sources in turn' * (guns > 1)}; dither ±{spans[1]} s"
    )


def vessel_of(times: Array, *, sources: Array | None = None, points: Array | None = None) -> Array:
    """For each firing, its vessel, counted from 0; −1 where the time is NaN.

    Args:
        sources: A label for each firing. Sources that take turns are one vessel.
        points: x + iy of each firing, which tell the vessels apart where there are no labels.
    """
    order = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]
    labels = np.zeros(len(order), int)
    if sources is not None:
        labels = _joined_in_turn(np.unique(sources[order], return_inverse=True)[1], times[order])
    if (
        points is not None
        and not labels.any()
        and len(order) > 2 * _FEWEST
        and np.isfinite(points[order]).all()
    ):
        labels = _joined_in_turn(_by_track(points[order], times[order]), times[order])
    vessels = np.full(len(times), -1)
    vessels[order] = labels
    return vessels


def time_ratio(times: Array, record_length: float, found: Sequence[Pace] = ()) -> float:
    """`record_length` over the mean wait between firings, without the pauses. `found` are the `paces`."""
    waits = np.diff(np.sort(times[~np.isnan(times)]))
    waits = waits[~(_pauses(waits) & (waits > 2 * record_length))]
    if not len(waits):
        return 1.0
    ratio = record_length / float(waits.mean()) if waits.any() else math.inf
    # While one vessel turns, the others fire on and leave no pause.
    together = sum(record_length * pace.vessels / pace.interval for pace in found if pace.interval)
    return together if sum(pace.vessels for pace in found) > 1 and together > 1.05 * ratio else ratio


def _pauses(waits: Array) -> Array:
    """Which of the waits between firings are line turns or other stops: far longer than nearly all."""
    return waits > 5 * np.quantile(waits, 0.9, method="lower") if len(waits) else np.zeros(0, bool)


def _pace(waits: Array) -> Pace:
    """Two even scatters of ±d make a wait, so it strays by at most 2d, in the median by 0.59d."""
    waits = waits[~_pauses(waits)]
    strays = np.abs(waits - np.median(waits))
    usual = waits[strays <= 4.5 * np.median(strays) + 1e-9]  # not the wait over a missed shot
    if usual.std() > usual.mean() / 2:  # random waits, among which a long one is no miss
        usual = waits
    return Pace(1, float(usual.mean()), float(usual.std()) * math.sqrt(1.5))


def _joined_in_turn(sources: Array, times: Array) -> Array:
    """Labels from 0, with one for the sources that take turns and leave even waits between them."""
    leaders = np.arange(sources.max(initial=0) + 1)
    for source in range(1, len(leaders) if len(leaders) <= _MOST_VESSELS else 0):
        partners = (
            leader for leader in np.unique(leaders[:source]) if _in_turn(sources, times, leader, source)
        )
        leaders[source] = next(partners, source)
    return np.unique(leaders, return_inverse=True)[1][sources]


def _in_turn(sources: Array, times: Array, first: int, second: int) -> bool:
    pair = (sources == first) | (sources == second)
    changes, waits = np.diff(sources[pair]) != 0, np.diff(times[pair])
    return bool(changes.mean() > 0.97 and np.quantile(waits, 0.05) > 0.15 * waits[~_pauses(waits)].mean())


def _by_track(points: Array, times: Array) -> Array:
    """Follow each vessel from shot to nearby shot. Tracks that do not overlap in time may share a vessel."""
    n = len(points)
    lags = range(1, min(_LOOK_BACK, n - 1) + 1)
    steps = np.full(n, np.inf)
    for lag in lags:
        np.minimum(steps[lag:], np.abs(points[lag:] - points[:-lag]), out=steps[lag:])
    reach, track = _REACH * np.median(steps), np.arange(n)
    for lag in reversed(lags):
        near = np.flatnonzero(np.abs(points[lag:] - points[:-lag]) <= reach)
        track[near + lag] = near
    while (track != (earlier := track[track])).any():
        track = earlier
    firsts, track, sizes = np.unique(track, return_inverse=True, return_counts=True)
    if np.median(sizes) < _FEWEST:
        return np.zeros(n, int)
    ends = np.zeros(len(firsts), int)
    np.maximum.at(ends, track, np.arange(n))
    lasts: list[int] = []
    vessel = np.zeros(len(firsts), int)
    for k, (first, end) in enumerate(zip(firsts, ends, strict=True)):
        free = [v for v, last in enumerate(lasts) if times[last] < times[first]]
        vessel[k] = min(free, key=lambda v: abs(points[lasts[v]] - points[first]), default=len(lasts))
        lasts[vessel[k] : vessel[k] + 1] = [end]
    return vessel[track]


def _beat(times: Array) -> Pace | None:
    """The pace of several vessels whose firings are mixed; None if they look like those of one.

    A vessel's next shot comes about one interval later, and the other vessels' at any time. So the lags
    around the right interval, as phases, add up to sinc² of the dither for each shot.
    """
    times = times[:_MOST_FIRINGS]
    waits = np.diff(times)
    mean = waits[~_pauses(waits)].mean()
    if len(times) < 8 * _FEWEST or mean == 0:
        return None
    lags = np.sort(np.concatenate([times[k:] - times[:-k] for k in range(1, 2 * _MOST_VESSELS + 1)]))

    def strength(interval: float) -> complex:
        around = lags[slice(*np.searchsorted(lags, [interval / 2, 1.5 * interval]))]
        turn = (2 * np.pi / interval * around).astype(np.float32)  # whose sines are many times quicker
        return complex(np.cos(turn).sum(dtype=float), np.sin(turn).sum(dtype=float)) / len(times)

    interval = max(mean * np.geomspace(0.8, _MOST_VESSELS, 120), key=lambda trial: strength(trial).real)
    for _ in range(3):
        interval *= 1 + np.angle(strength(interval)) / (2 * np.pi)
    found, vessels = strength(interval).real, round(interval / mean)
    if vessels < 2 or found < _CLEAR_BEAT + 3 * math.sqrt(vessels / len(times)):
        return None
    shares = np.linspace(0, 0.5, 200)
    together = vessels if found > 1.1 else 1  # they fire on one clock
    dither = interval * np.interp(-found / together, -(np.sinc(2 * shares) ** 2), shares)
    return Pace(vessels, float(interval), float(dither))
