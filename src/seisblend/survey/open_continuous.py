"""Understand a survey of continuous records, whose shots are known from the table alone."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.files import Files
from seisblend.formats.header_times import HeaderTimes
from seisblend.formats.times_table import TimesTable, name_shots
from seisblend.survey import shots as shot_lists
from seisblend.survey.gathers.batch import Acquisition
from seisblend.survey.gathers.continuous import ContinuousIndex, ContinuousReader, Segments
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.index.headers import Headers
from seisblend.survey.index.receivers import Assignment, find_receivers
from seisblend.survey.keys import factorize, turns
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import Shots
from seisblend.survey.survey import Survey
from seisblend.survey.timing.firing import check_alone, times_in_headers
from seisblend.survey.timing.record_clock import onto_table_clock


def open_continuous(headers: Headers, table: TimesTable | None, options: ReadOptions) -> Survey:
    """Find the receivers, put their traces on the table's clock, and place the shots that they heard."""
    files, dt = headers.files, headers.files.common_dt()
    table, n_samples = _needed(files, table, options)
    shots = shot_lists.from_table(table, np.unique(shot_lists.first_firings(table)))
    check_alone(shots, n_samples * dt, table.origin)
    clock = None if files.array else times_in_headers(files, np.arange(files.n_traces), options.time_bytes)
    assignment = _assigned(headers, clock, options.layout)
    starts, segments = _segments(headers, assignment, clock, dt)

    first, last = segments.begins.min(), (segments.begins + segments.lengths * dt).max()
    start = options.record_start
    if start is None and files.array and options.times is None:  # as `Blending.blend` makes it
        start = float(np.nanmin(table.time))
    shift, timing = onto_table_clock((first, last), clock, table, n_samples * dt, start)
    if not files.array:
        shots = _heard(shots, first + shift - n_samples * dt, last + shift, table.origin)
    shots, grid = _placed(shots, files, table, options, towed=assignment.receivers.layout == "streamer")
    recorded_at = _recorded_at(shots, options.rebuild_missing or files.array is not None)
    shots = shot_lists.with_repeats(shots, table)

    chosen = options.receiver_range(len(assignment.receivers))
    starts = starts[chosen.start : chosen.stop + 1]
    segments = segments._replace(begins=segments.begins + shift).take(slice(starts[0], starts[-1]))
    index = ContinuousIndex.of(starts - starts[0], segments, recorded_at, dt)
    if not index.n_output:
        raise InputError(f"No shot of {table.origin} was fired while these receivers ran. Choose others.")
    if headers.auxiliary.any():
        warn(f"The output omits {headers.auxiliary.sum()} auxiliary traces, as they belong to no shot.")
    acquisition = Acquisition(
        files, ContinuousReader(files, shots, dt), shots, grid, dt, n_samples, n_samples
    )
    receivers = assignment.receivers.take(slice(chosen.start, chosen.stop))
    return Survey(acquisition, index, receivers, timing, options, headers.census(), 0.0)


class ContinuousInputError(InputError):
    """The files hold continuous records, which need more options."""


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


def _placed(
    shots: Shots, files: Files, table: TimesTable, options: ReadOptions, towed: bool
) -> tuple[Shots, Grid]:
    if files.array and table.source is None and table.x is None:
        shots, grid = shot_lists.place_as_array(shots, files.array.numbers, files.array.shot_shape)
        return shots, replace(grid, spacing=files.array.spacing)
    shots, grid = shot_lists.place(shots, table, towed=towed, geometry=options.geometry)
    return shot_lists.with_holes(shots, grid) if options.rebuild_missing else shots, grid


def _assigned(headers: Headers, clock: HeaderTimes | None, layout: str | None) -> Assignment:
    """Nodes with a trace each look like one channel on the move, but their traces overlap in time."""
    slices = _time_slices(headers, clock)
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
        return factorize(headers.columns["shot"], turns(*keys, *headers.receiver_keys()))[0]
    undated = np.isnan(clock.time) & ~(headers.auxiliary | headers.dead)
    if undated.any():
        raise InputError(
            f"{headers.files.place(int(undated.argmax()))} has no valid start time in bytes 157–166, and "
            "others have. Correct it, or mark the trace as dead."
        )
    return factorize(np.nan_to_num(clock.time, nan=np.inf))[0]


def _segments(
    headers: Headers, assignment: Assignment, clock: HeaderTimes | None, dt: float
) -> tuple[Array, Segments]:
    """Each receiver's first segment, and all segments on the headers' clock."""
    dated = slice(None) if clock is None else ~np.isnan(clock.time[assignment.traces])
    traces, receiver = assignment.traces[dated], assignment.receiver[dated]
    starts, lengths = np.searchsorted(receiver, np.arange(receiver[-1] + 2)), headers.files.lengths(traces)
    if clock is None:
        before = np.cumsum(lengths) - lengths
        begins = (before - before[starts[receiver]]) * dt
        if len(traces) > len(starts) - 1:
            warn(
                "The continuous traces have no start times, so each receiver's are taken to follow one "
                "another with no gap, by record number and then in the order of the file."
            )
    else:
        begins = clock.time[traces]
        if clock.resolution and (np.abs(lengths * dt - np.round(lengths * dt)) > 1e-6).any():
            begins = _joined_up(begins, lengths * dt, np.diff(receiver, prepend=-1) > 0)
    return starts, Segments(traces, begins, lengths, headers.dead[traces])


def _joined_up(stated: Array, durations: Array, first_of_receiver: Array) -> Array:
    """Start times with the fraction that whole-second headers drop, where a trace goes on from the last."""
    begins, due = stated.tolist(), 0.0
    for k, (duration, first) in enumerate(zip(durations.tolist(), first_of_receiver.tolist(), strict=True)):
        if not first and abs(begins[k] - due) < 1 - 1e-6:
            begins[k] = due
        elif not first:
            warn(
                "The headers give start times in whole seconds only, so a trace after a gap is taken to "
                "start on its second. If it does not, name the bytes of the fraction with --time-bytes."
            )
        due = begins[k] + duration
    return np.array(begins)


def _heard(shots: Shots, first: float, last: float, origin: str) -> Shots:
    """The shots that were fired between these times, and the unfired ones."""
    outside = (shots.time <= first) | (shots.time >= last)
    if outside.any():
        warn(f"{origin}: no record reaches {name_shots(np.sort(shots.number[outside]))}, so none is written.")
    return shots.take(~outside)


def _recorded_at(shots: Shots, unfired_too: bool) -> Array:
    """When each shot counts as recorded. An unfired one goes with a fired neighbour, or gets no traces."""
    if not unfired_too:
        return shots.time
    fired = shots.take(np.flatnonzero(shots.fired)[np.argsort(shots.cell[shots.fired])])
    neighbour = np.searchsorted(fired.cell, shots.cell).clip(0, len(fired) - 1)
    return np.where(shots.fired, shots.time, fired.time[neighbour])
