"""A schedule with a requested incoherency."""

import dataclasses

import numpy as np

from seisblend.arrays import positive
from seisblend.design.measures import Form, incoherency
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError

_HALVINGS, _NEAR_ENOUGH = 24, 1e-3


def with_incoherency(
    schedule: Schedule, target: float, *, form: Form = "amplitude", tolerance: float = 0.02
) -> Schedule:
    """Shrink the random part of `schedule` until its incoherency is `target`. The limits still hold.

    The result lies between the schedule without dither or delays and the one given.

    Args:
        schedule: With its full dither or delays.
        target: Above 0 and at most 1.
        form: As in `incoherency`.
        tolerance: The most by which the result may miss `target`.

    Returns:
        A schedule with the same limits.

    Raises:
        InputError: The target is out of reach.
    """
    target, tolerance = positive(target, "incoherency"), positive(tolerance, "tolerance")
    if target > 1:
        raise InputError(f"incoherency is {target:g}. Give a value above 0 and at most 1.")
    found = {share: incoherency(shrunk(schedule, share), form) for share in (0.0, 1.0)}
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS if found[low] < target < found[high] else 0):
        share = (low + high) / 2
        found[share] = incoherency(shrunk(schedule, share), form)
        low, high = (share, high) if found[share] < target else (low, share)
        if abs(found[share] - target) < min(tolerance, _NEAR_ENOUGH):
            break
    nearest = min(found, key=lambda share: abs(found[share] - target))
    if abs(found[nearest] - target) > tolerance:
        raise InputError(f"An incoherency of {target:g} is out of reach: {_obstacle(found, nearest, target)}")
    return schedule._moved(shrunk(schedule, nearest).onsets, f"incoherency {found[nearest]:.2f}")


def shrunk(schedule: Schedule, share: float) -> Schedule:
    """`schedule` with `share` of its random part."""
    # Both ends obey the limits, so every point between does, and rounding all one way keeps whole gaps.
    offsets = np.floor(share * (schedule.onsets - schedule.nominal) + 0.5)
    return dataclasses.replace(schedule, onsets=schedule.nominal + offsets)


def _obstacle(found: dict[float, float], nearest: float, target: float) -> str:
    if target > max(found.values()):
        return (
            f"the largest dither or delay gives {found[1.0]:.3f}. Allow more of it, shorten the recharge "
            "time, or lower the ratio."
        )
    if target < min(found.values()):
        return f"with no dither or delay at all it is {found[0.0]:.3f}. Ask for more, or overlap more shots."
    return f"whole samples come no nearer than {found[nearest]:.3f}. Use more shots or a smaller dt."
