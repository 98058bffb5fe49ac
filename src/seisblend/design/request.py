"""Checks that every kind of schedule makes of what is asked."""

import math

import numpy as np

from seisblend.arrays import Shape, count
from seisblend.design.limits import samples_within
from seisblend.errors import InputError

_MOST_SHOTS = 10**7
_LONGEST_RECORD = 2**31  # samples, as in Blending


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(count(seed, "seed", least=0))


def shot_shape(shots: int | Shape) -> Shape:
    """(shots,) or (inline, crossline)."""
    shape = tuple(count(size, "shots") for size in (shots if isinstance(shots, tuple | list) else [shots]))
    if len(shape) not in (1, 2) or not 2 <= math.prod(shape) <= _MOST_SHOTS:
        raise InputError(f"shots is {shots!r}. Give 2 to {_MOST_SHOTS}, as a number or (inline, crossline).")
    return shape


def line_length(shots: int | Shape, what: str) -> int:
    """The number of shots of a pattern that has no grid."""
    shape = shot_shape(shots)
    if len(shape) > 1:
        raise InputError(f"{what} shoot along lines, and shots is the grid {shape}. Give one number.")
    return shape[0]


def check_total_time(n_record: int, total_time: float | None, dt: float, cure: str) -> None:
    """Refuse a schedule of `n_record` samples that takes too long."""
    if total_time is not None and n_record > samples_within(total_time, dt, "total_time"):
        raise InputError(
            f"These shots take {n_record * dt:g} s, more than the total time of {total_time:g} s. "
            f"{cure}, or allow more time."
        )
    if n_record > _LONGEST_RECORD:
        raise InputError(
            f"These shots take {n_record * dt:g} s, more than the {_LONGEST_RECORD * dt:g} s that one record "
            f"can hold. {cure}, or design the survey in parts."
        )
