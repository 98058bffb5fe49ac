"""Schedules in which a few sources fire together, and the next ones wait until those have died away."""

import math
from typing import Literal

import numpy as np

from seisblend.arrays import Array, Shape, count
from seisblend.design.limits import Limits, chain, samples_beyond, samples_within
from seisblend.design.request import check_total_time, generator, line_length, shot_shape
from seisblend.design.schedule import Schedule, trace_samples
from seisblend.errors import InputError

Incoherence = Literal["temporal", "spatial", "mixed"]
CROSSLINE_PATTERNS: tuple[Incoherence, ...] = ("mixed", "temporal", "spatial")


def groups(
    shots: int,
    record_length: float,
    *,
    sources: int,
    delay: float,
    recharge: float = 0.0,
    total_time: float | None = None,
    dt: float = 0.004,
    seed: int = 0,
) -> Schedule:
    """Groups of neighbouring shots along a line, each shot after a random delay. Groups do not overlap.

    Args:
        shots: How many.
        record_length: Seconds of each shot's trace.
        sources: The shots in a group.
        delay: The most seconds that a shot fires after its group's start.
        recharge: The least seconds between two shots of one source. Groups wait for it.
        total_time: The most seconds from the first firing to the end of the record.
        dt: Sample interval in seconds. Shots fire on whole samples.
        seed: Picks the random times.

    Returns:
        The firing times with their limits. Shots fire on whole samples.

    Raises:
        InputError: A value is out of its range, or the recharge and the total time cannot both be kept.
    """
    shots, n_samples = line_length(shots, "Groups"), trace_samples(record_length, dt)
    group, source = np.divmod(np.arange(shots), count(sources, "sources"))
    reach, gap = samples_within(delay, dt, "delay"), samples_beyond(recharge, dt, "recharge")
    nominal = group * float(max(n_samples, gap) + reach)
    check_total_time(int(nominal.max()) + reach + n_samples, total_time, dt, _cure(gap > n_samples))
    limits = Limits(nominal, nominal + reach, *chain(source, nominal), gap)
    pattern = f"groups of {sources}, delays to {reach * dt:g} s"
    return Schedule(pattern, (shots,), n_samples, dt, limits.draw(nominal, generator(seed)), nominal, limits)


def crossline(
    shots: Shape,
    record_length: float,
    *,
    sources: int,
    pattern: Incoherence = "mixed",
    delay: float = 0.4,
    recharge: float = 0.0,
    total_time: float | None = None,
    dt: float = 0.004,
    seed: int = 0,
) -> Schedule:
    """A row of sources towed abreast, which shoots each crossline in a few experiments.

    Args:
        shots: (inline, crossline); each crossline position has a source of its own.
        record_length: Seconds of each shot's trace.
        sources: The shots in an experiment.
        pattern: "temporal" fires neighbours after random delays, "spatial" fires sources picked at random
            with no delay, and "mixed" fires sources picked at random after random delays.
        delay: The most seconds that a shot fires after its experiment's start; "spatial" has none.
        recharge: The least seconds between two shots of one source.
        total_time: The most seconds from the first firing to the end of the record.
        dt: Sample interval in seconds.
        seed: Picks the random times.

    Returns:
        The firing times with their limits. Shots fire on whole samples.

    Raises:
        InputError: A value is out of its range, or the recharge and the total time cannot both be kept.

    References:
        C. Reinicke, *Seismic deblending of simultaneous crossline sources*, MSc thesis draft, TU Delft, 2015.
    """
    shape, n_samples = shot_shape(shots), trace_samples(record_length, dt)
    if len(shape) != 2:
        raise InputError(
            f"Crossline experiments need a grid, and there are {shape[0]} shots in a line. "
            "Give (inline, crossline) shots, such as 51x21."
        )
    if pattern not in CROSSLINE_PATTERNS:
        raise InputError(f"pattern is {pattern!r}. Choose one of: {', '.join(CROSSLINE_PATTERNS)}.")
    if count(sources, "sources") > shape[1]:
        raise InputError(
            f"An experiment of {sources} sources needs more than the {shape[1]} abreast. Give fewer."
        )
    reach = samples_within(delay, dt, "delay") * (pattern != "spatial")
    gap, rng = samples_beyond(recharge, dt, "recharge"), generator(seed)
    experiment = np.tile(np.arange(shape[1]) // sources, (shape[0], 1))
    if pattern != "temporal":
        experiment = rng.permuted(experiment, axis=1)
    nominal = _starts(experiment, n_samples, reach, gap, picked=pattern != "temporal")
    check_total_time(int(nominal.max()) + reach + n_samples, total_time, dt, _cure(gap > n_samples))
    links = chain(np.arange(math.prod(shape)) % shape[1], nominal)
    limits = Limits(nominal, nominal + reach, *links, gap, pool=1 if pattern == "temporal" else shape[1])
    words = f"{pattern}, {sources} sources an experiment, delays to {reach * dt:g} s"
    return Schedule(words, shape, n_samples, dt, limits.draw(nominal, rng), nominal, limits)


def _starts(experiment: Array, n_samples: int, reach: int, gap: int, *, picked: bool) -> Array:
    """When each shot's experiment starts. The next crossline waits until every source can have recharged."""
    period, last = n_samples + reach, int(experiment.max())
    # A source that is picked at random may fire last on one crossline and first on the next.
    crossline_period = max((last + 1) * period, picked * last * period + reach + gap)
    return (np.arange(len(experiment))[:, None] * float(crossline_period) + experiment * period).ravel()


def _cure(waits_for_recharge: bool) -> str:
    return f"Fire more sources at once, shorten the delay{' or the recharge time' * waits_for_recharge}"
