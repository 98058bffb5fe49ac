"""What can be said of firing times without the samples."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.times_table import DAY, name_shots
from seisblend.survey.picking import in_order

# name, as --time-unit takes it: (in words, seconds)
TIME_UNITS = {"ms": ("milliseconds", 1e-3), "us": ("microseconds", 1e-6), "ns": ("nanoseconds", 1e-9)}
_FAR = 20 * 3600  # seconds from any other shot; just under a mistyped day


def check_schedule(
    times: ArrayLike, record_length: float, *, shots: ArrayLike | None = None, origin: str = "the table"
) -> None:
    """Refuse times in which no shots overlap, or in which a lone shot lies days from the rest."""
    seconds = per_shot(times, np.size(times))
    fault = no_overlap(seconds, record_length, origin) or stray_shots(
        seconds, shot_numbers(shots, len(seconds)), origin
    )
    if fault:
        raise InputError(fault)


def no_overlap(times: Array, record_length: float, origin: str) -> str:
    """Why these times describe no blending; empty if they do."""
    gaps = np.diff(np.sort(times[~np.isnan(times)]))
    if not len(gaps) or gaps.min() < record_length * (1 - 1e-9):
        return ""
    message = (
        f"By the times in {origin}, no two shots overlap: the closest are {gaps.min():g} s apart, and a "
        f"trace lasts {record_length:g} s. "
    )
    for option, (name, size) in TIME_UNITS.items():
        if record_length / 50 < np.median(gaps) * size < 2 * record_length:
            return message + f"If the times are in {name}, give --time-unit {option}."
    if np.median(gaps) < 4 * record_length:
        message += (
            "If the shots last longer, as when traces are cut before the next shot, give their length with "
            "--record-length SECONDS. "
        )
    return message + "Data that are not blended need no deblending; otherwise check the times' unit."


def strays(times: Array) -> Array:
    """Shots that lie, alone or in twos, most of a day or more from all the others."""
    order = in_order(times)
    clusters = np.split(order, np.flatnonzero(np.diff(times[order]) > _FAR) + 1)
    most = min(2, (max(map(len, clusters)) - 1) // 2)
    return np.array([shot for cluster in clusters if len(cluster) <= most for shot in cluster], np.int64)


def stray_shots(times: Array, numbers: Array, origin: str) -> str:
    """Words for `strays`; empty if there are none."""
    lone = strays(times)
    if not len(lone):
        return ""
    distances = times[lone[0]] - np.delete(times, lone)
    distance = distances[np.nanargmin(np.abs(distances))]
    return (
        f"In {origin}, the time of {name_shots(numbers[lone])} is {duration(abs(distance))} "
        f"{'after' if distance > 0 else 'before'} the nearest other shot. Correct it, or leave the time "
        "empty to drop the shot."
    )


def duration(seconds: float) -> str:
    if seconds >= _FAR:
        return f"{seconds / DAY:.1f} days"
    return f"{seconds:.3f} s" if seconds >= 0.1 else f"{seconds * 1e3:.1f} ms"


def per_shot(times: ArrayLike, n_shots: int) -> Array:
    seconds = np.ravel(np.asarray(times, np.float64))
    if len(seconds) != n_shots or np.isinf(seconds).any():
        raise InputError(
            f"There are {len(seconds)} times, {np.isinf(seconds).sum()} of them infinite, for {n_shots} "
            "shots. Give each shot a time in seconds, or NaN."
        )
    return seconds


def shot_numbers(shots: ArrayLike | None, n_shots: int) -> Array:
    numbers = np.arange(n_shots) if shots is None else np.ravel(shots)
    if len(numbers) != n_shots:
        raise InputError(f"There are {len(numbers)} shot numbers for {n_shots} shots. Give one each.")
    return numbers
