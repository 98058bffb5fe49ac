"""The timing step: one clock, with a time for each shot that the data bear out."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS
from seisblend.formats.files import ABSENT
from seisblend.formats.times_table import name_shots
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.index.receivers import find_receivers
from seisblend.survey.picking import in_order
from seisblend.survey.shots import Shots
from seisblend.survey.timing.check import check_times
from seisblend.survey.timing.given import Timing, given_times
from seisblend.survey.timing.match import LEAST_OVERLAP
from seisblend.survey.timing.probe import Probe
from seisblend.survey.timing.record_clock import on_table_clock
from seisblend.survey.timing.recovery import recover_times
from seisblend.survey.timing.schedule import no_overlap, stray_shots
from seisblend.survey.timing.truncated import are_cut, check_cut_times

_COPIES = 1e-4  # the mismatch of overlaps that rounding explains
_FEW = 96  # shots


class Timed(NamedTuple):
    """The shots with their times, and the index as the times have corrected it."""

    indexed: ShotTraces | Records
    shots: Shots
    timing: Timing


def settle_times(indexed: ShotTraces | Records) -> Timed:
    """Put continuous records on the table's clock, or test the times of combed traces on their overlaps."""
    if isinstance(indexed, Records):
        _check_alone(indexed, indexed.shots, indexed.table.origin)
        return Timed(*on_table_clock(indexed))
    timed, options = Timed(indexed, *given_times(indexed)), indexed.options
    if options.delivery != "unblended" and are_cut(indexed, timed.shots, timed.timing.origin):
        timed = _of_cut_traces(replace(indexed, cut=True), timed.shots, timed.timing)
    elif options.delivery != "unblended" and (options.check_times or not timed.shots.fired.any()):
        timed = _in_best_layout(indexed, timed.shots, timed.timing)
    if timed.timing.origin != "none" and not timed.timing.recovered:
        _check_alone(indexed, timed.shots, timed.timing.origin)
    return timed


def _check_alone(indexed: Indexed, shots: Shots, origin: str) -> None:
    """The tests that need no samples: a shot that lies days off, and shots that never overlap."""
    apart = no_overlap(shots.time, indexed.n_solved * indexed.dt, origin)
    blended = indexed.options.delivery != "unblended"
    if fault := (apart if blended else "") or stray_shots(shots.time, shots.names, origin):
        raise InputError(fault)
    if apart:
        warn(apart)


def _of_cut_traces(indexed: ShotTraces, shots: Shots, timing: Timing) -> Timed:
    if indexed.options.check_times:
        timing = timing._replace(check=check_cut_times(indexed, shots, timing.origin))
    return Timed(indexed, shots, timing)


def _in_best_layout(indexed: ShotTraces, shots: Shots, timing: Timing) -> Timed:
    """Times that agree with the data, and the layout in which the traces are the better copies."""
    dt, trusted = indexed.dt, bool(shots.row.max() >= 0 or indexed.options.time_bytes)
    in_doubt, errors = indexed.assignment.could_be_fixed, []
    outcomes: dict[float, Timed] = {}
    for fixed in (False, True) if in_doubt else (False,):
        if fixed:
            indexed = replace(indexed, assignment=find_receivers(indexed.headers, indexed.of_trace, "fixed"))
        probe = Probe.of(indexed)
        try:
            timed = Timed(indexed, *_verified_on_most(shots, timing, probe, dt, trusted))
        except InputError as error:
            errors.append(error)
            continue
        # A streamer is the likelier, so its traces may be ten times as far from copies.
        mismatch = probe.mismatch(timed.shots.cuts(dt), dt) * (10 if fixed else 1) if in_doubt else 0
        if mismatch < _COPIES:
            return timed
        if not fixed or mismatch < np.inf:
            outcomes.setdefault(mismatch, timed)
    if not outcomes:
        raise errors[0]
    return outcomes[min(outcomes)]


def _verified_on_most(
    shots: Shots, timing: Timing, probe: Probe, dt: float, trusted: bool
) -> tuple[Shots, Timing]:
    """As `_verified`, but receivers may be cut on samples of their own, and one may be no seismic channel."""
    if probe.out_of_phase(shots.cuts(dt), dt):
        with suppress(InputError):
            return _verified_one_by_one(shots, timing, probe, dt)
    try:
        return _verified(shots, timing, probe, dt, trusted)
    except InputError:
        for others in probe.each_left_out():
            with suppress(InputError):
                timed, said = _verified(shots, timing, others, dt, trusted)
                if others.mismatch(timed.cuts(dt), dt) < _COPIES:
                    odd = np.setdiff1d(probe.traces, [ABSENT, *others.traces.ravel()])[0]
                    warn(
                        f"The receiver of {probe.files.place(int(odd))} was not cut from one record, as the "
                        f"others were. If it is an auxiliary channel, mark it so in {FIELDS['kind']}."
                    )
                    return timed, said
        raise


