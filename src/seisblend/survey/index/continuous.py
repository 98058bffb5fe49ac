"""Index a survey of continuous records, whose shots are known from the table alone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import DATE_BYTES
from seisblend.formats.files import Files
from seisblend.formats.header_times import HeaderTimes
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.columns import Column
from seisblend.survey.index.headers import Headers
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.index.receivers import Assignment, find_receivers
from seisblend.survey.keys import factorize, turns
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import first_firings, from_table

_JOINTS_COMPARED = 16


class ContinuousInputError(InputError):
    """The files hold continuous records, which need more options."""


class Segments(NamedTuple):
    """The traces of a record, in order of time."""

    traces: Array
    begins: Array  # seconds, on the headers' clock until the times are settled
    lengths: Array  # samples
    dead: Array  # by their headers

    def take(self, chosen: Array | slice) -> "Segments":
        return Segments(*(column[chosen] for column in self))


@dataclass(frozen=True, kw_only=True, eq=False)
class Records(Indexed):
    """Its `shots` are the table's."""

    table: TimesTable
    clock: HeaderTimes | None  # when each trace begins, if the headers say
    starts: Array  # each receiver's first segment; at the end, the number of segments
    segments: Segments


def index_records(headers: Headers, table: TimesTable | None, options: ReadOptions) -> Records:
    """Find the receivers, and put the traces of each in order of time."""
    files, dt = headers.files, headers.files.common_dt()
    table, n_samples = _needed(files, table, options)
    clock = None if files.axes else headers.start_times(options.time_bytes)
    assignment = _assigned(headers, clock, options.layout)
    starts, segments = _segments(headers, assignment, clock, dt)
    return Records(
        headers=headers,
        options=options,
        table=table,
        assignment=assignment,
        shots=from_table(table, np.unique(first_firings(table))),
        dt=dt,
        n_samples=n_samples,
        n_solved=n_samples,
        clock=clock,
        starts=starts,
        segments=segments,
    )


def _needed(files: Files, table: TimesTable | None, options: ReadOptions) -> tuple[TimesTable, int]:
    """The table and the samples in a shot, neither of which a continuous record can tell."""
    n_samples = options.output_samples(files.first.dt)
    if table is None or n_samples is None:
        needed = ["the firing times with --times"] * (table is None)
        needed += ["the length of a shot with --record-length SECONDS"] * (n_samples is None)
        raise ContinuousInputError(
            f"{files.name} holds continuous records. Give {' and '.join(needed)}; or, if its traces belong "
            "to shots, --delivery combed."
        )
    if table.resolution and options.check_times:
        raise InputError(
            f"The times in {table.origin} are whole seconds, which is too coarse to deblend, and continuous "
            "records have no overlapping traces to recover them from. Give finer ones or, if the shots were "
            "fired on the second, --no-check-times."
        )
    return table, n_samples


def _assigned(headers: Headers, clock: HeaderTimes | None, layout: str | None) -> Assignment:
    """Nodes with a trace each look like one channel on the move, but their traces overlap in time."""
    slices = Column.of(_time_slices(headers, clock))
    assignment = find_receivers(headers, slices, layout)
    if layout is not None or assignment.receivers.layout != "streamer":
        return assignment
    if clock is not None:
        traces, same = assignment.traces, np.diff(assignment.receiver) == 0
        ends = clock.time[traces] + headers.files.lengths(traces) * headers.files.first.dt
        if same.any() and not (clock.time[traces[1:]] < ends[:-1] - 1)[same].any():
            return assignment
    return find_receivers(headers, slices, "fixed")


