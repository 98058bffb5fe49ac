"""Whether a schedule is irregular enough for its shots to be separated."""

import math

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.operators.blending import Blending

_LEAST_SAMPLES = 2.5  # of dither, below which the interference of neighbouring shots lines up


def effective_dither(blending: Blending) -> float:
    """How much the interference moves from one shot to its neighbour, in seconds.

    Interference is incoherent when the lag from a shot to one that overlaps it changes as both move on to
    their neighbours. This is the median size of that change along the best shot axis, scaled so that a
    uniform dither of ±d gives about d. It is infinite when no such pairs overlap.
    """
    times, length = blending.times, blending.n_samples * blending.dt
    flat = times.ravel()
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    overlap = np.diff(flat[order]) < length - blending.dt / 2
    earlier, later = order[:-1][overlap], order[1:][overlap]
    medians = []
    for axis in range(blending.source_axis, times.ndim):
        ahead, behind = _intervals(times, axis)
        # The two sources may sail the same way or opposite ways.
        changes = np.abs([ahead[earlier] - ahead[later], ahead[earlier] - behind[later]])
        known = [change[~np.isnan(change)] for change in changes]
        if len(known[0]):
            medians.append(min(float(np.median(change)) for change in known if len(change)))
    return max(medians, default=math.inf)


def _intervals(times: Array, axis: int) -> tuple[Array, Array]:
    """The time from each shot to the next along `axis`, and to the one before."""
    ahead = np.diff(times, axis=axis, append=np.nan)
    return ahead.ravel(), -np.roll(ahead, 1, axis).ravel()


def is_regular(blending: Blending) -> bool:
    """Whether the interference is as coherent as the shots."""
    if blending.signatures is not None or np.ptp(np.sign(blending.firings.amplitude)) > 0:
        return False  # the shots are encoded in another way
    return effective_dither(blending) < _LEAST_SAMPLES * blending.dt


def warn_if_regular(blending: Blending) -> None:
    """Warn when the firing times cannot separate the shots."""
    if is_regular(blending):
        warn(
            "The firing times are too regular to separate the shots: overlapping shots keep the same lag "
            "from one trace to the next, so their energy looks like signal. Check that the times hold their "
            "dither; separation needs about ±100 ms or more."
        )