def _verified_one_by_one(shots: Shots, timing: Timing, probe: Probe, dt: float) -> tuple[Shots, Timing]:
    """Nodes that sample out of phase share firing times, but not the lags between their traces."""
    found = []
    for alone, delays in zip(probe.each_alone(), probe.delays(), strict=True):
        excess = delays - shots.lead * dt - shots.late
        own = replace(shots, late=shots.late + np.nan_to_num(excess - np.nanmedian(excess)))
        found.append(_verified(own, timing, alone, dt, trusted=True))
    return found[0]


def _verified(shots: Shots, timing: Timing, probe: Probe, dt: float, trusted: bool) -> tuple[Shots, Timing]:
    """Shots whose times agree with the overlaps of their traces: as given, or else recovered.

    Only times that the user did not name (`trusted` is False), or whole seconds, are ever replaced.
    """
    if not shots.fired.any():
        return _recovered(shots, timing, probe, dt, approximate=False)
    cuts = shots.cuts(dt)
    if len(order := in_order(cuts)) > _FEW and not np.any(shots.time[order] % 1):
        few = order[:_FEW]  # whole seconds are mostly too coarse, and these show it sooner than all
        if check_times(probe[:, few], cuts[few], dt).verdict == "coarse":
            return _recovered(shots, timing, probe, dt, approximate=True)
    check = check_times(probe, cuts, dt, shots=shots.names, origin=timing.origin)
    if check.verdict == "coarse":
        return _recovered(shots, timing, probe, dt, approximate=True)
    if not check.ok and not trusted:
        try:
            return _recovered(shots, timing, probe, dt, approximate=False)
        except InputError:
            check.require()
    check.require()
    shots = shots if check.starts is None else _as_cut(shots, check.starts, dt, probe.shape[2])
    return shots, timing._replace(check=check.message)


def _recovered(
    shots: Shots, timing: Timing, probe: Probe, dt: float, approximate: bool
) -> tuple[Shots, Timing]:
    found = recover_times(probe, dt, approximate=shots.cuts(dt) if approximate else None, shots=shots.names)
    lost = np.isnan(found.times) & (shots.fired | (not approximate))
    if lost.any():
        warn(
            f"No firing time could be recovered for {name_shots(shots.names[lost])}, for want of live "
            "traces. Their energy stays in the shots around them, unless --times gives exact times."
        )
    if found.n_groups > 1 and not found.warned:
        warn(
            f"The recovered times form {found.n_groups} groups with no measurable overlap between them. Any "
            "energy that runs from one group into the next stays there, unless --times gives exact times."
        )
    origin = f"recovered from the overlaps{f', near those of {timing.origin}' if approximate else ''}"
    shots = replace(
        shots, time=found.times - shots.lead * dt - shots.late, epoch=shots.epoch if approximate else 0
    )
    return shots, Timing(origin, found.message, recovered=True, dated=timing.dated and approximate)


def _as_cut(shots: Shots, starts: Array, dt: float, n_samples: int) -> Shots:
    """Shots whose traces were measured to begin at `starts`, a fraction of a sample off the listed times."""
    listed = shots.cuts(dt)
    order = in_order(starts)
    lags = np.diff(starts[order]) / dt
    overlap = lags < n_samples - LEAST_OVERLAP
    if np.median(np.abs(lags - np.round(lags))[overlap]) > 1e-3:
        return replace(shots, time=shots.time + np.nan_to_num(starts - listed))  # the table was rounded

    def fit(cuts: Array) -> float:
        return float(np.mean(np.abs(np.diff(cuts[order]) / dt - lags)[overlap] < 0.01))

    # The traces were cut on whole samples. Overlaps fix only the lags; the recorder's rule fixes the rest.
    rules = [
        origin + to_sample(np.round((listed - origin) / dt, 4)) * dt
        for origin in (0.0, listed[order[0]])
        for to_sample in (np.round, np.floor, np.ceil)
    ]
    best = max(rules, key=fit)
    return replace(shots, slip=np.nan_to_num((best if fit(best) > 0.8 else starts) - listed))
