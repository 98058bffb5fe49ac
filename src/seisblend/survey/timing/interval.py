"""Sample intervals that a header cut to whole microseconds: 3999 for 4000, or 333 for 3 kHz."""

import math
import warnings
from contextlib import suppress

import numpy as np

from seisblend.errors import InputError, SeisblendWarning, warn
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.picking import in_order
from seisblend.survey.timing.given import given_times
from seisblend.survey.timing.probe import Probe
from seisblend.survey.timing.recovery import recover_times

_SHOTS_COMPARED = 96


def true_interval(indexed: ShotTraces | Records) -> float | None:
    """The interval of a round sample rate, if the stated one is that cut short and the data do not object."""
    exact = indexed.options.dt or indexed.files.axes or indexed.files.first.exact_times
    meant = None if exact else _round_interval(indexed.dt)
    if meant is None or indexed.options.delivery == "unblended":
        return None
    measured = _of_records(indexed, meant) if isinstance(indexed, Records) else _of_shot_traces(indexed)
    if 2 * abs(measured - indexed.dt) < abs(measured - meant):
        return None
    warn(
        f"The headers of {indexed.files.name} give a sample interval of {indexed.dt * 1e6:g} µs, which is "
        f"taken as {meant * 1e6:.7g} µs in whole microseconds. If it is not, give --dt in seconds."
    )
    return meant


def _round_interval(dt: float) -> float | None:
    stated = round(dt * 1e6)
    if not math.isclose(stated, dt * 1e6) or stated % 25 == 0 or stated < 10:
        return None
    if (stated + 1) % 125 == 0 or (stated + 1) % 100 == 0:
        return (stated + 1) / 1e6
    steps = (2 ** round(math.log2(1 / dt)), 1000, 100, 50, 10)
    for rate in (step * round(1 / dt / step) for step in steps):
        if rate and -1 < stated - 1e6 / rate <= 0.5:
            return None if stated * rate == 10**6 else 1 / rate
    return None


def _of_records(records: Records, meant: float) -> float:
    """By the start times of traces that follow one another; NaN if they do not tell."""
    if records.clock is None:
        return math.nan
    segments = records.running.of(0)
    steps, lengths = np.diff(records.clock.time[segments.traces]), segments.lengths[:-1]
    error = records.clock.resolution or records.dt / 2
    joined = np.abs(steps - lengths * records.dt) < error + lengths * 2e-6 + records.dt
    if not joined.any():
        return math.nan

    def fits(dt: float) -> bool:  # perhaps with the last sample of each trace repeated in the next
        late = [np.cumsum((steps - (lengths - repeated) * dt)[joined]) for repeated in (0, 1)]
        return min(np.ptp(np.append(0, one)) for one in late) < error

    return records.dt if fits(records.dt) and not fits(meant) else math.nan


def _of_shot_traces(indexed: ShotTraces) -> float:
    """The listed seconds between overlapping traces, over the samples between them."""
    with warnings.catch_warnings(action="ignore", category=SeisblendWarning), suppress(InputError):
        cuts, probe = given_times(indexed)[0].cuts(indexed.dt), Probe.of(indexed)
        shots = in_order(cuts)[:_SHOTS_COMPARED]
        if len(shots) > 2 and np.any(cuts[shots] % 1):
            lags = np.diff(recover_times(probe[:1, shots], 1.0).times)
            steps = np.diff(cuts[shots])
            measured = np.abs(lags - steps / indexed.dt) < 1.5 + lags * 1e-6 / indexed.dt
            if (measured & (lags < probe.shape[2])).any():
                return float(steps[measured].sum() / lags[measured].sum())
    return indexed.dt  # with no exact times to keep to, any interval deblends as well
