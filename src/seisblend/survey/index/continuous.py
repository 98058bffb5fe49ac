"""Index a survey of continuous records, whose shots are known from the table alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import DATE_BYTES
from seisblend.formats.files import Files
from seisblend.formats.header_times import HeaderTimes
from seisblend.formats.times_table import TimesTable
from seisblend.survey.clocks import ClockError
from seisblend.survey.index.columns import Column, blocks, derived
from seisblend.survey.index.headers import Headers
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.index.receivers import Assignment, find_receivers
from seisblend.survey.index.sorting import Sorting
from seisblend.survey.keys import factorize, turns
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import first_firings, from_table

_JOINTS_COMPARED, _JOINTS_LISTED = 16, 4096


class ContinuousInputError(InputError):
    """The files hold continuous records, which need more options."""


class Segments(NamedTuple):
    """The traces of a record, in order of time."""

    traces: Array
    begins: Array  # seconds
    lengths: Array  # samples
    dead: Array  # by their headers


class Running(NamedTuple):
    """All receivers' records, on the headers' clock until the times settle a `shift`."""

    starts: Array  # each receiver's first segment; at the end, the number of segments
    segments: Segments
    extents: Array  # (receivers, 2): when each begins and ends
    shift: float = 0.0
    errors: Mapping[int, ClockError] = {}  # of the receivers whose clocks are mended

    def of(self, receiver: int) -> Segments:
        traces, begins, lengths, dead = (
            v[slice(*self.starts[receiver : receiver + 2])] for v in self.segments
        )
        return Segments(traces.astype(np.int64), begins + self.shift, lengths.astype(np.int64), dead)

    def error_of(self, receiver: int) -> ClockError | None:
        error = self.errors.get(receiver)
        return error and error._replace(times=error.times + self.shift)

    @property
    def span(self) -> tuple[float, float]:
        """When the first begins and the last ends."""
        return self.extents.min() + self.shift, self.extents.max() + self.shift


@dataclass(frozen=True, kw_only=True, eq=False)
class Records(Indexed):
    """Its `shots` are the table's."""

    table: TimesTable
    clock: HeaderTimes | None  # when each trace begins, if the headers say
    running: Running


def index_records(headers: Headers, table: TimesTable | None, options: ReadOptions) -> Records:
    """Find the receivers, and put the traces of each in order of time."""
    files, dt = headers.files, headers.files.common_dt()
    table, n_samples = _needed(files, table, options)
    clock = None if files.axes else headers.start_times(options.time_bytes)
    assignment = _assigned(headers, clock, options.layout)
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
        running=_running(headers, assignment.sorting, clock, dt),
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
    slices = _time_slices(headers, clock)
    assignment = find_receivers(headers, slices, layout)
    if layout is not None or assignment.receivers.layout != "streamer":
        return assignment
    files, (starts, traces, *_) = headers.files, assignment.sorting

    def overlap(time: Array, own: Array) -> bool:
        return bool((np.diff(time[own]) < files.lengths(own[:-1]) * files.first.dt - 1).any())

    followed = [traces[a:b] for a, b in pairwise(starts) if b - a > 1]
    if clock is not None and followed and not any(overlap(clock.time, own) for own in followed):
        return assignment
    return find_receivers(headers, slices, "fixed")


def _time_slices(headers: Headers, clock: HeaderTimes | None) -> Column:
    """Number the traces so that a receiver's rise with time."""
    if clock is None:  # nothing but the record numbers and the order of the file says which follows which
        keys = [headers.columns[name] for name in ("shot", "receiver_x", "receiver_y", "kind", "channel")]
        turn = turns(*(column[:] for column in (*keys, *headers.receiver_keys())))
        return Column.of(factorize(keys[0][:], turn)[0])
    undated = np.isnan(clock.time) & headers.live[:]
    if undated.any():
        raise InputError(
            f"{headers.files.place(int(undated.argmax()))} has no valid start time in {DATE_BYTES}, and "
            "others have. Correct it, or mark the trace as dead."
        )
    distinct = np.unique(clock.time)
    return derived(lambda time: np.asarray(np.searchsorted(distinct, time)), Column.of(clock.time))


