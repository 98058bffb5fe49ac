"""What `deblend` changes in a problem for a sweep and for a lead-in."""

import math
from numbers import Real

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.operators.swept import SweptBlending

_LONGEST = 4  # trace lengths


def checked_lead_in(seconds: float) -> float:
    """`seconds`, if that is a lead-in."""
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 0 <= float(seconds) < math.inf:
        raise InputError(
            f"lead_in is {seconds!r}. Give the seconds to model before each shot as a positive number, such "
            "as 1, or 0 for none."
        )
    return float(seconds)


def lead_in_samples(seconds: float, n_samples: int, dt: float) -> int:
    """A lead-in in samples, for traces of `n_samples`."""
    if checked_lead_in(seconds) > _LONGEST * n_samples * dt:
        raise InputError(
            f"lead_in is {seconds:g}, and a trace lasts {n_samples * dt:g} s. Give seconds, up to "
            f"{_LONGEST * n_samples * dt:g}."
        )
    return round(seconds / dt)


def with_lead_in(
    blending: Blending, n: int, record: Array, live: Array | None
) -> tuple[Blending, Array | None]:
    """The blending to invert for traces that start `n` samples early, and the live samples of its record."""
    if n:
        # A record that was put together from the shots' own windows is empty between them, not silent.
        recorded = (record != 0) | (blending.fold() > 0)
        blending, live = (
            blending.windowed(n, blending.n_samples),
            recorded if live is None else recorded & live,
        )
    return blending.whitened(record) if isinstance(blending, SweptBlending) else blending, live
