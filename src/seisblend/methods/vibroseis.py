"""What `deblend` changes in a problem for a sweep and for a lead-in."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, live_samples
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.operators.sweeps import Sweeps

_LONGEST = 4  # trace lengths
_RECEIVERS_TRIED = 3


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
    """The blending of traces that start `n` samples early, and the live samples of its record."""
    if not n:
        return blending, live
    # A record that was put together from the shots' own windows is empty between them, not silent.
    recorded = (record != 0) | (blending.fold() > 0)
    return blending.windowed(n, blending.n_samples), recorded if live is None else recorded & live


def with_sweep(
    sweep: ArrayLike, blending: Blending, record: Array, live: ArrayLike | None
) -> tuple[Blending, Array, Array | None]:
    """The blending, the record and the live samples from which correlated shots are solved."""
    if blending.signatures is not None:
        raise InputError("Both sweep and the blending's signatures are given. Leave one out.")
    sweeps, n_record = Sweeps.of(sweep, blending.times.shape), record.shape[-1] if record.ndim else 0
    if sweeps.tail >= n_record:
        raise InputError(
            f"sweep has {sweeps.tail + 1} samples and the record {n_record}. Give the uncorrelated record, "
            "with time last, and the sweep at its sample interval."
        )
    silent = (np.count_nonzero(sweeps.samples, axis=1) == 0)[sweeps.which] & ~np.isnan(blending.times)
    if silent.any():
        raise InputError(f"The sweep of shot {np.argwhere(silent)[0].tolist()} is all zeros. Give its pilot.")
    if n_record > blending.n_record:  # which by default leaves no room for the last sweep
        blending = blending.lengthened(n_record)
    blending.receiver_shape(record)
    record, mask = live_samples(record, live, "record")
    rows = record.reshape(-1, n_record)
    sweeps.check([sweeps.sharpening(row, blending) for row in rows[:: len(rows) // _RECEIVERS_TRIED + 1]])
    return sweeps.blending(blending), *sweeps.record(record, mask, blending)
