"""How fast a node's clock drifts, from the times of its direct waves.

Each arrival is picked by correlation with the stack of all, and a hyperbola with a drift is fitted to the
picks. The node's position and depth, the water's speed and a constant shift are left free.
"""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.index.continuous import Records
from seisblend.survey.picking import in_order
from seisblend.survey.timing.clock_verdict import receiver_record
from seisblend.survey.timing.coherence import padded, running_mean
from seisblend.survey.timing.moveout import WATER, fit_moveout

_FARTHEST = 1500.0  # metres of offset; beyond, the direct wave runs into its multiples
_STRETCHES, _MOST_IN_EACH, _FEWEST = 8, 40, 32  # of time, the shots picked in each, and in all
_DEEPEST = 4.0  # seconds down through the water
_SEARCHED = 0.4  # seconds either side of the expected arrival
_UPSAMPLING = 8
_AT_ONCE = 2**16  # samples whose shots share a read: many small reads took most of the time


class Drift(NamedTuple):
    rate: float  # seconds that the clock gains in a second: the shots come later and later in its record
    error: float  # its standard error


def measure_drift(records: Records, receiver: int) -> Drift | None:
    """None without positions, or without a direct wave through water. `records` are on the table's clock."""
    record, start, position = receiver_record(records, receiver)
    dt, own = records.dt, records.running.of(receiver)
    times, offsets = records.shots.time - start, records.shots.points - position
    shots = _near_shots(np.where((times > 0) & (times < len(record) * dt), times, np.nan), np.abs(offsets))
    if len(shots) < _FEWEST or records.pilots is not None:
        return None
    times, offsets = times[shots], offsets[shots]
    firsts, n = np.round((times - _SEARCHED) / dt).astype(int), round((_DEEPEST + 3 * _SEARCHED) / dt)
    traces = np.empty((len(firsts), n))
    for rows in np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(firsts // _AT_ONCE)) + 1):
        span = padded(record, int(firsts[rows[0]]), int(firsts[rows[-1]]) + n)
        traces[rows] = span[(firsts[rows] - firsts[rows[0]])[:, None] + np.arange(n)]
    # After a gap the samples may be out of step, and `record` has them at the nearest step.
    begins = own.begins[np.searchsorted(own.begins - start, times, "right") - 1] - start
    zero = firsts * dt + begins - np.round(begins / dt) * dt - times
    live = np.ptp(traces, axis=1) > 0
    if live.sum() < _FEWEST:
        return None
    return _drift(traces[live], zero[live], dt, times[live], offsets[live])


def _drift(traces: Array, zero: Array, dt: float, times: Array, offsets: Array) -> Drift | None:
    """From traces whose first samples lie `zero` seconds after the rising firing `times`."""
    traces = np.diff(traces, axis=1, prepend=traces[:, :1])  # takes off bias and swell, and sharpens
    period = dt * max(4, 2 * np.pi * traces.std() / np.diff(traces).std())
    picks = zero + dt * _loudest_near_hyperbola(traces, dt, period, np.abs(offsets))
    fit = fit_moveout(offsets, times, picks, period, drifting=True)
    for _ in range(2):
        picks = fit.arrivals + dt * _lags_behind_stack(traces, (fit.arrivals - zero) / dt, period / dt)
        fit = fit_moveout(offsets, times, picks, period / 10, drifting=True)
    if not (fit.in_water and fit.scatter < period / 8):
        return None
    # Tides move whole sail lines, so the error comes from leaving out a stretch of time, not single picks.
    rates = []
    for stretch in np.array_split(np.arange(len(times)), _STRETCHES):
        others, when, seen = (np.delete(values, stretch) for values in (offsets, times, picks))
        rates.append(fit_moveout(others, when, seen, period / 10, drifting=True).drift / np.ptp(when))
    error = max(np.std(rates) * np.sqrt(_STRETCHES - 1), fit.drift_error / np.ptp(times))
    return Drift(float(fit.drift / np.ptp(times)), float(error))


def _near_shots(times: Array, distances: Array) -> Array:
    """The nearest in each stretch of time, in order of time."""
    shots = in_order(np.where(distances < _FARTHEST, times, np.nan))
    stretches = np.array_split(shots, _STRETCHES)
    return np.concatenate([some[np.sort(np.argsort(distances[some])[:_MOST_IN_EACH])] for some in stretches])


def _loudest_near_hyperbola(traces: Array, dt: float, period: float, distances: Array) -> Array:
    """In each trace, the loudest sample near the direct wave of the depth that fits all traces best."""
    power = running_mean(np.square(traces).ravel(), period / dt).reshape(traces.shape)
    rows, width = np.arange(len(traces))[:, None], 2 * round(_SEARCHED / dt)
    depths = np.arange(0, _DEEPEST, _SEARCHED / 4)
    opening = np.round(np.hypot(distances[:, None] / WATER, depths) / dt).astype(int)
    broad = running_mean((power / power.max(axis=1, keepdims=True)).ravel(), width / 2).reshape(power.shape)
    first = opening[:, np.median(broad[rows, opening + width // 2], axis=0).argmax()]
    return first + power[rows, first[:, None] + np.arange(width)].argmax(axis=1)


def _lags_behind_stack(traces: Array, expected: Array, period: float) -> Array:
    """By how much each arrival comes after `expected`, up to half a period. All are in samples."""
    half = round(3 * period)
    around = np.arange(-half, half)
    places = (np.round(expected).astype(int)[:, None] + around).clip(0, traces.shape[1] - 1)
    windows = np.take_along_axis(traces, places, axis=1) * np.cos(np.pi / 2 * around / half) ** 2
    fraction = expected - np.round(expected)
    spectra = np.fft.rfft(windows) * np.exp(2j * np.pi * np.fft.rfftfreq(2 * half) * fraction[:, None])
    spectra /= np.maximum(np.linalg.norm(spectra, axis=1, keepdims=True), 1e-300)
    # A horizontal component changes sign across the node.
    typical = spectra[np.abs((spectra @ spectra.conj().T).real).sum(axis=0).argmax()]
    stack = np.sign((spectra @ typical.conj()).real) @ spectra
    likeness = np.abs(np.fft.irfft(spectra * stack.conj(), 2 * half * _UPSAMPLING))
    lags = np.arange(-(most := round(period / 2 * _UPSAMPLING)), most + 1)
    best = lags[likeness[:, lags].argmax(axis=1)]
    before, at, after = np.take_along_axis(likeness, best[:, None] + [-1, 0, 1], axis=1).T
    step = 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)
    return (best + step.clip(-0.5, 0.5)) / _UPSAMPLING