def _time_slices(headers: Headers, clock: HeaderTimes | None) -> Array:
    """Number the traces so that a receiver's rise with time."""
    if clock is None:  # nothing but the record numbers and the order of the file says which follows which
        keys = [headers.columns[name] for name in ("shot", "receiver_x", "receiver_y", "kind", "channel")]
        return factorize(keys[0][:], turns(*(column[:] for column in (*keys, *headers.receiver_keys()))))[0]
    undated = np.isnan(clock.time) & headers.live[:]
    if undated.any():
        raise InputError(
            f"{headers.files.place(int(undated.argmax()))} has no valid start time in {DATE_BYTES}, and "
            "others have. Correct it, or mark the trace as dead."
        )
    return factorize(np.nan_to_num(clock.time, nan=np.inf))[0]


def _segments(
    headers: Headers, assignment: Assignment, clock: HeaderTimes | None, dt: float
) -> tuple[Array, Segments]:
    """Each receiver's first segment, and all segments on the headers' clock."""
    dated = slice(None) if clock is None else ~np.isnan(clock.time[assignment.traces])
    traces, receiver = assignment.traces[dated].astype(np.int64), assignment.receiver[dated]
    starts, lengths = np.searchsorted(receiver, np.arange(receiver[-1] + 2)), headers.files.lengths(traces)
    opening = np.diff(receiver, prepend=-1) > 0
    if clock is None:
        steps = lengths - _repeated(headers, traces, lengths, opening, dt)
        before = np.cumsum(steps) - steps
        begins = (before - before[starts[receiver]]) * dt
        if len(traces) > len(starts) - 1:
            warn(
                "The continuous traces have no start times, so each receiver's are taken to follow one "
                "another with no gap, by record number and then in the order of the file."
            )
    else:
        begins = clock.time[traces]
        tick = clock.resolution or 1e-3 * _whole(begins - begins[0], 1e-3)  # to which headers cut a time
        if tick and not headers.files.first.exact_times:
            durations = (lengths - _repeated(headers, traces, lengths, opening, dt)) * dt
            begins = begins if _whole(durations, tick) else _joined_up(begins, durations, opening, tick)
    return starts, Segments(traces, begins, lengths, headers.dead[traces])


def _whole(seconds: Array, tick: float) -> bool:
    return bool((np.abs(seconds - tick * np.round(seconds / tick)) < min(1e-6, tick / 20)).all())


def _repeated(headers: Headers, traces: Array, lengths: Array, opening: Array, dt: float) -> int:
    """The samples at the end of a trace with which the next one begins: one, those past a second, or none."""
    later = np.flatnonzero(~opening & (lengths == np.roll(lengths, 1)) & (lengths == np.median(lengths)))
    if not len(later) or lengths[later[0]] < 2:
        return 0
    later, n, read = (
        later[:: len(later) // _JOINTS_COMPARED + 1],
        int(lengths[later[0]]),
        headers.files.read_part,
    )
    over = round(n - math.floor(n * dt + 1e-6) / dt)
    for count in dict.fromkeys(count for count in (1, over) if 0 < count < n / 2):
        ends = np.array([read(int(trace), n - count - 1, n) for trace in traces[later - 1]])
        same = (ends[:, 1:] == [read(int(trace), 0, count) for trace in traces[later]]).all(axis=1)
        # Silent joints match whatever the count, and a few may lie at gaps.
        telling = (ends[:, 1:] != ends[:, :-1]).any(axis=1)
        if same[telling].mean() > 0.7 if telling.any() else same.all() and count == over == 1:
            return count
    return 0


def _joined_up(stated: Array, durations: Array, opening: Array, tick: float) -> Array:
    """Start times with the part of a `tick` that headers drop, where a trace goes on from the last."""
    begins, due = stated.tolist(), 0.0
    for k, (duration, first) in enumerate(zip(durations.tolist(), opening.tolist(), strict=True)):
        if not first and abs(begins[k] - due) < tick * (1 - 1e-6):
            begins[k] = due
        elif not first and tick == 1:
            warn(
                "The headers give start times in whole seconds only, so a trace after a gap is taken to "
                "start on its second. If it does not, name the bytes of the fraction with --time-bytes."
            )
        due = begins[k] + duration
    return np.array(begins)
