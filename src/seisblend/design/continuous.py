"""Schedules for continuous recording, at a given survey time ratio.

The first and the last shot stay where a regular schedule has them, so that the ratio and the total time
are the same for every seed.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape, count, positive
from seisblend.design.limits import Limits, chain, samples_beyond, samples_within
from seisblend.design.request import check_total_time, generator, line_length, shot_shape
from seisblend.design.schedule import Schedule, trace_samples
from seisblend.errors import InputError

Distribution = Literal["uniform", "exponential", "normal"]
DISTRIBUTIONS: tuple[Distribution, ...] = ("uniform", "exponential", "normal")

_USUAL_DITHER = 1.0  # seconds
_NORMAL_SPREAD = 1 / 3  # of the mean, so that hardly a draw is negative


class _Pace(NamedTuple):
    """A checked request, in samples."""

    shape: Shape
    n_samples: int
    span: int  # from the first firing to the last
    gap: int  # the recharge time
    sources: int

    @property
    def n_shots(self) -> int:
        return math.prod(self.shape)

    def regular(self) -> Array:
        """Evenly spaced onsets, in firing order."""
        return (np.arange(self.n_shots) * self.span // (self.n_shots - 1)).astype(float)

    def limits(self, nominal: Array, sources: Array, reach: float) -> Limits:
        earliest, latest = np.maximum(nominal - reach, 0), np.minimum(nominal + reach, self.span)
        latest[nominal.argmin()], earliest[nominal.argmax()] = 0, self.span
        return Limits(earliest, latest, *chain(sources, nominal), self.gap)


def dithered(
    shots: int | Shape,
    record_length: float,
    *,
    ratio: float | None = None,
    dither: float | None = None,
    sources: int = 1,
    recharge: float = 0.0,
    total_time: float | None = None,
    dt: float = 0.004,
    seed: int = 0,
) -> Schedule:
    """A regular interval, with each shot early or late by a random dither.

    Args:
        shots: How many, or (inline, crossline) for a grid that is shot row by row.
        record_length: Seconds of each shot's trace.
        ratio: How many times faster than shooting without overlap. Default: what fills `total_time`.
        dither: The most seconds early or late. Default: half the interval, and at most 1 s.
        sources: How many sources take turns along the line.
        recharge: The least seconds between two shots of one source.
        total_time: The most seconds from the first firing to the end of the record.
        dt: Sample interval in seconds. Shots fire on whole samples.
        seed: Picks the random times.

    Returns:
        The firing times with their limits. Shots fire on whole samples.

    Raises:
        InputError: A value is out of its range, or the recharge and the total time cannot both be kept.
    """
    pace = _pace(shots, record_length, ratio, sources, recharge, total_time, dt)
    reach = _reach(dither, pace.span / (pace.n_shots - 1), dt)
    nominal = pace.regular()
    limits = pace.limits(nominal, np.arange(pace.n_shots) % pace.sources, reach)
    onsets = limits.draw(nominal, generator(seed))
    return Schedule(f"dither ±{reach * dt:g} s", pace.shape, pace.n_samples, dt, onsets, nominal, limits)


def random_intervals(
    shots: int | Shape,
    record_length: float,
    *,
    distribution: Distribution = "uniform",
    ratio: float | None = None,
    recharge: float = 0.0,
    total_time: float | None = None,
    dt: float = 0.004,
    seed: int = 0,
) -> Schedule:
    """One vessel that waits for its recharge and then for a random time.

    The wait is "uniform" from zero to twice its mean, "exponential", or "normal" with a standard deviation
    of a third of its mean. Times drift away from a regular interval without bound.

    Args:
        shots: How many, or (inline, crossline) for a grid that is shot row by row.
        record_length: Seconds of each shot's trace.
        distribution: "uniform", "exponential" or "normal".
        ratio: How many times faster than shooting without overlap. Default: what fills `total_time`.
        recharge: The least seconds between two shots of one source.
        total_time: The most seconds from the first firing to the end of the record.
        dt: Sample interval in seconds.
        seed: Picks the random times.

    Returns:
        The firing times with their limits. Shots fire on whole samples.

    Raises:
        InputError: A value is out of its range, or the recharge and the total time cannot both be kept.
    """
    pace = _pace(shots, record_length, ratio, 1, recharge, total_time, dt)
    rng, size = generator(seed), pace.n_shots - 1
    draws = {
        "uniform": lambda: rng.uniform(0, 2, size),
        "exponential": lambda: rng.exponential(1, size),
        "normal": lambda: np.abs(rng.normal(1, _NORMAL_SPREAD, size)),
    }
    if distribution not in draws:
        raise InputError(f"distribution is {distribution!r}. Choose one of: {', '.join(draws)}.")
    waited = np.cumsum(np.append(0, draws[distribution]()))
    onsets = np.round(waited / waited[-1] * (pace.span - size * pace.gap)) + np.arange(size + 1) * pace.gap
    nominal = pace.regular()
    limits = pace.limits(nominal, np.zeros(size + 1), pace.span)
    return Schedule(f"{distribution} intervals", pace.shape, pace.n_samples, dt, onsets, nominal, limits)


def vessels(
    shots: int,
    record_length: float,
    *,
    sources: int = 2,
    ratio: float | None = None,
    dither: float | None = None,
    recharge: float = 0.0,
    total_time: float | None = None,
    dt: float = 0.004,
    seed: int = 0,
) -> Schedule:
    """`sources` vessels that shoot their own lines at once, each dithered on its own: (vessels, shots each).

    Args:
        shots: Of all vessels together.
        record_length: Seconds of each shot's trace.
        sources: How many vessels.
        ratio: How many times faster than without overlap, for all vessels together. Default: what fills
            `total_time`.
        dither: The most seconds early or late. Default: half of one vessel's interval, and at most 1 s.
        recharge: The least seconds between two shots of one source.
        total_time: The most seconds from the first firing to the end of the record.
        dt: Sample interval in seconds.
        seed: Picks the random times.

    Returns:
        The firing times with their limits. Shots fire on whole samples.

    Raises:
        InputError: The shots do not divide among the vessels, or the limits cannot be kept.
    """
    shots = line_length(shots, "Vessels")
    if shots % count(sources, "sources"):
        raise InputError(
            f"{shots} shots do not divide among {sources} vessels. Give a multiple of {sources}."
        )
    pace = _pace(shots, record_length, ratio, sources, recharge, total_time, dt)
    reach = _reach(dither, sources * pace.span / (shots - 1), dt)
    nominal = pace.regular().reshape(-1, sources).T.ravel()
    limits = pace.limits(nominal, np.arange(shots) // (shots // sources), reach)
    onsets = limits.draw(nominal, generator(seed))
    pattern, shape = f"{sources} vessels, dither ±{reach * dt:g} s", (sources, shots // sources)
    return Schedule(pattern, shape, pace.n_samples, dt, onsets, nominal, limits, source_axis=True)


def _reach(dither: float | None, interval: float, dt: float) -> int:
    usual = min(interval * dt / 2, _USUAL_DITHER)
    return samples_within(usual if dither is None else dither, dt, "dither")


def _pace(
    shots: int | Shape,
    record_length: float,
    ratio: float | None,
    sources: int,
    recharge: float,
    total_time: float | None,
    dt: float,
) -> _Pace:
    shape, n_samples = shot_shape(shots), trace_samples(record_length, dt)
    steps, sources = math.prod(shape) - 1, count(sources, "sources")
    if ratio is not None:
        span = math.floor(min(steps * n_samples / positive(ratio, "ratio"), 2.0**62) + 1e-6)
        request, cure = f"A ratio of {ratio:g}", "Raise the ratio"
    elif total_time is not None:
        span = samples_within(total_time, dt, "total_time") - n_samples
        request, cure = f"A total time of {total_time:g} s", "Shorten it"
    else:
        raise InputError("The pace is not set. Give the ratio, or the total time.")
    check_total_time(span + n_samples, total_time, dt, cure)
    gap = max(samples_beyond(recharge, dt, "recharge"), 1)
    least = math.ceil(steps * gap / sources)
    if span < least:
        limit = f"the recharge time of {recharge:g} s" if recharge else "one sample"
        raise InputError(
            f"{request} leaves each source {max(sources * span * dt / steps, 0):.3f} s between shots, "
            f"less than {limit}. The fastest ratio is {math.floor(100 * steps * n_samples / least) / 100:g}, "
            f"for a total time of {(least + n_samples) * dt:g} s. Slow down, or add sources."
        )
    return _Pace(shape, n_samples, span, gap, sources)
