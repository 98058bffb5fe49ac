"""Understand a survey of continuous records, whose shots are known from the table alone."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.header_times import HeaderTimes
from seisblend.formats.times_table import DAY, TimesTable, name_shots
from seisblend.survey import shots as shot_lists
from seisblend.survey.batch import Acquisition
from seisblend.survey.continuous import ContinuousIndex, ContinuousReader, Segments
from seisblend.survey.firing import Timing, check_alone, times_in_headers
from seisblend.survey.headers import Headers, factorize, source_points
from seisblend.survey.options import ReadOptions
from seisblend.survey.receivers import Assignment, find_receivers
from seisblend.survey.shots import Shots
from seisblend.survey.survey import Survey

_TRACES_SAMPLED = 256
_LONGER_THAN_A_SHOT = 60.0  # seconds


def is_continuous(headers: Headers, table: TimesTable | None, options: ReadOptions) -> bool:
    """Whether one receiver's traces follow one another in time, and do not belong to shots."""
    files = headers.files
    if options.delivery or files.array:
        return options.delivery == "continuous" or bool(files.array and files.array.is_record)
    live = ~(headers.auxiliary | headers.dead)
    first, keys = live.argmax(), ("receiver_x", "receiver_y", "kind", "channel")
    alike = np.flatnonzero(
        np.all([headers.columns[key] == headers.columns[key][first] for key in keys[:3]], axis=0)
    )
    own = alike[headers.columns["channel"][alike] == headers.columns["channel"][first]]
    sample = np.union1d(own[:_TRACES_SAMPLED], np.flatnonzero(live)[:: files.n_traces // _TRACES_SAMPLED + 1])
    if len(np.unique(source_points(headers, sample, options.position_bytes))) > max(len(own) == 1, 1):
        return False
    duration, n_shots = files.first.n_samples * files.common_dt(), 0 if table is None else len(table)
    numbers = np.unique(headers.columns["shot"][live])
    if len(numbers) == 1:
        return (
            duration >= _LONGER_THAN_A_SHOT
            if table is None
            else n_shots > 1 and (len(own) > 1 or _spans_many(table, duration))
        )
    own = max(own, alike if len(own) == 1 else own, key=len)
    found = times_in_headers(files, own[:_TRACES_SAMPLED], None)
    if found is not None and len(own) > 1 and len(numbers) != n_shots:
        steps = np.diff(np.sort(found.time)) - duration
        slack = found.resolution if duration % 1 > 1e-6 else files.first.dt
        if (steps > -slack).all() and (len(steps) < 3 or (np.abs(steps) < slack).mean() >= 0.5):
            return table is not None or (np.abs(steps) < slack).any()
    return table is not None and 4 * len(own) < n_shots and _spans_many(table, duration / 2)


def _spans_many(table: TimesTable, duration: float) -> bool:
    times = np.sort(table.time[~np.isnan(table.time)])
    return len(times) > 1 and duration > min(6 * np.median(np.diff(times)), np.ptp(times))


def open_continuous(headers: Headers, table: TimesTable | None, options: ReadOptions) -> Survey:
    """Find the receivers, put their traces on the table's clock, and place the shots that they heard."""
    files, dt = headers.files, headers.files.common_dt()
    n_samples = options.output_samples(dt)
    if table is None or n_samples is None:
        needed = ["the firing times with --times"] * (table is None)
        needed += ["the length of a shot with --record-length SECONDS"] * (n_samples is None)
        raise InputError(f"{files.name} holds continuous records. Give {' and '.join(needed)}.")
    shots = shot_lists.from_table(table, np.unique(shot_lists.first_firings(table)))
    check_alone(shots, n_samples * dt, table.origin, blended=False)
    clock = None if files.array else times_in_headers(files, np.arange(files.n_traces), options.time_bytes)
    assignment = find_receivers(headers, _time_slices(headers, clock), options.layout)
    starts, segments = _segments(headers, assignment, clock, dt)
    shift, timing = _onto_table_clock(segments, dt, clock, table, options.record_start)
    segments = segments._replace(begins=segments.begins + shift)

    chosen = options.receiver_range(len(assignment.receivers))
    starts = starts[chosen.start : chosen.stop + 1]
    shots = shots if files.array else _heard(shots, segments, dt, n_samples * dt, table.origin)
    segments, starts = segments.take(slice(starts[0], starts[-1])), starts - starts[0]
    if files.array and table.source is None and table.x is None:
        shots, grid = shot_lists.place_as_array(shots, files.array.numbers, files.array.shot_shape)
        grid = replace(grid, spacing=files.array.spacing)
    else:
        towed = assignment.receivers.layout == "streamer"
        shots, grid = shot_lists.place(shots, table, towed=towed, geometry=options.geometry)
    if options.rebuild_missing:
        shots = shot_lists.with_holes(shots, grid)
    recorded_at = _recorded_at(shots, options.rebuild_missing or files.array is not None)
    shots = shot_lists.with_repeats(shots, table)
    shot_lists.check_amplitudes(shots)
    auxiliary = np.flatnonzero(headers.auxiliary)
    if len(auxiliary):
        warn(
            f"{len(auxiliary)} auxiliary traces are continuous too and belong to no shot, so the output omits them."
        )
    index = ContinuousIndex.of(starts, segments, recorded_at, dt)
    receivers = assignment.receivers.take(slice(chosen.start, chosen.stop))
    if not index.n_output:
        raise InputError(
            f"No shot of {table.origin} was fired while these receivers recorded. Choose others."
        )
    acquisition = Acquisition(
        files, ContinuousReader(files, shots, dt), shots, grid, dt, n_samples, n_samples
    )
    return Survey(acquisition, index, receivers, timing, options, headers.census(), 0.0)


def _time_slices(headers: Headers, clock: HeaderTimes | None) -> Array:
    """Number the traces so that a receiver's rise with time."""
    if clock is None:  # nothing but the record numbers and the order of the file says which follows which
        keys = [headers.columns[name] for name in ("shot", "receiver_x", "receiver_y", "kind", "channel")]
        alike = factorize(*keys, *headers.receiver_keys())[0]
        order = np.argsort(alike, kind="stable")
        turn = (np.arange(len(order)) - np.searchsorted(alike[order], alike[order]))[np.argsort(order)]
        return factorize(headers.columns["shot"], turn)[0]
    undated = np.isnan(clock.time) & ~(headers.auxiliary | headers.dead)
    if undated.any():
        raise InputError(
            f"{headers.files.place(int(undated.argmax()))} has no valid start time in bytes 157–166, and others "
            "have. Correct it, or mark the trace as dead."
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
                "The continuous traces have no start times, so each receiver's are taken to follow one another "
                "with no gap, by record number and then in the order of the file."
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
                "The headers give start times in whole seconds only, so a trace after a gap is taken to start on "
                "its second. If it does not, name the bytes of the fraction with --time-bytes."
            )
        due = begins[k] + duration
    return np.array(begins)


def _onto_table_clock(
    segments: Segments, dt: float, clock: HeaderTimes | None, table: TimesTable, record_start: float | None
) -> tuple[float, Timing]:
    """What to add to the headers' times to get the table's."""
    first, last = float(segments.begins.min()), float((segments.begins + segments.lengths * dt).max())
    times = table.time[~np.isnan(table.time)]
    if record_start is not None:
        options = {f"the records start at {record_start:g} s": record_start - table.epoch - first}
    elif clock is None:
        options = {"the records start at the first shot": times.min()}
        if not table.epoch and times.min() > 0 and times.max() < last:
            options = {"the records start at 0 s": 0.0}
    else:
        options = _shared_clocks(clock, first, table)
    inside = {
        name: np.count_nonzero((times >= first + shift - dt) & (times < last + shift))
        for name, shift in options.items()
    }
    best = max(inside, key=inside.__getitem__)
    if not inside[best]:
        raise InputError(
            f"No shot of {table.origin} ({table.epoch + times.min():.3f} to {table.epoch + times.max():.3f} s) falls "
            f"within the {last - first:.0f} s of the records, on any usual clock. Check the unit and the time zone, "
            "or say with --record-start when the records start on the table's clock."
        )
    rivals = [
        name
        for name in options
        if inside[name] == inside[best] and abs(options[name] - options[best]) > dt / 2
    ]
    if record_start is None and (clock is None or rivals):
        warn(f"The headers leave the clock open, so it is assumed that {best}. If not, give --record-start.")
    on_headers = clock is not None and clock.clock == "date" and options[best] == clock.epoch - table.epoch
    return options[best], Timing(table.origin, best, dated=table.dated or on_headers)


def _shared_clocks(clock: HeaderTimes, first: float, table: TimesTable) -> dict[str, float]:
    """The shifts by which the table could count from where the headers do, or from a usual moment."""
    moment = clock.epoch + int(first // 1)
    options: dict[str, float] = {"the table and the headers share a clock": clock.epoch - table.epoch}
    if clock.clock == "date" and table.clock in ("day", "year"):
        return {"the table counts from the records' day or year": clock.epoch - table.near(moment).epoch}
    if table.dated and clock.clock in ("day", "year"):
        day = np.datetime64(table.epoch + int(np.nanmin(table.time)), "s").astype(
            "M8[D]" if clock.clock == "day" else "M8[Y]"
        )
        return {
            "the headers count from the table's day or year": clock.epoch
            + int(day.astype("M8[s]").astype(int))
            - table.epoch
        }
    if table.dated:
        return options
    if clock.clock == "date":
        new_year = int(np.datetime64(moment, "s").astype("M8[Y]").astype("M8[s]").astype(int))
        options["the table counts from New Year"] = clock.epoch - new_year - table.epoch
    options["the table counts from midnight"] = clock.epoch - moment // DAY * DAY - table.epoch
    return options | {"the table counts from the start of the records": -first - table.epoch}


def _heard(shots: Shots, segments: Segments, dt: float, length: float, origin: str) -> Shots:
    """The shots that reach into the records, and the unfired ones among them."""
    first, last = segments.begins.min(), (segments.begins + segments.lengths * dt).max()
    outside = (shots.time <= first - length) | (shots.time >= last)
    if outside.any():
        warn(
            f"{origin}: {name_shots(np.sort(shots.number[outside]))} fell outside the records, and will have no traces."
        )
    return shots.take(~outside)


def _recorded_at(shots: Shots, unfired_too: bool) -> Array:
    """When each shot counts as recorded. An unfired one goes with a fired neighbour, or gets no traces."""
    if not unfired_too:
        return shots.time
    fired = shots.take(np.flatnonzero(shots.fired)[np.argsort(shots.cell[shots.fired])])
    neighbour = np.searchsorted(fired.cell, shots.cell).clip(0, len(fired) - 1)
    return np.where(shots.fired, shots.time, fired.time[neighbour])