def _running(headers: Headers, sorting: Sorting, clock: HeaderTimes | None, dt: float) -> Running:
    """Each receiver's segments, on the headers' clock."""
    files, starts, traces, dead = headers.files, sorting.starts, sorting.traces, sorting.dead
    begins = np.empty(len(traces)) if clock is None else clock.time[traces]
    if clock is not None and len(undated := np.flatnonzero(np.isnan(begins))):
        traces, begins, dead = (np.delete(values, undated) for values in (traces, begins, dead))
        starts = starts - np.searchsorted(undated, starts)
    kind = np.min_scalar_type(-1 - max(member.n_samples for member in files.members))
    lengths = np.concatenate([files.lengths(block).astype(kind) for block in blocks(traces)])
    records = [slice(*ends) for ends in pairwise(starts.tolist())]
    if clock is None:
        repeated = _repeated(files, traces, lengths, starts, dt)
        for own in records:
            begins[own] = np.append(0, np.cumsum(lengths[own][:-1] - repeated)) * dt
        if len(traces) > len(records):
            warn(
                "The continuous traces have no start times, so each receiver's are taken to follow one "
                "another with no gap, by record number and then in the order of the file."
            )
    elif not files.first.exact_times:
        # What the headers cut a time to.
        tick = clock.resolution or 1e-3 * all(_whole(block - begins[0], 1e-3) for block in blocks(begins))
        repeated = _repeated(files, traces, lengths, starts, dt) if tick else 0
        if tick and not _whole((np.unique(lengths) - repeated) * dt, tick):
            for own in records:
                begins[own] = _joined_up(begins[own], (lengths[own] - repeated) * dt, tick)
    extents = [(begins[own].min(), (begins[own] + lengths[own] * dt).max()) for own in records]
    return Running(starts, Segments(traces, begins, lengths, dead), np.array(extents))


def _whole(seconds: Array, tick: float) -> bool:
    return bool((np.abs(seconds - tick * np.round(seconds / tick)) < min(1e-6, tick / 20)).all())


def _repeated(files: Files, traces: Array, lengths: Array, starts: Array, dt: float) -> int:
    """The samples at the end of a trace with which the next one begins: one, those past a second, or none."""
    some = np.arange(0, len(traces), len(traces) // _JOINTS_LISTED + 1)
    later, n = some[~np.isin(some, starts)], np.median(lengths[some])
    later = later[(lengths[later] == n) & (lengths[later - 1] == n)]
    if not len(later) or n < 2:
        return 0
    later, n, read = later[:: len(later) // _JOINTS_COMPARED + 1], int(n), files.read_part
    over = round(n - math.floor(n * dt + 1e-6) / dt)
    for count in dict.fromkeys(count for count in (1, over) if 0 < count < n / 2):
        ends = np.array([read(int(trace), n - count - 1, n) for trace in traces[later - 1]])
        same = (ends[:, 1:] == [read(int(trace), 0, count) for trace in traces[later]]).all(axis=1)
        # Silent joints match whatever the count, and a few may lie at gaps.
        telling = (ends[:, 1:] != ends[:, :-1]).any(axis=1)
        if same[telling].mean() > 0.7 if telling.any() else same.all() and count == over == 1:
            return count
    return 0


def _joined_up(stated: Array, durations: Array, tick: float) -> Array:
    """Start times with the part of a `tick` that headers drop, where a trace goes on from the last."""
    begins = stated.tolist()
    for k, duration in enumerate(durations[:-1].tolist(), 1):
        if abs(begins[k] - (due := begins[k - 1] + duration)) < tick * (1 - 1e-6):
            begins[k] = due
        elif tick == 1:
            warn(
                "The headers give start times in whole seconds only, so a trace after a gap is taken to "
                "start on its second. If it does not, name the bytes of the fraction with --time-bytes."
            )
    return np.array(begins)
